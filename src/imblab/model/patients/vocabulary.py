"""Which code of a model's column a word, a value label or a level's number stands for."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from imblab.cohort.columns.levels import folded, plainly
from imblab.cohort.outcome import TRUTHS
from imblab.cohort.terms import Column
from imblab.files.cells import readings, typed_number
from imblab.files.writing import unguarded
from imblab.model.formula import with_plain_points


class Vocabulary:
    """The ways in which new patients' files may write the levels of one predictor."""

    def __init__(self, column: Column) -> None:
        predictor = column.predictor
        codes = column.values.tolist()
        self._numbers: list[tuple[float, float]] = []
        if column.factor:
            texts = [(text, code) for code in codes for text in predictor.texts(code)]
            labels = [(predictor.label(code), code) for code in codes]
            if predictor.has_numeric_codes:
                self._numbers = [(float(text), code) for text, code in texts]
            meanings = {(TRUTHS.get(folded(text)), code) for text, code in texts}
        else:
            texts = [
                (text, typed_number(first)) for first, *rest in predictor.merges for text in rest
            ]
            labels = [(text, code) for code, text in predictor.labels.items()]
            # A printed equation does not say which of its numbers are flags.
            is_flag = (codes[0], codes[-1]) in ((0, 1), (-np.inf, np.inf))
            meanings = {(False, 0.0), (True, 1.0)} if is_flag and not labels else set()
        # A level's label says more than its code, which another file may use for another level.
        if {TRUTHS.get(folded(text)) for text, _ in labels} == {True, False}:
            meanings = {(TRUTHS[folded(text)], code) for text, code in labels}
        self._truths = dict(meanings) if len(meanings) == 2 else {}
        self._truths = self._truths if set(self._truths) == {True, False} else {}
        if predictor.other_code is not None and meanings == {(True, 0.0)}:
            self._truths = {True: 0.0, False: predictor.other_code}
        self._ways = [
            (key, _unique(key, pairs))
            for key, pairs in ((_tidy, texts), (_loose, texts), (_loose, labels))
        ]
        self._by_label = _unique(_loose, [*labels, *texts])
        self._initials = {
            _loose(text)[:1] for text, _ in [*texts, *labels] if folded(text) in TRUTHS
        }
        self.has_words = any(
            np.isnan(typed_number(text)) for text, _ in labels if text != "missing"
        )

    def code(self, text: str) -> float:
        """Returns a text's code by the strictest way of matching that finds one code and no more.

        NaN where none does.
        """
        for key, codes in self._ways:
            wanted = key(text)
            if wanted in codes:
                return codes[wanted]
        # Stata and Parquet can hold 0.1 as a float, which is not the double 0.1.
        near = {
            code
            for number in (readings(text) if self._numbers else ())
            for level, code in self._numbers
            if abs(number - level) <= (1e-7 * abs(number) if number % 1 else 0)
        }
        return near.pop() if len(near) == 1 else self._truth(text)

    def code_of_label(self, label: str) -> float:
        return self._by_label.get(_loose(label), self._truth(label))

    def _truth(self, text: str) -> float:
        return self._truths.get(TRUTHS.get(folded(text)), np.nan)

    def is_doubtful(self, text: str) -> bool:
        """A lone letter that was taken for yes or no may mean something else, as F does for a sex."""
        letter = folded(text)
        if any(key(text) in codes for key, codes in self._ways) or letter in self._initials:
            return False
        return letter.isalpha() and len(letter) == 1 and not np.isnan(self._truth(text))


def _unique(key: Callable[[str], str], pairs: Iterable[tuple[str, float]]) -> dict[str, float]:
    found: dict[str, set[float]] = {}
    for text, code in pairs:
        found.setdefault(key(text), set()).add(code)
    return {text: codes.pop() for text, codes in found.items() if len(codes) == 1}


def _tidy(text: str) -> str:
    return " ".join(unguarded(text).split())


def _loose(text: str) -> str:
    """A journal prints 20-50 as 20–50, and >=2.5 as ≥2·5."""
    text = with_plain_points(plainly(folded(unguarded(text))))
    text = re.sub(r" ?[-‐‑‒–—−] ?", "-", text)
    return re.sub(r"(?<=[<>=]) ", "", re.sub("[≥⩾]", ">=", re.sub("[≤⩽]", "<=", text)))
