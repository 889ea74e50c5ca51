"""What the functions that answer a user's question return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from imblab.core.parallel import Workers
from imblab.display.answer import Answer
from imblab.errors import InputError
from imblab.files.results_folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Answering:
    """What every result can do: give its answer and warnings, show itself, and write its folder."""

    _answer: Answer

    @property
    def answer(self) -> str:
        """The conclusion and its reasons, in words."""
        return str(self._answer)

    @property
    def warnings(self) -> list[str]:
        """What may change the numbers, each with the way to settle it."""
        return [warning.shown for warning in self._answer.warnings]

    def write(self, out: Folder) -> None:
        """Write `report.html` and the tables into a folder.

        Parameters
        ----------
        out : str or path
            The folder, which is made if need be. Only files that imblab wrote are replaced.
        """
        self._write(out, Workers(1))

    def _write(self, out: Folder, workers: Workers) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self._answer.with_warnings()

    def _repr_html_(self) -> str:
        return self._answer.as_html()


@dataclass(frozen=True, repr=False, eq=False)
class Result(Answering):
    """The fields that the results of `audit`, `plan` and `fit` start with."""

    _answer: Answer
    notices: list[str]


def chosen_plot(kind: str, drawings: Mapping[str, Callable[[], "Figure"]]) -> "Figure":
    from imblab.display.style import drawn

    if kind not in drawings:
        raise InputError(f'This result has no plot "{kind}". Choose from: {", ".join(drawings)}.')
    return drawn(drawings[kind])
