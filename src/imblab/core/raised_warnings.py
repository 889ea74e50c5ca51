"""The kinds of warning that one step of a replicate raises."""

from collections.abc import Iterable
from contextvars import ContextVar

CONVERGENCE = "ConvergenceWarning"
SEPARATION = "SeparationWarning"
"""The kind for a logistic regression whose likelihood has no maximum."""
UNKNOWN = "unknown"
"""What stands for the warnings of fits that version 1.4 or earlier stored."""

_SEPARATOR = "; "
_collecting: ContextVar[set[str] | None] = ContextVar("warnings", default=None)


class RaisedWarnings:
    """A context that collects the kinds which are noted inside it. An outer one does not get them."""

    def __enter__(self) -> set[str]:
        kinds = set[str]()
        self._token = _collecting.set(kinds)
        return kinds

    def __exit__(self, *error: object) -> None:
        _collecting.reset(self._token)


def note(kinds: Iterable[str]) -> None:
    if (collected := _collecting.get()) is not None:
        collected.update(kinds)


def as_cell(kinds: Iterable[str]) -> str | None:
    """Returns the kinds as a table of replicates holds them."""
    return _SEPARATOR.join(sorted(kinds)) or None


def kinds_in(cell: str | None) -> set[str]:
    return set(cell.split(_SEPARATOR)) if cell else set()
