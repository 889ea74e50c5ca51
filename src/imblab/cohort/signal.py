"""How much a cohort's predictors say of its outcome. The audit and the plan both size from this."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from imblab.cohort.checks.identifiers import FEWEST_PEOPLE
from imblab.cohort.cohort import Cohort
from imblab.cohort.terms import Terms
from imblab.core.data.dataset import Dataset, aliased_columns
from imblab.core.data.prediction import expit
from imblab.core.measures.sample_size import cox_snell, riley_sizes
from imblab.core.models.firth import firth_fit
from imblab.errors import MethodFailure

_FEW_VISITS, _ALIKE = 10, 0.3
"""Groups are patients if they have few rows each, or if the predictors correlate so within them."""
_FAINTEST_AUROC = 0.55
"""Stands in where a cohort shows no signal at all, for which no size would be enough."""


@dataclass(frozen=True)
class SignalStrength:
    """Firth's regression on all rows. Where groups are patients, each patient's rows share a weight of 1."""

    model_terms: Terms
    data: Dataset
    """Raw values with their gaps filled, and the weights."""
    weight: np.ndarray
    terms: int
    logit: np.ndarray
    null_chi_squared: float
    """What noise adds to a fit's χ²: the number of terms, if the rows are independent."""

    @property
    def patients(self) -> int:
        return round(self.weight.sum())

    @property
    def event_fraction(self) -> float:
        return float(np.average(self.data.y, weights=self.weight))

    @cached_property
    def chi_squared(self) -> float:
        return chi_squared(self.data.y * 1.0, expit(self.logit), self.weight)

    @property
    def found(self) -> bool:
        return self.chi_squared > self.null_chi_squared

    @property
    def overfitting(self) -> float:
        """The share of the fit that noise alone would give."""
        return self.null_chi_squared / self.chi_squared if self.found else 1.0

    @cached_property
    def r2(self) -> float:
        """Cox and Snell's, without the part that is overfitting."""
        if not self.found:
            return cox_snell(_FAINTEST_AUROC, self.event_fraction)
        return 1 - float(np.exp((self.null_chi_squared - self.chi_squared) / self.patients))

    @property
    def formula_n(self) -> int:
        return max(riley_sizes(self.r2, max(1, self.terms), self.event_fraction))


def signal_of(cohort: Cohort) -> SignalStrength:
    model_terms = Terms.learn(cohort.predictors, cohort.data.x)
    data = Dataset(model_terms.completed(cohort.data.x), cohort.data.y, group=cohort.data.group)
    weight = np.ones(data.rows)
    x = model_terms.expand(data.x)
    if data.group is not None and _are_patients(data.group, data.x):
        weight /= np.bincount(data.group)[data.group]
    x = x[:, ~aliased_columns(x)]
    logit = np.full(data.rows, np.log(data.events / (data.rows - data.events)))
    terms = x.shape[1]
    # With so many terms, even a perfect fit's χ² would be no more than chance gives.
    if not 0 < terms < chi_squared(data.y * 1.0, data.y * 1.0, weight):
        return SignalStrength(model_terms, data, weight, terms, logit, terms)
    try:
        logit = firth_fit(Dataset(x, data.y, weight)).quick_logit(x)
    except MethodFailure:
        return SignalStrength(model_terms, data, weight, terms, logit, terms)
    effect = 1.0 if data.group is None else _design_effect(x, data, weight, expit(logit))
    return SignalStrength(model_terms, data, weight, terms, logit, terms * effect)


def _are_patients(group: np.ndarray, x: np.ndarray) -> bool:
    """Whether the groups are patients, and not centres whose rows are patients themselves."""
    sizes = np.bincount(group)
    count = np.count_nonzero(sizes)
    centred = (x - x.mean(axis=0))[:, np.ptp(x, axis=0) > 0]
    if count < FEWEST_PEOPLE or len(group) <= _FEW_VISITS * count:
        return bool(count >= FEWEST_PEOPLE)
    between = [
        np.bincount(group, column) ** 2 @ (1 / sizes.clip(1)) / (column @ column)
        for column in centred.T
    ]
    return bool(np.median(between) > _ALIKE)


def _design_effect(x: np.ndarray, data: Dataset, weight: np.ndarray, risk: np.ndarray) -> float:
    """The variance of the score when groups are the units, over that when the weighted rows are."""
    variance = weight * risk * (1 - risk)
    centred = x - variance @ x / variance.sum()
    values, vectors = np.linalg.eigh(centred.T * variance @ centred)
    scores = (
        centred @ (vectors / np.sqrt(values.clip(1e-12 * values[-1]))) * (data.y - risk)[:, None]
    )
    grouped = sum(
        np.square(np.bincount(np.asarray(data.group), weight * score)).sum() for score in scores.T
    )
    return max(
        float(grouped / (weight @ np.square(scores).sum(axis=1))), weight @ weight / weight.sum()
    )


def chi_squared(y: np.ndarray, risk: np.ndarray, weight: np.ndarray) -> float:
    """The likelihood ratio's, against the model without predictors. `y` may hold chances of an event."""
    fraction = np.average(y, weights=weight)
    risk = risk.clip(1e-15, 1 - 1e-15)
    return 2 * float(
        weight @ (xlogy(y, risk / fraction) + xlogy(1 - y, (1 - risk) / (1 - fraction)))
    )
