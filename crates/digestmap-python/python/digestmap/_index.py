"""An index, as a read-only set or dict."""

from __future__ import annotations

import os

from ._errors import ClosedError, NoValuesError
from ._native import Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import ItemsView, Iterable, Iterator, Mapping, Set, ValuesView
    from typing import Any, Self, TypeAlias, TypeVar

    from ._scan import Scan

    Key: TypeAlias = str | bytes | bytearray | memoryview
    Location: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
    K = TypeVar("K", bound=Key)
else:
    # The same classes as in `collections.abc`, which is slow to import. `os` has loaded these.
    from _collections_abc import ItemsView, Mapping, Set, ValuesView

    # DuckDB evaluates the annotations of the batch methods.
    Any = object


class Index(Reader):
    """An open index. Keys are digests, as hex in either case or as bytes; or text, if it was built so.

    Any number of threads may use it. It pickles as its path.
    """

    __slots__ = ("__weakref__",)
    __reversed__ = None

    def __new__(cls, path: Location) -> Self:
        self = super().__new__(cls, os.fsdecode(path))
        if cls is Index and self.value_kind:
            self.__class__ = _WithValues  # type: ignore[assignment]
        return self

    def __enter__(self) -> Self:
        self._require_open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[type[Index], tuple[str]]:
        self._require_open()
        return Index if type(self) is _WithValues else type(self), (str(self.path),)

    def __repr__(self) -> str:
        return f"<digestmap.Index {str(self.path)!r}, {'closed' if self.closed else f'{len(self):,} keys'}>"

    def _require_open(self) -> None:
        if self.closed:
            raise ClosedError("the index is closed")

    @property
    def tables(self) -> dict[str, int]:
        """The number of keys of each algorithm."""
        return {algorithm: keys for algorithm, keys, _ in self._tables()}

    def contains_many(self, keys: Any, *, algo: str | None = None) -> Any:
        """Whether each of `keys` is in the index: a list, or an array or column of the kind given.

        `algo` is the algorithm that all must have. A packed buffer needs it if there are several tables.
        """
        from ._columns import answer

        return answer(self, keys, algo, wants_values=False)

    def get_many(self, keys: Any, *, algo: str | None = None) -> Any:
        """As `contains_many`, with each key's value, and None or null for a key that is absent."""
        from ._columns import answer

        return answer(self, keys, algo, wants_values=True)

    def scan(
        self,
        paths: Location | Iterable[Location],
        *,
        invert: bool = False,
        algo: str | Iterable[str] = (),
        exclude: str | Iterable[str] = (),
        archives: bool = False,
        archive_limits: int = 1,
        follow: bool = False,
        one_file_system: bool = False,
        max_size: int | None = None,
        threads: int | None = None,
    ) -> Scan:
        """Hashes the files in and under `paths`, and yields those in the index, or with `invert` the others."""
        from ._arguments import locations, names
        from ._scan import Scan

        roots = locations(paths)
        for root in roots:
            os.stat(root)
        choices: dict[str, object] = {
            "invert": invert,
            "algo": names(algo),
            "exclude": names(exclude),
            "archives": archives,
            "archive_limits": archive_limits,
            "follow": follow,
            "one_file_system": one_file_system,
            "max_size": max_size,
            "threads": threads,
        }
        return Scan(self, roots, choices)

    def _items(self, *, needs_keys: bool = True) -> Iterator[tuple[str, Any]]:
        tables = self._tables()
        if needs_keys and not all(is_whole for _, _, is_whole in tables):
            raise TypeError("the index keeps only 128 bits of each key, so its keys cannot be listed")

        def each() -> Iterator[tuple[str, Any]]:
            for table in range(len(tables)):
                start = 0
                while page := self._page(table, start):
                    start += len(page)
                    for item in page:
                        self._require_open()
                        yield item

        return each()

    def __iter__(self) -> Iterator[str]:
        """The digests, in lower-case hex and in no useful order."""
        return (key for key, _ in self._items())

    def keys(self) -> Self:
        """The index itself, which is a set of its keys."""
        self._require_open()
        return self

    def _valued(self) -> Any:
        if self.value_kind is None:
            raise NoValuesError("the index stores no values")
        return self

    def items(self) -> ItemsView[str, int | str]:
        return _Items(self._valued())

    def values(self) -> ValuesView[int | str]:
        return _Values(self._valued())

    def _all(self, keys: Iterable[Key]) -> set[str]:
        """`keys` as iteration spells them, so that neither case nor bytes make a difference."""
        return {self._normal(key) for key in keys}

    def _select(self, keys: Iterable[K], wanted: bool) -> set[K]:
        listed = list(keys)
        return {key for key, found in zip(listed, self.contains_many(listed), strict=True) if found == wanted}

    def intersection(self, keys: Iterable[K]) -> set[K]:
        """Those of `keys` that are in the index, as they were given."""
        return self._select(keys, True)

    def isdisjoint(self, keys: Iterable[Key]) -> bool:
        return True not in self.contains_many(iter(keys))

    def issuperset(self, keys: Iterable[Key]) -> bool:
        return False not in self.contains_many(iter(keys))

    def issubset(self, keys: Iterable[Key]) -> bool:
        others = self._all(keys)
        return len(self) <= len(others) and others.issuperset(self)

    def union(self, keys: Iterable[Key]) -> set[str]:
        return self._all(keys).union(self)

    def difference(self, keys: Iterable[Key]) -> set[str]:
        others = self._all(keys)
        return {key for key in self if key not in others}

    def symmetric_difference(self, keys: Iterable[Key]) -> set[str]:
        return self._all(keys).symmetric_difference(self)

    __and__ = __rand__ = intersection
    __or__ = __ror__ = union
    __xor__ = __rxor__ = symmetric_difference
    __sub__ = difference
    __le__ = issubset
    __ge__ = issuperset

    def __rsub__(self, keys: Iterable[K]) -> set[K]:
        return self._select(keys, False)

    def __lt__(self, keys: Set[Key]) -> bool:
        return self.issubset(keys) and len(self) < len(self._all(keys))

    def __gt__(self, keys: Set[Key]) -> bool:
        return self.issuperset(keys) and len(self) > len(self._all(keys))

    def __eq__(self, other: object) -> bool:
        if other is self:
            return True
        if isinstance(other, Mapping) and self.value_kind:
            return len(self) == len(other) and all(self.get(key) == value for key, value in other.items())
        if isinstance(other, Set):
            return len(self) == len(other) and self.issuperset(other) and len(self) == len(self._all(other))
        return NotImplemented


class _WithValues(Index):
    __slots__ = ()


class _Items(ItemsView):  # type: ignore[type-arg]
    _mapping: Index

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return self._mapping._items()


class _Values(ValuesView):  # type: ignore[type-arg]
    _mapping: Index

    def __iter__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._items(needs_keys=False))

    def __contains__(self, value: object) -> bool:
        return value in iter(self)


Set.register(Index)
Mapping.register(_WithValues)


def open(path: Location) -> Index:
    """Opens an index. That takes the same time at any size."""
    return Index(path)
