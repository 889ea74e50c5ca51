"""What the functions that answer a user's question return."""

from dataclasses import dataclass

from imblab.core.parallel import Workers
from imblab.display.answer import Answer
from imblab.files.results_folder import Folder


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    _answer: Answer
    notices: list[str]

    @property
    def answer(self) -> str:
        return str(self._answer)

    @property
    def warnings(self) -> list[str]:
        return list(map(str, self._answer.warnings))

    def write(self, out: Folder) -> None:
        """Write `report.html` and the tables into a folder."""
        self._write(out, Workers(1))

    def _write(self, out: Folder, workers: Workers) -> None:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.answer
