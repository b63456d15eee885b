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


class Scan:
    """An iterator of matches, in no fixed order. It ends with `ScanError` if a file could not be read."""

    files: int
    """How many files have been hashed."""
    skipped: Counter[str]
    """How many were left out: "special" for links and devices, or the keyword that did it."""
    unreadable: list[tuple[Path, str]]
    """Each path that could not be read, and why."""

    def __init__(self, index: _native.Reader, roots: list[str], choices: dict[str, object]) -> None:
        self.files, self.skipped, self.unreadable = 0, Counter(), []
        self._index = index
        self._warnings: list[str] = []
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
        self.files = batch["files"]
        self.skipped.update(batch["skipped"])
        self.unreadable += batch["unreadable"]
        self._warnings += batch["warnings"]
        for path, size, algorithm, digest, value in batch["selected"]:
            self._ready.append(Match(path=path, size=size, algorithm=algorithm, digest=digest, value=value))

    def _finish(self) -> None:
        for warning in self._warnings:
            warnings.warn(warning, ScanWarning, stacklevel=4)
        if self.unreadable:
            path, cause = self.unreadable[0]
            raise ScanError(f"{len(self.unreadable):,} could not be read, the first being {str(path)!r}: {cause}")
