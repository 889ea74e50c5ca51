"""A model's terms: what some training rows teach of each column, and how any rows become terms.

Each fit, resample and fold learns one `Terms`. `model.json` stores it, and new patients pass through it.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import floor, log10

import numpy as np
import pandas as pd

from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.imputation import RegressionImputer
from imblab.core.data.dataset import Features, aliased_columns
from imblab.core.data.splines import KNOT_QUANTILES, spline_terms
from imblab.errors import InputError
from imblab.notices import Kind, Notice, Private, Text

MOST_TERMS = 600
MOST_MODEL_MATRIX_CELLS = 60_000_000
BLOCK = 4096
"""The number of rows that stay in the processor's cache while their terms are written one by one."""
MISSING_INDICATORS = "(indicators of missing values)"


@dataclass(frozen=True)
class Column:
    """A predictor with what the training rows taught about it: its levels, knots and imputed value."""

    predictor: Predictor
    values: np.ndarray
    """The distinct values of the training rows. Of a number, `model.json` keeps the two ends."""
    imputed_value: float
    """What an empty cell gets. NaN where there is no rule for it."""
    knots: np.ndarray | None = None
    commonest: float = np.nan
    """What a level gets that the training rows lack."""
    notice: Notice | None = None

    @classmethod
    def learn(cls, predictor: Predictor, x: np.ndarray) -> "Column":
        x = x[~np.isnan(x)]
        x = x if len(x) else np.zeros(1)
        values, counts = np.unique(x, return_counts=True)
        if predictor.factor or len(values) <= 2:
            # A gap that shares no mark is filled as in any other category, and not with the mark.
            imputed_value = values[np.where(values == predictor.empty_code, 0, counts).argmax()]
        else:
            imputed_value = np.median(x) if (values % 1).any() else np.rint(np.median(x))
        if predictor.empty_code not in values:
            predictor = replace(predictor, empty_code=None)
        if predictor.labels and not predictor.factor:
            labels = {code: text for code, text in predictor.labels.items() if code in values}
            predictor = replace(predictor, labels=labels)
        imputed_value = imputed_value if predictor.imputes else np.nan
        column = cls(predictor, values, imputed_value, commonest=values[counts.argmax()])
        return column._with_knots(x) if predictor.kind == "spline" else column

    def _with_knots(self, x: np.ndarray) -> "Column":
        wanted = np.quantile(x, KNOT_QUANTILES[self.predictor.knots])
        name = self.predictor.name
        knots = np.unique(wanted)
        shown = ", ".join(f"{knot:.6g}" for knot in wanted)
        ties = f'"{name}" has so many ties that its knots coincide ({shown}), so it'
        if min(len(knots), len(self.values)) < 3:
            return replace(
                self, notice=Notice(Kind.TIED_KNOTS, f"{ties} enters linearly.", columns=(name,))
            )
        notice = Notice(Kind.KNOTS, f'"{name}" has its knots at {shown}.', columns=(name,))
        if len(knots) < len(wanted):
            notice = Notice(Kind.TIED_KNOTS, f"{ties} has only {len(knots)}.", columns=(name,))
        return replace(self, knots=knots, notice=notice)

    @property
    def factor(self) -> bool:
        return self.predictor.factor

    @property
    def has_levels(self) -> bool:
        """Whether it is a category, or a number with two values. Only a learnt column knows the latter."""
        return self.factor or len(self.values) <= 2

    @property
    def names(self) -> list[str]:
        name = self.predictor.name
        if self.factor:
            return [f"{name}: {self.predictor.label(level)}" for level in self.values[1:]]
        nonlinear_terms = 0 if self.knots is None else len(self.knots) - 2
        return [
            name,
            *(
                f"{name} (nonlinear{f' {k + 1}' * (nonlinear_terms > 1)})"
                for k in range(nonlinear_terms)
            ),
        ]

    @property
    def step(self) -> float:
        """What an odds ratio is for: one unit, or a power of ten where a unit is over ten times the range."""
        span = float(self.values[-1] - self.values[0])
        return 1.0 if self.factor or not 0 < span < 0.1 else 10.0 ** floor(log10(span / 2))

    def terms(self, x: np.ndarray) -> list[np.ndarray]:
        if self.factor:
            return [x == level for level in self.values[1:]]
        return [x] if self.knots is None else [x, *spline_terms(x, self.knots)]

    def for_imputation(self, x: np.ndarray) -> list[np.ndarray]:
        """The number itself, or an indicator of each level but the first. NaN for a gap."""
        return [np.where(np.isnan(x), x, term) for term in self.terms(x)] if self.factor else [x]

    @property
    def imputer_width(self) -> int:
        return len(self.names) if self.factor else 1

    def nearest(self, expected: np.ndarray) -> np.ndarray:
        """Returns the value nearest to what the imputation model expects: the likeliest level, or a
        number within the range.
        """
        if self.factor:
            return self.values[np.c_[1 - expected.sum(axis=1), expected].argmax(axis=1)]
        low, high = self.values[[0, -1]]
        return expected[:, 0].clip(low, high)

    def unseen(self, x: np.ndarray) -> np.ndarray:
        return ~np.isin(x, self.values) & ~np.isnan(x) if self.factor else np.zeros(len(x), bool)


@dataclass(frozen=True)
class Product:
    """An interaction: each term of one column times each of another."""

    first: Column
    second: Column

    @property
    def label(self) -> str:
        return f"{self.first.predictor.name} × {self.second.predictor.name}"

    @property
    def names(self) -> list[str]:
        return [f"{a} × {b}" for b in self.second.names for a in self.first.names]

    def terms(self, values: Mapping[str, np.ndarray]) -> list[np.ndarray]:
        first, second = (one.terms(values[one.predictor.name]) for one in (self.first, self.second))
        return [a * b for b in second for a in first]


@dataclass(frozen=True)
class Terms:
    """A model's terms, as learnt from the training rows.

    Its methods take raw values and codes, with a column for each of the `columns`.
    """

    columns: list[Column]
    imputer: RegressionImputer | None = None
    unseen_pairs: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)
    """By each interaction's label: the combinations of levels that no training row has."""

    @classmethod
    def learn(cls, predictors: list[Predictor], train: np.ndarray) -> "Terms":
        terms = cls([Column.learn(one, x) for one, x in zip(predictors, train.T, strict=True)])
        count = len(terms.names)
        if count > MOST_TERMS or count * len(train) > MOST_MODEL_MATRIX_CELLS:
            raise InputError(
                f"The model would have {count:,} terms on {len(train):,} rows. The limits "
                f"are {MOST_TERMS} terms, and {MOST_MODEL_MATRIX_CELLS:,} for terms × rows. "
                "Use fewer predictors."
            )
        if any(one.imputes_by_regression for one in predictors):
            return terms.with_imputer(train)
        return terms

    def with_imputer(self, train: np.ndarray) -> "Terms":
        return replace(self, imputer=RegressionImputer.learn(self.for_imputation(train)))

    def with_unseen_pairs(self, train: np.ndarray) -> "Terms":
        """Returns the terms with the combinations of levels that no training row has, for a final
        model.

        Its interactions have no estimate for such patients.
        """
        if not self.products:
            return self
        named = dict(
            zip((one.predictor.name for one in self.inputs), self.completed(train).T, strict=False)
        )
        unseen = {}
        for one in self.products:
            if one.first.has_levels and one.second.has_levels:
                seen = set(
                    zip(
                        named[one.first.predictor.name],
                        named[one.second.predictor.name],
                        strict=True,
                    )
                )
                pairs = itertools.product(one.first.values.tolist(), one.second.values.tolist())
                unseen[one.label] = [pair for pair in pairs if pair not in seen]
        return replace(self, unseen_pairs=unseen)

    def for_imputation(self, x: np.ndarray) -> np.ndarray:
        """Returns the columns of the regression imputer: the numbers, and the indicators of levels."""
        parts = (
            column.for_imputation(values) for column, values in zip(self.columns, x.T, strict=True)
        )
        return np.array([part for some in parts for part in some]).reshape(-1, len(x)).T

    @cached_property
    def products(self) -> list[Product]:
        """The interactions, whose terms come after those of the single columns."""
        named = {column.predictor.name: column for column in self.inputs}
        return [
            Product(one, named[other])
            for one in self.inputs
            for other in one.predictor.interacts_with
        ]

    @cached_property
    def names(self) -> list[str]:
        own = [name for column in self.columns for name in column.names]
        return own + [name for product in self.products for name in product.names]

    @cached_property
    def slices(self) -> list[tuple[Column, slice]]:
        """Where each column's coefficients lie, among the intercept and the terms."""
        ends = np.cumsum([1, *(len(column.names) for column in self.columns)])
        return [(column, slice(*ends[i : i + 2])) for i, column in enumerate(self.columns)]

    @property
    def inputs(self) -> list[Column]:
        """The columns that a file holds: all but the indicators of gaps."""
        return [column for column in self.columns if not column.predictor.is_missing_indicator]

    @property
    def owners(self) -> list[str]:
        """The predictor of each term. The indicators of gaps count as one."""
        plain = [
            MISSING_INDICATORS if column.predictor.is_missing_indicator else column.predictor.name
            for column in self.columns
            for _ in column.names
        ]
        return plain + [product.label for product in self.products for _ in product.names]

    @property
    def notices(self) -> list[Notice]:
        return [column.notice for column in self.columns if column.notice]

    def of(self, x: np.ndarray) -> np.ndarray:
        return self.expand(self.completed(x))

    def completed(self, x: np.ndarray) -> np.ndarray:
        """A copy with the gaps filled, and each unseen level replaced by the commonest."""
        x = x.copy()
        for column, values in zip(self.columns, x.T, strict=True):
            values[column.unseen(values)] = column.commonest
        if self.imputer and (rows := np.isnan(x).any(axis=1)).any():
            expected = self.imputer.imputed(self.for_imputation(x[rows]))
            start = 0
            for column, values in zip(self.columns, x.T, strict=True):
                end = start + column.imputer_width
                values[rows] = np.where(
                    np.isnan(values[rows]), column.nearest(expected[:, start:end]), values[rows]
                )
                start = end
        for column, values in zip(self.columns, x.T, strict=True):
            values[np.isnan(values)] = column.imputed_value
        return x

    def expand(self, x: np.ndarray) -> np.ndarray:
        """Returns the model matrix of rows that have no missing value.

        Without any term, there is a column of zeros.
        """
        if self.names == [column.predictor.name for column in self.columns]:
            return x
        expanded = np.zeros((len(x), max(1, len(self.names))))
        for start in range(0, len(x) if self.names else 0, BLOCK):
            block = list(
                zip(self.columns, np.ascontiguousarray(x[start : start + BLOCK].T), strict=True)
            )
            named = {column.predictor.name: values for column, values in block[: len(self.inputs)]}
            terms = [term for column, values in block for term in column.terms(values)]
            terms += [term for product in self.products for term in product.terms(named)]
            expanded[start : start + BLOCK] = np.array(terms, np.float64).T
        return expanded

    def expand_with_missing(self, x: np.ndarray) -> np.ndarray:
        """Returns the model matrix of any rows, with NaN in each term of a missing value."""
        expanded = self.expand(x).copy()
        for (_, place), values in zip(self.slices, x.T, strict=True):
            expanded[np.isnan(values), place.start - 1 : place.stop - 1] = np.nan
        end = self.slices[-1][1].stop - 1
        absent = dict(zip((one.predictor.name for one in self.columns), np.isnan(x).T, strict=True))
        for one in self.products:
            start, end = end, end + len(one.names)
            expanded[
                absent[one.first.predictor.name] | absent[one.second.predictor.name], start:end
            ] = np.nan
        return expanded

    def features(self, round_whole_numbers: bool) -> Features:
        """What a correction must know of the columns."""
        numbered = list(enumerate(self.columns))
        nominal = tuple(
            i for i, c in numbered if c.predictor.kind == "category" and len(c.values) > 2
        )
        whole = [i for i, c in numbered if not c.factor and not (c.values % 1).any()]
        return Features(
            levels={
                i: c.values
                for i, c in numbered
                if i not in nominal and (c.factor or len(c.values) <= 2)
            },
            whole=tuple(whole) if round_whole_numbers else (),
            nominal=nominal,
            expand=self.expand,
        )

    def about_unseen_levels(self, test: np.ndarray) -> list[Notice]:
        return [
            Notice(
                Kind.UNSEEN_LEVELS,
                Text(
                    f'"{column.predictor.name}" has a category in the test rows that the training rows lack',
                    Private(f', such as "{column.predictor.label(unseen[0])}"'),
                    f". Such rows ({len(unseen):,}) are predicted as the commonest, "
                    f'"{column.predictor.label(column.commonest)}".',
                ),
                columns=(column.predictor.name,),
                figures={"rows": len(unseen)},
            )
            for column, values in zip(self.columns, test.T, strict=True)
            if len(unseen := values[column.unseen(values)])
        ]

    def as_frame(self, terms: np.ndarray) -> pd.DataFrame:
        """The predictors that gave these terms, as the user's own frame would hold them."""
        frame = {}
        for column, place in self.slices[: len(self.inputs)]:
            predictor = column.predictor
            block = terms[:, place.start - 1 : place.stop - 1]
            if column.factor:
                level = block @ np.arange(1, block.shape[1] + 1)
                stored = predictor.as_stored(column.values).take(np.nan_to_num(level).astype(int))
                frame[predictor.name] = pd.Series(stored).mask(np.isnan(level))
            else:
                frame[predictor.name] = pd.Series(block[:, 0])
        return pd.DataFrame(frame)

    def collinear(self, train: np.ndarray) -> list[str]:
        """The terms that the earlier ones determine."""
        aliased = aliased_columns(self.expand(train))
        return [name for name, found in zip(self.names, aliased, strict=False) if found]
