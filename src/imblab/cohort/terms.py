"""Imputation, knots and levels, all learnt from one training part."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.cohort.predictors import Predictor
from imblab.core.data.dataset import Features, aliased_columns
from imblab.errors import InputError

MOST_TERMS = 600
MOST_MODEL_MATRIX_CELLS = 60_000_000
_BLOCK = 4096
GAP_INDICATORS = "(indicators of missing values)"


def spline_term(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """The nonlinear term of a restricted cubic spline with three knots, on the scale of x."""
    first, middle, last = knots
    cubes = [np.maximum(x - knot, 0) ** 3 for knot in knots]
    tails = (cubes[2] * (middle - first) - cubes[1] * (last - first)) / (last - middle)
    return (cubes[0] + tails) / (last - first) ** 2


@dataclass(frozen=True)
class EncodedColumn:
    predictor: Predictor
    fill: float
    values: np.ndarray
    """The distinct values of the training rows."""
    knots: np.ndarray | None

    @property
    def factor(self) -> bool:
        return self.predictor.factor

    @property
    def names(self) -> list[str]:
        name = self.predictor.name
        if self.factor:
            return [f"{name}: {self.predictor.label(level)}" for level in self.values[1:]]
        return [name] if self.knots is None else [name, f"{name} (nonlinear)"]

    def terms(self, x: np.ndarray) -> list[np.ndarray]:
        if self.factor:
            return [x == level for level in self.values[1:]]
        return [x] if self.knots is None else [x, spline_term(x, self.knots)]


class Encoder:
    def __init__(
        self, predictors: list[Predictor], train: np.ndarray, round_whole_numbers: bool
    ) -> None:
        self.notices: list[str] = []
        self.columns = [self._learn(p, train[:, i]) for i, p in enumerate(predictors)]
        self.names = [name for column in self.columns for name in column.names]
        if len(self.names) > MOST_TERMS or len(self.names) * len(train) > MOST_MODEL_MATRIX_CELLS:
            raise InputError(
                f"The model would have {len(self.names):,} terms on {len(train):,} rows. The limits "
                f"are {MOST_TERMS} terms, and {MOST_MODEL_MATRIX_CELLS:,} for terms × rows. "
                "Use fewer predictors."
            )
        numbered = list(enumerate(self.columns))
        nominal = tuple(
            i for i, c in numbered if c.predictor.kind == "category" and len(c.values) > 2
        )
        whole = [i for i, c in numbered if not c.factor and not (c.values % 1).any()]
        self.features = Features(
            levels={
                i: c.values
                for i, c in numbered
                if i not in nominal and (c.factor or len(c.values) <= 2)
            },
            whole=tuple(whole) if round_whole_numbers else (),
            nominal=nominal,
            expand=self._expand,
        )

    def _learn(self, predictor: Predictor, x: np.ndarray) -> EncodedColumn:
        x = x[~np.isnan(x)]
        x = x if len(x) else np.zeros(1)
        values, counts = np.unique(x, return_counts=True)
        if predictor.factor or len(values) <= 2:
            fill = values[counts.argmax()]
        else:
            fill = np.median(x) if (values % 1).any() else np.rint(np.median(x))
        knots = np.quantile(x, [0.1, 0.5, 0.9]) if predictor.kind == "spline" else None
        if knots is not None:
            shown = ", ".join(f"{knot:.6g}" for knot in knots)
            if np.diff(knots).all() and len(values) > 2:
                self.notices.append(f'"{predictor.name}" has its knots at {shown}.')
            else:
                knots = None
                self.notices.append(
                    f'"{predictor.name}" has so many ties that its knots coincide ({shown}), so it '
                    "enters linearly."
                )
        return EncodedColumn(predictor, fill, values, knots)

    def completed(self, x: np.ndarray) -> np.ndarray:
        """A copy with the gaps filled, and each unseen level replaced by the commonest."""
        x = x.copy()
        for i, column in enumerate(self.columns):
            unusable = ~np.isin(x[:, i], column.values) if column.factor else np.isnan(x[:, i])
            unseen = x[unusable & ~np.isnan(x[:, i]), i]
            if len(unseen):
                label = column.predictor.label
                self.notices.append(
                    f'"{column.predictor.name}" has a category in the test rows that the training '
                    f'rows lack, such as "{label(unseen[0])}". Such rows ({len(unseen):,}) are '
                    f'predicted as the commonest, "{label(column.fill)}".'
                )
            x[unusable, i] = column.fill
        return x

    def _expand(self, x: np.ndarray) -> np.ndarray:
        if all(not column.factor and column.knots is None for column in self.columns):
            return x
        expanded = np.zeros((len(x), max(1, len(self.names))))
        # A block at a time stays in the cache, while its columns are written one by one.
        for start in range(0, len(x), _BLOCK):
            rows = np.ascontiguousarray(x[start : start + _BLOCK].T)
            terms = [
                term
                for column, own in zip(self.columns, rows, strict=True)
                for term in column.terms(own)
            ]
            expanded[start : start + _BLOCK, : len(terms)] = (
                np.array(terms, np.float64).T if terms else 0
            )
        return expanded

    def as_frame(self, terms: np.ndarray) -> pd.DataFrame:
        """The predictors that gave these terms, as the user's own frame would hold them."""
        columns, start = {}, 0
        for column in self.columns:
            own, predictor = terms[:, start : start + len(column.names)], column.predictor
            start += own.shape[1]
            if predictor.marks_gaps:
                continue
            level = (own @ np.arange(1, own.shape[1] + 1)).astype(int) if column.factor else None
            if level is None:
                columns[predictor.name] = pd.Series(own[:, 0])
            else:
                columns[predictor.name] = pd.Series(predictor.as_stored(column.values).take(level))
        return pd.DataFrame(columns)

    @property
    def owners(self) -> list[str]:
        """The predictor of each term. The indicators of gaps count as one."""
        return [
            GAP_INDICATORS if column.predictor.marks_gaps else column.predictor.name
            for column in self.columns
            for _ in column.names
        ]

    def collinear_terms(self, train: np.ndarray) -> list[str]:
        """The terms that the earlier ones determine."""
        aliased = aliased_columns(self._expand(train))
        return [name for name, found in zip(self.names, aliased, strict=False) if found]
