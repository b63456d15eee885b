"""Arguments that take one thing or several."""

import os
from collections.abc import Iterable
from typing import TypeAlias

Location: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]


def names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def locations(given: Location | Iterable[Location]) -> list[str]:
    paths = [os.fsdecode(path) for path in ([given] if isinstance(given, str | bytes | os.PathLike) else given)]
    # To the command, that name means standard input.
    return [os.path.join(os.curdir, path) if path == "-" else path for path in paths]
