"""The results of a scan."""

import warnings
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from . import _native
from ._errors import ClosedError, ScanError, ScanWarning


@dataclass(frozen=True, slots=True, kw_only=True)
class Match:
    """A file that a scan selected. The digest is its longest that was found; with `invert`, its longest."""

    path: Path
    size: int
    algorithm: str
    digest: str
    value: int | str | None
    chain: tuple[str, ...] = ()
    """For a member of an archive, the pieces of its path, such as ("app.war", "lib/a.jar", "X.class")."""


class Scan:
    """An iterator of matches, in no fixed order. It ends with `ScanError` if a file could not be read."""

    files: int
    """How many files have been hashed."""
    skipped: Counter[str]
    """How many were left out: "special" for links and devices, "pseudo" for the likes of /proc, or a keyword."""
    unopened_archives: int
    """How many of the files are archives that were not opened, for want of `archives=True` or being RAR or the like."""
    unreadable: list[tuple[Path, str]]
    """Each path that could not be read, and why."""

    def __init__(self, index: _native.Reader, roots: list[str], choices: dict[str, object]) -> None:
        self.files, self.skipped, self.unreadable = 0, Counter(), []
        self._index = index
        self.unopened_archives = 0
        self._ready: deque[Match] = deque()
        self._running: _native.Scan | None = index._scan(roots, choices)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Match:
        while self._running:
            if self._index.closed:
                self._running = None
                raise ClosedError("the index is closed")
            if self._ready:
                return self._ready.popleft()
            self._advance()
        raise StopIteration

    def close(self) -> None:
        """Stops the scan, as dropping it does."""
        self._running = None

    def _advance(self) -> None:
        # After an exception it is over, as a generator would be.
        running, self._running = self._running, None
        if not (batch := running and running.next_batch()):
            self._finish()
            return
        self._running = running
        self.files, self.unopened_archives = batch["files"], batch["unopened_archives"]
        self.skipped.update(batch["skipped"])
        self.unreadable += batch["unreadable"]
        for path, size, algorithm, digest, value, chain in batch["selected"]:
            self._ready.append(Match(path=path, size=size, algorithm=algorithm, digest=digest, value=value, chain=tuple(chain)))
        for warning in batch["warnings"]:
            warnings.warn(warning, ScanWarning, stacklevel=3)

    def _finish(self) -> None:
        if self.unreadable:
            path, cause = self.unreadable[0]
            raise ScanError(f"{len(self.unreadable):,} could not be read, the first being {str(path)!r}: {cause}")
