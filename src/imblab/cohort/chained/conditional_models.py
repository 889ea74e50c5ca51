"""The models of chained equations: each draws one column's missing values, given all the others.

Their parameters are drawn from the posterior first, which makes the imputations proper (Rubin, 1987).
Each `draw` is one step of a Gibbs sampler, and starts from where the last one ended.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

DONORS = 5
_FEWEST_DONORS_OF_AN_OUTCOME = 10
_PRIOR_PRECISION = 1 / 2.5**2
"""The prior precision of a log odds ratio, for a level or a standard deviation.

It keeps a draw finite under separation.
"""
_RIDGE = 1e-5
"""A small ridge penalty for collinear terms, as in R's mice."""
_PRIOR_VARIANCE_BETWEEN_CENTRES = 0.1
"""The prior variance of the centres' intercepts, which has the weight of one centre."""
_MOST_STEPS = 30


@dataclass
class Design:
    """The terms that predict: a constant first, and all of them near a standard deviation of 1."""

    matrix: np.ndarray
    gram: np.ndarray
    """The Gram matrix, matrixᵀ·matrix."""
    centre: np.ndarray | None
    """Each row's centre, numbered from 0."""

    @cached_property
    def rough(self) -> np.ndarray:
        """The matrix in single precision, which suffices for a logistic model and halves its time."""
        return self.matrix.astype(np.float32)

    def replace_rows(self, rows: np.ndarray, new: np.ndarray) -> None:
        old = self.matrix[rows]
        self.gram += new.T @ new - old.T @ old
        self.matrix[rows] = self.rough[rows] = new

    def times(self, beta: np.ndarray, used: np.ndarray, *, roughly: bool = False) -> np.ndarray:
        """Returns the linear predictor, from the coefficients of the `used` terms."""
        whole = np.zeros(len(used))
        whole[used] = beta
        return self.rough @ whole.astype(np.float32) if roughly else self.matrix @ whole


class _RandomIntercepts:
    """An intercept for each centre, from a normal distribution whose variance is drawn too."""

    def __init__(self, centre: np.ndarray | None) -> None:
        self._centre = centre
        self._values = np.zeros(0 if centre is None else centre.max() + 1)
        self._variance = 1.0

    @property
    def by_row(self) -> np.ndarray | float:
        return 0.0 if self._centre is None else self._values[self._centre]

    def draw(self, score: np.ndarray, information: np.ndarray, rng: np.random.Generator) -> None:
        """Draws new intercepts from each row's score and information at the present intercepts, by
        Laplace's approximation.
        """
        if self._centre is None:
            return
        count = len(self._values)
        known = np.bincount(self._centre, information, count)
        precision = known + 1 / self._variance
        step = (np.bincount(self._centre, score, count) - self._values / self._variance) / precision
        # A logistic model's step can overshoot. A centre without values has no likelihood to stop it.
        step = np.where(known > 0, step.clip(-2, 2), step)
        self._values += step + rng.normal(size=count) / np.sqrt(precision)
        squares = self._values[known > 0] @ self._values[known > 0]
        self._variance = (squares + _PRIOR_VARIANCE_BETWEEN_CENTRES) / rng.chisquare(
            1 + np.count_nonzero(known)
        )


class MeanMatching:
    """Predictive mean matching (Little, 1988), of type 1 and with five donors, as in mice."""

    def __init__(
        self, design: Design, used: np.ndarray, values: np.ndarray, y: np.ndarray | None
    ) -> None:
        """Prepares the model of one column.

        With `y`, a donor has the patient's own outcome. A mean alone would flatten a spline's curve.
        """
        self._design = design
        self._used = used
        self._values = values
        self._known = ~np.isnan(values)
        known = values[self._known]
        self._target = np.nan_to_num((values - known.mean()) / (known.std() or 1))
        self._centres = _RandomIntercepts(design.centre)
        self._strata = [np.ones(len(values), bool)]
        if (
            y is not None
            and np.bincount(y[self._known], minlength=2).min() >= _FEWEST_DONORS_OF_AN_OUTCOME
        ):
            self._strata = [y, ~y]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        design = self._design
        known = self._known
        absent = design.matrix[~known]
        gram = (design.gram - absent.T @ absent)[np.ix_(self._used, self._used)]
        root = np.linalg.cholesky(gram + np.diag(_RIDGE * gram.diagonal() + _RIDGE))
        target = known * (self._target - self._centres.by_row)
        beta = cho_solve((root, True), (target @ design.matrix)[self._used])
        fitted = design.times(beta, self._used)
        residuals = known * (target - fitted)
        variance = max(residuals @ residuals, 1e-12) / rng.chisquare(
            max(known.sum() - len(beta), 1)
        )
        noise = solve_triangular(root.T, rng.normal(size=len(beta)))
        drawn = design.times(beta + np.sqrt(variance) * noise, self._used)
        self._centres.draw(known * (target - drawn) / variance, known / variance, rng)
        means = np.where(known, fitted, drawn) + self._centres.by_row
        values = self._values.copy()
        for stratum in self._strata:
            donors = np.flatnonzero(stratum & known)
            patients = np.flatnonzero(stratum & ~known)
            values[patients] = values[donors[_near(means[donors], means[patients], rng)]]
        return values[~known]


def _near(donors: np.ndarray, wanted: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Returns the place of one of the nearest donors, for each wanted mean.

    Donors that tie have equal chances.
    """
    order = np.argsort(donors)
    ascending = donors[order].round(9)
    width = min(2 * DONORS, len(donors))
    first = (np.searchsorted(ascending, wanted) - DONORS).clip(0, len(donors) - width)
    distances = np.abs(ascending[first[:, None] + np.arange(width)] - wanted[:, None])
    rank = rng.integers(min(DONORS, width), size=len(wanted))
    chosen = ascending[first + np.argsort(distances, axis=1)[np.arange(len(wanted)), rank]]
    return order[
        rng.integers(
            np.searchsorted(ascending, chosen), np.searchsorted(ascending, chosen, "right")
        )
    ]


class _Logistic:
    """Whether a patient has one level, among the patients who are `at_risk` of it."""

    def __init__(
        self, design: Design, used: np.ndarray, at_risk: np.ndarray, has_it: np.ndarray
    ) -> None:
        self._design = design
        self._used = used
        self._at_risk = at_risk
        self._has_it = has_it
        self._centres = _RandomIntercepts(design.centre)
        self._prior = np.r_[1e-4, np.full(used.sum() - 1, _PRIOR_PRECISION)]
        self._beta = np.zeros(used.sum())
        self._beta[0] = np.log((has_it.sum() + 0.5) / (at_risk.sum() - has_it.sum() + 0.5))
        self._root: np.ndarray | None = None

    def probabilities(self, rng: np.random.Generator) -> np.ndarray:
        """Returns the level's probability for all rows, with coefficients from the normal approximation
        to their posterior.
        """
        root = self._move_to_the_mode()
        drawn = self._beta + solve_triangular(
            root.T, rng.normal(size=len(root)), check_finite=False
        )
        logit = self._design.times(drawn, self._used, roughly=True)
        if self._design.centre is not None:
            risk = self._at_risk * _expit(logit + self._centres.by_row)
            self._centres.draw(self._has_it - risk, risk * (1 - risk), rng)
        return _expit(logit + self._centres.by_row)

    def _move_to_the_mode(self) -> np.ndarray:
        """Moves to the mode by Newton's method, and returns the Cholesky factor of the information.

        Between two draws, the mode moves by less than its own uncertainty. One step with the earlier
        information then suffices, and only a longer step renews that.
        """
        design = self._design
        renews = self._root is None
        for _ in range(_MOST_STEPS):
            risk = self._at_risk * _expit(
                design.times(self._beta, self._used, roughly=True) + self._centres.by_row
            )
            if renews or self._root is None:
                weighted = design.matrix * np.sqrt(risk * (1 - risk), dtype=float)[:, None]
                information = (weighted.T @ weighted)[np.ix_(self._used, self._used)]
                self._root = np.linalg.cholesky(information + np.diag(self._prior))
            score = ((self._has_it - risk).astype(np.float32) @ design.rough)[
                self._used
            ] - self._prior * self._beta
            step = cho_solve((self._root, True), score, check_finite=False)
            self._beta += step / max(1, np.abs(step).max() / 2)
            if step @ score < (1 if renews else 2 * len(step) + 10):
                break
            renews = True
        assert self._root is not None
        return self._root


class ContinuationRatios:
    """The imputation model of a category: a logistic regression for each level, among the patients who
    have no earlier one.

    With two levels, that is one logistic regression.
    """

    def __init__(self, design: Design, used: np.ndarray, values: np.ndarray, ordered: bool) -> None:
        self._absent = np.isnan(values)
        levels, counts = np.unique(values[~self._absent], return_counts=True)
        self._levels = levels if ordered else levels[np.argsort(-counts, kind="stable")]
        self._models = [
            _Logistic(design, used, np.isin(values, self._levels[place:]), values == level)
            for place, level in enumerate(self._levels[:-1])
        ]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        values = np.full(self._absent.sum(), self._levels[-1])
        undecided = np.ones(len(values), bool)
        for level, model in zip(self._levels, self._models, strict=False):
            has_it = undecided & (rng.random(len(values)) < model.probabilities(rng)[self._absent])
            values[has_it] = level
            undecided &= ~has_it
        return values


def _expit(logit: np.ndarray) -> np.ndarray:
    """Returns the inverse logit in single precision."""
    return 1 / (1 + np.exp(-logit.clip(-30, 30), dtype=np.float32))
