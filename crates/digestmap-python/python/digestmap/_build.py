"""Compiling an index."""

import datetime
import itertools
import numbers
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from . import _native
from ._arguments import Location, locations, names
from ._columns import readable
from ._errors import BuildError, ListWarning


@dataclass(frozen=True, slots=True)
class LeftOut:
    """Words of a list that have the form of a digest and were not taken, with where the first is."""

    reason: str
    count: int
    file: str
    line: int


@dataclass(frozen=True, slots=True)
class ListFile:
    """What one file among the lists held."""

    path: str
    format: str
    digests: int
    left_out: dict[str, int]
    """How many words were left out, by reason."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """What a build did."""

    path: Path
    size: int
    """The index's length in bytes."""
    keys: int
    tables: dict[str, int]
    """The number of keys of each algorithm."""
    duplicates: int
    conflicts: int
    """Keys that were given with differing values."""
    removed: int
    skipped: int
    """Lines with a damaged word that `skip_bad` left out."""
    left_out: list[LeftOut]
    notes: list[str]
    """Such as which files were passed over."""
    warnings: list[str]
    """Each was also issued as a `ListWarning`."""
    warning_kinds: list[str] = field(default_factory=list)
    """The kind of each warning, as `tolerate` names it."""
    lists: list[ListFile] = field(default_factory=list)
    previous_tables: dict[str, int] | None = None
    """As `tables`, for the index that was at the output, if there was one."""
    denied: dict[str, str | None] = field(default_factory=dict)
    """The first few keys that a list in `deny` has, with their values."""
    version: str = _native.__version__


def build(
    source: str | os.PathLike[str] | Iterable[Any],
    output: Location,
    *,
    values: Literal["none", "count", "label", "source", "source+label"] | None = None,
    keys: Literal["digests", "text"] | None = None,
    algo: str | Iterable[str] = (),
    on_conflict: Literal["last", "first", "max", "sum", "join", "error"] = "last",
    meta: Mapping[str, str] | None = None,
    remove: Location | Iterable[Location] = (),
    intersect: Location | Iterable[Location] = (),
    truncate: bool = False,
    filter: bool = False,
    ordered: bool = False,
    format: str | None = None,
    column: str | Iterable[str] = (),
    value_column: str | None = None,
    sql: str | None = None,
    take: str | Iterable[str] = (),
    skip_bad: bool = False,
    allow_empty: bool = False,
    force: bool = False,
    memory: int | str | None = None,
    temp_dir: Location | None = None,
    threads: int | None = None,
    max_labels: int | None = None,
    active_on: str | datetime.date | None = None,
    strict: bool = False,
    tolerate: str | Iterable[str] = (),
    deny: Location | Iterable[Location] = (),
    max_shrink: float | None = None,
    patch: Location | Iterable[Location] = (),
) -> Summary:
    """Compiles `source` into the index `output`. Each keyword is the flag of `digestmap build` of that name.

    `source` is a path or several; or an iterable of keys or of (key, value) pairs, a dict, an array or a
    column. Its first item decides which. After an exception, any old index is as it was.
    """
    if any("=" in key or not key for key in meta or ()):
        raise ValueError("meta: a key cannot be empty, or have '=' in it")
    if threads is not None and not 1 <= threads <= 1024:
        raise ValueError("threads: expected 1 to 1024")
    paths, items, first = _sort_out(source, is_text=keys == "text")
    if not paths:
        if values in ("source", "source+label"):
            raise ValueError(f'values="{values}" names the files that keys come from, and these come from none')
        if values is None and isinstance(first, tuple | list) and len(first) == 2:
            values = "count" if isinstance(first[1], numbers.Integral) else "label"
    keywords: dict[str, object] = {
        "values": values,
        "keys": keys,
        "algo": names(algo),
        "on_conflict": on_conflict,
        "meta": [(key, str(value)) for key, value in (meta or {}).items()],
        "remove": locations(remove),
        "intersect": locations(intersect),
        "truncate": bool(truncate),
        "filter": bool(filter),
        "ordered": bool(ordered),
        "format": format,
        "column": [str(name) for name in names(column)],
        "value_column": None if value_column is None else str(value_column),
        "sql": sql,
        "take": names(take),
        "skip_bad": bool(skip_bad),
        "allow_empty": bool(allow_empty),
        "force": bool(force),
        "memory": None if memory is None else str(memory),
        "temp_dir": os.fsdecode(temp_dir) if temp_dir else None,
        "threads": threads,
        "max_labels": max_labels,
        "active_on": None if active_on is None else str(active_on),
        "strict": bool(strict),
        "tolerate": names(tolerate),
        "deny": locations(deny),
        "max_shrink": max_shrink,
        "patch": locations(patch),
    }
    result = _native.build(paths, items, os.fsdecode(output), keywords)
    for warning in result["warnings"]:
        warnings.warn(warning, ListWarning, stacklevel=2)
    result["tables"], result["left_out"] = dict(result["tables"]), [LeftOut(*entry) for entry in result["left_out"]]
    result["lists"] = [ListFile(path, kind, digests, dict(left_out)) for path, kind, digests, left_out in result["lists"]]
    result["previous_tables"] = None if result["previous_tables"] is None else dict(result["previous_tables"])
    result["denied"], refusal = dict(result["denied"]), result.pop("refusal")
    summary = Summary(path=Path(os.fsdecode(output)), keys=sum(result["tables"].values()), **result)
    if refusal is not None:
        error = BuildError(refusal)
        error.summary = summary
        raise error
    return summary


def _sort_out(source: Any, *, is_text: bool) -> tuple[list[str], Any, object]:
    """The paths in `source`; or else none, its items, and the first of those."""
    if isinstance(source, str | os.PathLike):
        return locations(source), None, None
    source = source.items() if isinstance(source, Mapping) else readable(source)
    if _is_column(source):
        return [], source, None
    items = iter(source)
    head = list(itertools.islice(items, 1))
    items = itertools.chain(head, items)
    if head and _is_path(head[0], is_text=is_text):
        return locations(items), None, None
    return [], items, head[0] if head else None


def _is_column(source: Any) -> bool:
    try:
        memoryview(source).release()
    except TypeError:
        return hasattr(source, "__arrow_c_array__") or hasattr(source, "__arrow_c_stream__")
    return True


def _is_path(item: object, *, is_text: bool) -> bool:
    if not isinstance(item, str):
        return isinstance(item, os.PathLike)
    if is_text:
        return os.path.exists(item)
    if re.fullmatch(r"[0-9A-Fa-f]{32,128}", item):
        return False
    # A damaged digest is still meant as one.
    return os.path.exists(item) or not re.fullmatch(r"\s*[0-9A-Za-z]{30,130}\s*", item)
