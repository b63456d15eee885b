"""Exceptions and warnings. No exception is a `KeyError`, so none can be taken for "absent"."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ._build import Summary


class Error(Exception):
    """What all of digestmap's own exceptions are."""


class DigestError(Error, ValueError):
    """What was given is not a digest."""


class NoTableError(Error):
    """The index has no table for this algorithm, so it cannot say that the digest is absent."""


class NoValuesError(Error, TypeError):
    """A value was asked of an index that is a plain set."""


class DamagedIndexError(Error):
    """The file is damaged, cut short, no index, too new, or was overwritten while it was open."""


class ClosedError(Error, ValueError):
    """The index has been closed."""


class RefusedError(Error):
    """The check that was given to `Follower.refresh` turned the new index down."""


class BuildError(Error):
    """A list could not be read, or the index could not be written. Any old index is as it was."""

    summary: "Summary | None" = None
    """What the build did, if `strict` or `deny` refused its index."""


class ScanError(Error, OSError):
    """Some files could not be read. All others have been scanned."""


class ListWarning(UserWarning):
    """The index may hold other keys than were meant."""


class ScanWarning(UserWarning):
    """A path that was named gave no file to read."""
