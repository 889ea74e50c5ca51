"""The kinds of expected trouble."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from difflib import get_close_matches
from enum import StrEnum, auto
from typing import Any


class InputError(ValueError):
    """Something that the user can fix. The message names the place, the cause and the way out.

    Examples
    --------
    >>> import imblab
    >>> imblab.evaluate([0, 1], [0.2, 1.5])
    Traceback (most recent call last):
    imblab.errors.InputError: risk[1] is 1.5, but must be from 0 to 1.
    """


class Stage(StrEnum):
    """The step of a replicate at which something failed."""

    DATA = auto()
    """The training set or the test set has one outcome only, so nothing was fitted."""

    CORRECTION = auto()
    FALLBACK = auto()
    """The correction failed, and the model was fitted to the uncorrected rows."""

    MODEL = auto()
    RECALIBRATION = auto()
    THRESHOLD = auto()
    """A threshold could not be learnt. The model stands at its other thresholds."""

    MEASURE = auto()
    """A measure of the user's own gave no value. The other measures stand."""

    @property
    def opening(self) -> str:
        """The words with which the reason of a failure at this stage starts."""
        return _OPENINGS.get(self, "")


_OPENINGS = {
    Stage.FALLBACK: "the uncorrected rows stand in: ",
    Stage.RECALIBRATION: "recalibration: ",
    Stage.THRESHOLD: "threshold: ",
    Stage.MEASURE: "measure ",
}


@dataclass(eq=False)
class MethodFailure(Exception):
    """A correction, model, recalibration, threshold or measure cannot be computed on these data."""

    kind: str
    """A name that is the same each time this fault occurs, whatever values its detail quotes."""

    detail: str
    stage: Stage = Stage.MODEL
    place: str = ""
    """The file and line, where the user's own code raised an error."""

    trace: str = ""
    """The traceback, where outside code raised an error."""

    @classmethod
    def of_missing_values(cls) -> "MethodFailure":
        return cls("missing_values", "it cannot take missing predictor values")

    def __str__(self) -> str:
        return f"{self.stage.opening}{self.detail}{self.ending}"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self)

    @property
    def ending(self) -> str:
        """The words with which its reason ends."""
        return f" ({self.place})" if self.place else ""

    @property
    def title(self) -> str:
        """A heading that is shared by the failures of one kind, at one stage and place."""
        return f"{self.stage.opening}{self.kind}{self.ending}"

    def at(self, stage: Stage) -> "MethodFailure":
        """Returns the same failure as one of that stage."""
        return replace(self, stage=stage)

    def within(self, context: str) -> "MethodFailure":
        """Returns the same failure after its context, such as "in a tuning fold" or a measure's name."""
        return replace(self, kind=f"{context}: {self.kind}", detail=f"{context}: {self.detail}")


class Problems:
    """Gathers all that would stop a run, so that the user need not run again to see the next."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def add(self, message: str) -> None:
        self._messages.append(message)

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def __len__(self) -> int:
        return len(self._messages)

    def error(self) -> InputError:
        return InputError("\n".join(dict.fromkeys(self._messages)))


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The sentence that follows "there is no such name"."""
    choices = list(choices)
    if close := get_close_matches(str(word), choices, n=1, cutoff=0.7):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."


def quoted(names: Iterable[str], most: int = 30) -> str:
    """Returns names in quotes as a sentence lists them: "a", "b" and 3 more."""
    words = [f'"{name}"' for name in dict.fromkeys(names)]
    if len(words) > most + 1:
        words[most:] = [f"{len(words) - most:,} more"]
    return as_a_list(words)


def as_a_list(items: Iterable[str], conjunction: str = "and") -> str:
    """Returns the items as a sentence lists them, as in "a, b and c"."""
    words = list(items)
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
