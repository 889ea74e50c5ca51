"""One predictor's cells among new patients, read by what the model knows and never by another row."""

import re
from collections import Counter
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from imblab.cohort.columns.predictors import LARGEST
from imblab.cohort.terms import Column
from imblab.errors import quoted
from imblab.files import cells
from imblab.files.hints import key_of
from imblab.model.patients.case_mix import CaseMix
from imblab.model.patients.row_notes import RowFinding
from imblab.model.patients.vocabulary import Vocabulary

_CLEAR_NUMBER = r"-?[0-9]+(\.([0-9]{1,2}|[0-9]{4,}))?"

_NO_VALUE = re.compile(
    r"unknown|missing|refus|declin|\bn/?[ak]\b|\bdk\b|"
    r"n[o'’]t (know|rec|appl|avail|ass|meas|done|stat|ask|test)",
    re.IGNORECASE,
)


class NewCells:
    """`values` has the numbers or codes, and NaN for a gap or for a cell that cannot be used."""

    def __init__(
        self,
        given: pd.Series,
        labels: dict[Any, str],
        column: Column,
        mix: CaseMix,
        is_coded: pd.Series | None = None,
    ) -> None:
        """`is_coded` says which cells are empty only because they held a code for missing."""
        self.column = column
        self.mix = mix
        self.name = column.predictor.name
        self.findings: list[RowFinding] = []
        self._words = Vocabulary(column)
        if given.dtype.kind == "m":
            given = given / pd.Timedelta(days=1)
        self.given = given
        self.cells = cells.typed(given)
        if self.cells.dtype.kind == "M":
            self.cells = self.cells.astype("str")
        self.present = self.cells.notna().to_numpy(copy=True)
        self.values = np.full(len(given), np.nan)
        self.by_comma = np.full(len(given), np.nan)
        """For text that is no clear number: its value if the comma is the decimal mark."""
        self.unnamed: list[str] = []
        """The values that a printed equation does not name, and so takes for its reference level."""
        self.references = Counter[str]()
        """The values that count as the reference level, such as a "no" where the equation names only
        the "yes", each with its number of rows.
        """
        self._missing = {key_of(text) for text in column.predictor.missing_values}
        self._codes_for_missing = list(map(cells.typed_number, column.predictor.missing_values))
        labelled = self._read_labels(labels)
        if column.factor:
            self._read_words(self.present & ~labelled)
        else:
            self._read_numbers(self.present & ~labelled)
        self.is_absent = ~self.present
        """Which cells were missing, before an empty one got the value of `if_missing`."""
        if text := column.predictor.if_missing:
            empty = self.cells.isna() if is_coded is None else self.cells.isna() & ~is_coded
            self._fill(empty.to_numpy(), text)

    def _fill(self, rows: np.ndarray, text: str) -> None:
        """Gives empty cells the value that the column sheet's `if_missing` named."""
        number = np.nan if self.column.factor else cells.typed_number(text)
        self.values[rows] = self._words.code(text) if np.isnan(number) else number
        self.present |= rows & ~np.isnan(self.values)
        if (filled := rows & self.present).any():
            self.findings.append(
                RowFinding("", [self.name], filled, f"is empty, and so counts as {text}")
            )

    @property
    def unusable(self) -> np.ndarray:
        return self.present & np.isnan(self.values)

    def note(
        self, kind: str, rows: np.ndarray, why: str, advice: str = "", shown: Any = None
    ) -> None:
        if rows.any():
            shown = self.cells if shown is None else shown
            self.findings.append(RowFinding(kind, [self.name], rows, why, advice, shown))

    def _read_labels(self, labels: dict[Any, str]) -> np.ndarray:
        """A value's label decides before the value does. Returns the rows that are settled."""
        settled, by_code = np.zeros((2, len(self.values)), bool)
        for value, label in labels.items() if self.cells.dtype.kind == "f" else ():
            rows = (self.cells == value).to_numpy()
            code = self._words.code_of_label(label)
            if key_of(label) in self._missing:
                self.present &= ~rows
            elif cells.typed_number(label) == value or not rows.any():
                continue
            elif np.isnan(code) and self.column.predictor.other_code is not None:
                if not self.column.predictor.numeric_levels:
                    self.values[rows] = self.column.predictor.other_code
                    settled = settled | rows
                    self.unnamed.append(label)
                    self.references[label] += int(rows.sum())
            elif not np.isnan(code) or self._words.has_words:
                self.values[rows] = code
                settled = settled | rows
            elif self.column.factor or self.mix.two_valued or self._is_a_score(value, labels):
                by_code |= rows
            elif value not in self._codes_for_missing:
                settled |= rows
        if labels:
            shown = self.cells.map(labels)
            why = "a value label that the model does not know"
            self.note("label", settled & self.unusable, why, self._levels(), shown)
            self.note(
                "doubt",
                by_code,
                "a value label that the model does not know, so its code was used",
                "",
                shown,
            )
        return settled

    def _is_a_score(self, code: float, labels: dict[Any, str]) -> bool:
        """Whether a printed equation means this code: one of a run from 0 or 1, such as Killip classes.

        A lone label such as 999 for "not measured" is no value, and nor is a label that is another number.
        """
        label = labels[code]
        is_in_a_run = 0 <= code <= len(labels) > 1 and all(
            step in labels for step in range(1, int(code))
        )
        is_a_word = np.isnan(cells.typed_number(label)) and not _NO_VALUE.search(label)
        return self.column.predictor.is_from_a_formula and is_in_a_run and is_a_word

    def _read_numbers(self, rows: np.ndarray) -> None:
        if self.cells.dtype.kind == "f":
            self.values[rows] = self.cells[rows]
        else:
            clear = rows & self.cells.str.fullmatch(_CLEAR_NUMBER).to_numpy(bool)
            self.values[clear] = cells.as_numbers(self.cells[clear], ".")
            rest = np.flatnonzero(rows & ~clear)
            for mark, found in ((".", self.values), (",", self.by_comma)) if len(rest) else ():
                valid = rest[cells.is_number(self.cells.iloc[rest], mark).to_numpy(bool)]
                found[valid] = cells.as_numbers(self.cells.iloc[valid], mark)
            self.values = np.where(np.isnan(self.values), self.by_comma, self.values)
            if self.column.predictor.is_a_risk:
                shares = rows & self.cells.str.endswith("%").to_numpy(bool)
                self.values[shares] = self.cells[shares].str[:-1].map(cells.typed_number) / 100
            self._read_words(rows & np.isnan(self.values))
        for first, *merged in self.column.predictor.merges:
            same = np.isin(self.values, list(map(cells.typed_number, merged)))
            self.values[same] = cells.typed_number(first)
            self.by_comma[same] = np.nan
        self._without_codes(rows)
        self.values[huge := np.abs(self.values) > LARGEST] = np.nan
        self.note("stray", huge, "which is too large to compute with")

    def _without_codes(self, rows: np.ndarray) -> None:
        coded = [cells.equal_to(self.values, code) for code in self._codes_for_missing]
        absent = rows & np.any(coded, axis=0)
        self.values[absent], self.present = np.nan, self.present & ~absent

    def _read_words(self, rows: np.ndarray) -> None:
        places, distinct = pd.factorize(self.cells[rows])
        texts = list(map(as_text, distinct))
        codes, absent, doubts = np.full(len(distinct), np.nan), *np.zeros((2, len(distinct)), bool)
        for place, text in enumerate(texts):
            absent[place] = key_of(text) in self._missing or self._is_code_for_missing(text)
            codes[place] = np.nan if absent[place] else self._words.code(text)
            doubts[place] = not absent[place] and self._words.is_doubtful(text)
        other = self.column.predictor.other_code
        if other is not None:
            errors = [bool(re.fullmatch(cells.SPREADSHEET_ERROR, text)) for text in texts]
            unnamed = np.isnan(codes) & ~absent & ~np.array(errors, bool)
            codes[unnamed] = other
            self.unnamed += compress(texts, unnamed)
            counts = zip(texts, np.bincount(places, minlength=len(texts)).tolist(), strict=True)
            self.references.update(dict(compress(counts, codes == other)))
        self.values[rows] = codes[places]
        self.present[rows] = ~absent[places]
        if self.column.factor:
            self.note(
                "level", rows & self.unusable, "which the model does not know", self._levels()
            )
        else:
            self.note("stray", rows & self.unusable, "which is not a number")
        for place in np.flatnonzero(doubts).tolist():
            meaning = "false" if texts[place].lower() in "fn" else "true"
            why = (
                f"which was read as {meaning}, that is {self.column.predictor.label(codes[place])}"
            )
            self.note("doubt", rows & (self.cells == distinct[place]).to_numpy(), why)

    def _is_code_for_missing(self, text: str) -> bool:
        return bool(self._missing) and cells.typed_number(text) in self._codes_for_missing

    def _levels(self) -> str:
        predictor = self.column.predictor
        known = (
            map(predictor.label, self.column.values)
            if self.column.factor
            else predictor.labels.values()
        )
        text = quoted(known, 8)
        return f"Its levels are {text}." if text else ""

    @property
    def ambiguous(self) -> np.ndarray:
        """A mask of the cells, such as 3,250, whose mark may part thousands or decimals."""
        return np.abs(self.values - self.by_comma) > 0

    def marks_shown(self, rows: np.ndarray) -> np.ndarray:
        """Returns for these rows: 1 if the cell shows that the decimal mark is a point, and −1 for a
        comma.
        """
        if self.column.factor or self.cells.dtype.kind == "f":
            return np.zeros(rows.sum())
        point, comma = (cells.is_number(self.cells[rows], mark).to_numpy(float) for mark in ".,")
        return point - comma

    def settle_marks(self, by_row: np.ndarray, point_is_usual: bool) -> None:
        """Decides the ambiguous cells by the cohort's values, or else by the sum of the row's
        `marks_shown`.
        """
        rows = self.ambiguous
        point = self.values[rows]
        comma = self.by_comma[rows]
        shown = np.sign(by_row[rows])
        has_point = np.abs(point) < np.abs(comma)
        by_model = self.mix.plausible(point) * 1 - self.mix.plausible(comma)
        choice = np.where(by_model, by_model, shown)
        choice[has_point & (shown >= 0) & point_is_usual] = 1
        # Neither value could occur, which draws a warning of its own.
        choice[has_point & (choice == 0) & ~self.mix.plausible(point)] = 1
        self.values[rows] = np.select([choice > 0, choice < 0], [point, comma], np.nan)
        unclear, overruled = np.zeros((2, len(rows)), bool)
        unclear[rows] = choice == 0
        overruled[rows] = choice * shown < 0
        advice = "Save the numbers without thousands separators, and with a decimal point."
        self.note("mark", unclear, "where the mark may part decimals or thousands", advice)
        why = "which was read as the cohort's values suggest, though its row has the other decimal mark"
        self.note("doubt", overruled, why, advice)
        self._without_codes(rows)


def as_text(cell: object) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
