"""Follows a path whose index is replaced now and then, for a program that stays up."""

from __future__ import annotations

import os
import stat
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from ._errors import ClosedError, RefusedError
from ._index import Index
from ._native import Reader

if TYPE_CHECKING:
    from typing import Self

    from ._index import Location


class Follower:
    """Hands out snapshots of the index at a path, and switches to a new file when it is told to look.

    Every snapshot has been verified, and never changes. A follower does nothing in the background: call
    `refresh` from a timer, while other threads go on looking up.
    """

    def __init__(self, path: Location) -> None:
        # Unlike `abspath`, this leaves "link/.." for the system to follow.
        name = os.fsdecode(path)
        self._path = name if os.path.isabs(name) else os.path.join(os.getcwd(), name)
        self._refreshing = threading.RLock()
        self._file = self._look()
        self._current: Index | None = self._load()
        self._checksum = self._current._checksum()

    def _look(self) -> tuple[object, ...]:
        """What can be seen of the file at once. Its header tells indexes apart when their times do not."""
        status, header = os.stat(self._path), b""
        if stat.S_ISREG(status.st_mode):
            with open(self._path, "rb", buffering=0) as file:
                header = file.read(40)
        return header, status.st_ino, status.st_size, status.st_mtime_ns

    def _load(self) -> Index:
        index = Index(self._path)
        try:
            index.verify()
        except BaseException:
            index.close()
            raise
        return index

    def _share(self, index: Index) -> Index:
        return Reader.__new__(type(index), self._path, index)

    def snapshot(self) -> Index:
        """The current index. It stays valid until it is closed or dropped, and closing it closes no other."""
        current = self._current
        if current is None:
            raise ClosedError("the follower is closed")
        return self._share(current)

    def refresh(self, accept: Callable[[Index], object] | None = None) -> bool:
        """Switches to the file at the path if that has changed, once it has been verified. Returns whether it is another index.

        `accept` sees the new index first, and `RefusedError` is raised unless it returns a true value. After
        any exception the current index stays, and the next call tries again.
        """
        with self._refreshing:
            self.snapshot().close()
            file = self._look()
            if file == self._file:
                return False
            new = self._load()
            try:
                checksum = new._checksum()
                is_other = checksum != self._checksum
                with self._share(new) as offered:
                    if is_other and accept is not None and not accept(offered):
                        raise RefusedError(f"{self._path}: the new index was refused by the caller's check")
            except BaseException:
                new.close()
                raise
            # The old index is dropped and not closed, as another thread may be taking a snapshot of it.
            self._current, self._checksum, self._file = new, checksum, file
            return is_other

    def close(self) -> None:
        """Lets go of the current index. Snapshots that have been taken stay valid."""
        with self._refreshing:
            self._current = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<digestmap.Follower {self._path!r}>"
