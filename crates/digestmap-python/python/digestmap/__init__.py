"""Exact lookups among millions or billions of digests, with nothing to load."""

from ._errors import (
    BuildError,
    ClosedError,
    DamagedIndexError,
    DigestError,
    Error,
    ListWarning,
    NoTableError,
    NoValuesError,
    RefusedError,
    ScanError,
    ScanWarning,
)
from ._index import Index, open
from ._native import __version__

# Importing `typing` alone takes longer than opening an index, so start-up does without it.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._build import LeftOut, ListFile, Summary, build
    from ._follower import Follower
    from ._scan import Match, Scan
else:
    _LATER = dict.fromkeys(["LeftOut", "ListFile", "Summary", "build"], "_build")
    _LATER |= {"Follower": "_follower", "Match": "_scan", "Scan": "_scan"}

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(__import__(_LATER[name], globals(), level=1), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "BuildError",
    "ClosedError",
    "DamagedIndexError",
    "DigestError",
    "Error",
    "Follower",
    "Index",
    "LeftOut",
    "ListFile",
    "ListWarning",
    "Match",
    "NoTableError",
    "NoValuesError",
    "RefusedError",
    "Scan",
    "ScanError",
    "ScanWarning",
    "Summary",
    "__version__",
    "build",
    "open",
]
