"""Why a new patient has no risk, or a doubtful one: a note for each row, and one summary of them all."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.errors import quoted
from imblab.notices import Kind, Notice, Private, Text
from imblab.publishing import WITHHELD

NO_RISK = ("cells", "nothing", "stray", "level", "label", "mark", "no rule", "term")
_KINDS = (
    *NO_RISK,
    "absurd",
    "namesake",
    "implausible",
    "combination",
    "unit",
    "doubt",
    "reference",
    "lost level",
    "empty",
    "filled",
    "partly",
)
"""The kinds of finding, in the order of the summary. A finding of another kind is in the notes alone."""
_LONGEST_CELL = 30
_MOST_NAMES = 6


class RowFinding(NamedTuple):
    """Something that is wrong or doubtful in some rows of new patients."""

    kind: str
    columns: list[str]
    rows: np.ndarray
    """A mask of the rows that it holds for."""
    why: str
    """The rest of a sentence that starts with the columns' names, such as "is missing"."""
    advice: str = ""
    cells: pd.Series | None = None

    def notes(self, places: np.ndarray) -> list[str]:
        subject = quoted(self.columns, _MOST_NAMES)
        if self.cells is None:
            return [f"{subject} {self.why}".strip()] * len(places)
        return [f'{subject} is "{_short(cell)}", {self.why}' for cell in self.cells.iloc[places]]


def _short(cell: object) -> str:
    text = f"{cell:.12g}" if isinstance(cell, float) else " ".join(str(cell).split())
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 3]}..."


def row_notes(findings: Sequence[RowFinding], rows: int) -> np.ndarray:
    notes = np.full(rows, "", object)
    for finding in sorted(findings, key=lambda one: one.kind not in NO_RISK):
        places = np.flatnonzero(finding.rows)
        notes[places] = [
            f"{earlier}; {note}" if earlier else note
            for earlier, note in zip(notes[places], finding.notes(places), strict=True)
        ]
    return notes


def summary(findings: Sequence[RowFinding], row_numbers: pd.Index) -> list[Notice]:
    """Returns one warning for each kind of finding, however many columns it is in."""
    lines = []
    for kind in _KINDS:
        alike = [one for one in findings if one.kind == kind]
        if not alike:
            continue
        first = alike[0]
        count = np.any([one.rows for one in alike], axis=0).sum()
        place = np.flatnonzero(first.rows)[:1]
        rows = f"row {row_numbers[place[0]]}"
        rows = rows if count == 1 else f"{count:,} rows, such as {rows}"
        note = first.notes(place)[0]
        published = (
            note if first.cells is None else f"{quoted(first.columns)} is {WITHHELD}, {first.why}"
        )
        text = Text(
            f"{'No risk for' if kind in NO_RISK else 'Check'} {rows}: ",
            Private(note, published),
            ".",
        )
        others = [name for one in alike[1:] for name in one.columns if name not in first.columns]
        more = f"The same holds for {quoted(others, _MOST_NAMES)}." if others else ""
        lines.append(
            Notice(
                Kind.NO_RISK if kind in NO_RISK else Kind.DOUBTFUL_RISK,
                Text.of_sentences([text, more, first.advice]),
                columns=tuple(dict.fromkeys([*first.columns, *others])),
                figures={"rows": count},
            )
        )
    return lines
