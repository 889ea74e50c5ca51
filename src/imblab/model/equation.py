"""A model as its terms and a vector: all that a prediction needs, and nothing of any patient."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from imblab.cohort.imputation import RegressionImputer
from imblab.cohort.missing_values import with_mark
from imblab.cohort.terms import BLOCK, Terms
from imblab.core.data.prediction import LinearFit
from imblab.model.formula_terms import FormulaTerms
from imblab.model.survival import Survival


@dataclass(frozen=True)
class Equation:
    """A risk model's equation: its terms and coefficients, and its rules for missing values."""

    outcome: str
    """The outcome's column. It is empty for a printed equation, which does not say."""
    event: str
    terms: Terms
    beta: np.ndarray
    """The intercept, and then each term's coefficient."""
    spare_imputer: RegressionImputer | None = None
    """An imputer of the inputs for `predict --impute`, where the terms have none of their own."""
    imputations: int = 0
    """The number of imputations that the model was pooled over."""
    survival: Survival | None = None
    """For a Cox model: how the sum becomes a risk. The intercept is then minus the cohort's mean sum."""

    @property
    def can_impute(self) -> bool:
        return bool(self.terms.imputer or self.spare_imputer)

    def imputed(self, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Returns the values with the missing ones imputed by the spare imputer.

        A column whose missing values have a term of their own keeps them.
        """
        if not self.spare_imputer:
            return dict(values)
        inputs = self.terms.inputs
        x = np.column_stack([with_mark(column.predictor, values) for column in inputs])
        completed = Terms(inputs, self.spare_imputer).completed(x)
        return {
            name: values[name] if name in self.marked else found
            for name, found in zip(
                (column.predictor.name for column in inputs), completed.T, strict=True
            )
        }

    @property
    def marked(self) -> set[str]:
        """The inputs whose missing values have a term of their own."""
        predictors = (column.predictor for column in self.terms.columns)
        marks = (
            one for one in predictors if one.is_missing_indicator or one.empty_code is not None
        )
        return {name for one in marks for name in (one.name, *one.missing_with)}

    @property
    def subject(self) -> str:
        """What it gives the risk of."""
        return f'"{self.outcome}" = {self.event}' if self.outcome else "the equation's outcome"

    @property
    def refitted(self) -> np.ndarray:
        """The terms that new coefficients cover: all but reference levels and those that a fit dropped."""
        if isinstance(self.terms, FormulaTerms):
            is_level = np.array([formula.root.kind == "level" for formula in self.terms.formulas])
            return (self.beta[1:] != 0) | ~is_level
        return self.beta[1:] != 0

    def logit(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns each patient's logit, from each input's values or codes.

        NaN where the model has no rule for a row's gap.
        """
        fit = LinearFit(self.beta[0], self.beta[1:])
        logits = []
        for terms in self._blocks(values):
            total = fit.predict(terms).logit
            logits.append(self.survival.logit(total, terms) if self.survival else total)
        return np.concatenate(logits)

    def updated(self, intercept: float, slope: float, changes: np.ndarray | None) -> "Equation":
        """Returns the equation whose logit is intercept + slope · logit + the refitted terms · changes."""
        by_term = np.zeros(len(self.beta) - 1)
        by_term[self.refitted] = 0 if changes is None else changes
        if self.survival:
            return replace(self, survival=self.survival.updated(intercept, slope, by_term))
        return replace(self, beta=slope * self.beta + np.r_[intercept, by_term])

    def matrix(self, values: Mapping[str, np.ndarray]) -> np.ndarray:
        """Returns the model matrix, as [row, term]."""
        return np.concatenate(list(self._blocks(values)))

    def _blocks(self, values: Mapping[str, np.ndarray]) -> Iterator[np.ndarray]:
        x = np.column_stack([with_mark(column.predictor, values) for column in self.terms.columns])
        for start in range(0, len(x), BLOCK):
            rows = self.terms.completed(x[start : start + BLOCK])
            yield np.where(np.isnan(rows).any(axis=1)[:, None], np.nan, self.terms.expand(rows))
