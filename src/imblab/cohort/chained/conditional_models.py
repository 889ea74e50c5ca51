"""The models of chained equations: each draws one column's missing values, given all the others.

Their parameters are drawn from the posterior first, which makes the imputations proper (Rubin, 1987).
Each `draw` is one step of a Gibbs sampler, and starts from where the last one ended.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

DONORS = 5
_COMMON_SHARE = 0.1

_PRIOR_PRECISION = 1 / 2.5**2
"""The prior precision of a log odds ratio, for a level or a standard deviation.

It keeps a draw finite under separation.
"""
_RIDGE = 1e-5
"""A small ridge penalty for collinear terms, as in R's mice."""
_PRIOR_VARIANCE_BETWEEN_CENTRES = 0.1
"""The prior variance of the centres' intercepts, which has the weight of one centre."""
_MOST_STEPS = 30


class Rows(NamedTuple):
    """The rows of one imputation model, as masks."""

    known: np.ndarray
    """The rows to which the model is fitted."""
    wanted: np.ndarray
    """The rows whose values it draws."""


class Design:
    """The terms that predict: a constant first, and all of them near a standard deviation of 1."""

    def __init__(self, matrix: np.ndarray, clusters: Sequence[np.ndarray]) -> None:
        """`clusters` has for each set of random intercepts each row's centre or group, numbered from 0."""
        # Each draw replaces a column, so those lie along the memory.
        self.matrix = np.asfortranarray(matrix)
        self.rough = self.matrix.astype(np.float32)
        """The matrix in single precision, which suffices for a logistic model and halves its time."""
        self.gram = matrix.T @ matrix
        """The Gram matrix, matrixᵀ·matrix."""
        self.clusters = clusters

    def replace_columns(self, columns: slice | np.ndarray, new: np.ndarray) -> None:
        self.matrix[:, columns] = self.rough[:, columns] = new
        self.gram[columns] = new.T @ self.matrix
        self.gram[:, columns] = self.gram[columns].T

    def times(self, beta: np.ndarray, used: np.ndarray, *, roughly: bool = False) -> np.ndarray:
        """Returns the linear predictor, from the coefficients of the `used` terms."""
        whole = np.zeros(len(used))
        whole[used] = beta
        return self.rough @ whole.astype(np.float32) if roughly else self.matrix @ whole


class Cholesky:
    """A positive definite matrix of some terms, factorised as L·Lᵀ.

    It calls LAPACK itself, since SciPy's checks would take longer than the arithmetic.
    """

    def __init__(self, matrix: np.ndarray, used: np.ndarray, diagonal: np.ndarray) -> None:
        """Takes the `used` rows and columns, and adds `diagonal` to them."""
        block = matrix[used].T[used]
        block.flat[:: len(block) + 1] += diagonal
        self._root, failed = dpotrf(block.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            raise np.linalg.LinAlgError("Matrix is not positive definite")

    @classmethod
    def with_ridge(cls, gram: np.ndarray, used: np.ndarray, ridge: float) -> "Cholesky":
        return cls(gram, used, ridge * (gram.diagonal()[used] + 1))

    def solve(self, right: np.ndarray) -> np.ndarray:
        return dpotrs(self._root, right, lower=True)[0]

    def noise(self, rng: np.random.Generator) -> np.ndarray:
        """Returns a draw from the normal distribution that has this matrix as its precision."""
        return dtrtrs(self._root, rng.normal(size=len(self._root)), lower=True, trans=1)[0]


class _RandomIntercepts:
    """An intercept for each centre or group, from a normal distribution whose variance is drawn too."""

    def __init__(self, unit: np.ndarray) -> None:
        self._unit = unit
        self._modes = np.zeros(unit.max() + 1)
        self._variance = 1.0
        self.by_row = self._modes[unit]

    def draw(
        self,
        derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
        rng: np.random.Generator,
    ) -> None:
        """Draws new intercepts by Laplace's approximation, which is exact for a linear model.

        `derivatives` gives each row's score and information, were its intercept changed by so much. They
        are taken at the last mode: far out, where a draw may be, a logistic model has no information.
        """
        score, information = derivatives(self._modes[self._unit] - self.by_row)
        count = len(self._modes)
        known = np.bincount(self._unit, information, count)
        precision = known + 1 / self._variance
        step = (np.bincount(self._unit, score, count) - self._modes / self._variance) / precision
        # A logistic model's step can overshoot.
        self._modes += step.clip(-2, 2)
        values = self._modes + rng.normal(size=count) / np.sqrt(precision)
        self.by_row = values[self._unit]
        informed = values[known > 0]
        squares = informed @ informed + _PRIOR_VARIANCE_BETWEEN_CENTRES
        self._variance = squares / rng.chisquare(1 + len(informed))


def _sum_of(intercepts: Sequence[_RandomIntercepts]) -> np.ndarray | float:
    return sum((one.by_row for one in intercepts), 0.0)


class _DonorValues:
    """The values that a column's donors have."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.mean = values.mean()
        self.spread = values.std() or 1
        self._distinct, counts = np.unique(values, return_counts=True)
        self._borders = (self._distinct[1:] + self._distinct[:-1]) / 2
        self._common = self._distinct[counts >= _COMMON_SHARE * len(values)]

    def renewed(self, values: np.ndarray) -> "_DonorValues":
        """Returns those for the present values. Only in a block do donors have imputed ones, which change."""
        return self if np.array_equal(values, self.values) else _DonorValues(values)

    def shifted(self, donated: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """Returns the donors' value that is nearest to each shifted one. A common value, such as 0, stays."""
        nearest = self._distinct[self._borders.searchsorted(donated + shift)]
        return np.where((donated[:, None] == self._common).any(axis=1), donated, nearest)


class MeanMatching:
    """Predictive mean matching of type 1, with local residual draws (Morris, White and Royston, 2014).

    A donor is from the row's stratum, and lends its residual. Its value alone would pull patients with an
    extreme mean, who have no donor as extreme, towards the middle.
    """

    def __init__(
        self,
        design: Design,
        used: np.ndarray,
        rows: Rows,
        strata: Sequence[np.ndarray],
        donors: int,
    ) -> None:
        self._design = design
        self._used = used
        self._rows = rows
        self._unknown = np.flatnonzero(~rows.known)
        self._strata = [
            (np.flatnonzero(stratum & rows.known), np.flatnonzero(stratum & rows.wanted))
            for stratum in strata
        ]
        self._donors = donors
        self._given = _DonorValues(np.zeros(1))
        self._intercepts = list(map(_RandomIntercepts, design.clusters))

    def draw(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Returns new values for the wanted rows, given the present `values` of all rows."""
        design = self._design
        known, wanted = self._rows
        absent = design.matrix.T.take(self._unknown, axis=1)
        gram = Cholesky.with_ridge(design.gram - absent @ absent.T, self._used, _RIDGE)
        given = self._given = self._given.renewed(values[known])
        standardised = (values - given.mean) / given.spread
        target = known * (standardised - _sum_of(self._intercepts))
        beta = gram.solve((target @ design.matrix)[self._used])
        fitted = design.times(beta, self._used)
        residuals = known * (target - fitted)
        df = max(len(given.values) - len(beta), 1)
        variance = max(residuals @ residuals, 1e-12) / rng.chisquare(df)
        drawn = design.times(beta + np.sqrt(variance) * gram.noise(rng), self._used)

        def derivatives(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            mean = drawn + _sum_of(self._intercepts) + change
            return known * (standardised - mean) / variance, known / variance

        for one in self._intercepts:
            one.draw(derivatives, rng)
        intercepts = _sum_of(self._intercepts)
        fitted += intercepts
        drawn += intercepts
        new = values.copy()
        shift = np.zeros(len(values))
        for donors, patients in self._strata:
            chosen = donors[_near(fitted[donors], drawn[patients], self._donors, rng)]
            new[patients] = values[chosen]
            shift[patients] = given.spread * (drawn[patients] - fitted[chosen])
        return given.shifted(new[wanted], shift[wanted])


def _near(
    donors: np.ndarray, wanted: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Returns the place of one of the `count` nearest donors, for each wanted mean.

    Donors that tie have equal chances.
    """
    # Rounded first, so that the last bit, which differs between processors, does not order equal donors.
    donors = donors.round(9)
    order = donors.argsort()
    ascending = donors[order]
    width = min(2 * count, len(donors))
    first = (ascending.searchsorted(wanted) - count).clip(0, len(donors) - width)
    distances = np.abs(ascending[first[:, None] + np.arange(width)] - wanted[:, None])
    rank = rng.integers(min(count, width), size=len(wanted))
    chosen = first + distances.argsort(axis=1, kind="stable")[np.arange(len(wanted)), rank]
    if (ascending[1:] > ascending[:-1]).all():
        return order[chosen]
    # The quick sort orders equal donors differently on each processor.
    equals = (ascending.searchsorted(ascending[chosen], side) for side in ("left", "right"))
    return donors.argsort(kind="stable")[rng.integers(*equals)]


class _Logistic:
    """Whether a patient has one level, among the patients who are at risk of it."""

    def __init__(self, design: Design, used: np.ndarray, share: float) -> None:
        """`share` is roughly that of the patients at risk who have the level."""
        self._design = design
        self._used = used
        self._intercepts = list(map(_RandomIntercepts, design.clusters))
        self._prior = np.r_[1e-4, np.full(used.sum() - 1, _PRIOR_PRECISION)]
        self._beta = np.zeros(used.sum())
        self._beta[0] = np.log(share / (1 - share))
        self._information: Cholesky | None = None

    def probabilities(
        self, at_risk: np.ndarray, has_it: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Returns the level's probability for all rows, with coefficients from the normal approximation
        to their posterior.
        """
        information = self._move_to_the_mode(at_risk, has_it)
        drawn = self._beta + information.noise(rng)
        logit = self._design.times(drawn, self._used, roughly=True)

        def derivatives(change: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            risk = at_risk * _expit(logit + _sum_of(self._intercepts) + change)
            return has_it - risk, risk * (1 - risk)

        for one in self._intercepts:
            one.draw(derivatives, rng)
        return _expit(logit + _sum_of(self._intercepts))

    def _move_to_the_mode(self, at_risk: np.ndarray, has_it: np.ndarray) -> Cholesky:
        """Moves to the mode by Newton's method, and returns the information there.

        Between two draws, the mode moves by less than its own uncertainty. One step with the earlier
        information then suffices, and only a longer step renews that.
        """
        design = self._design
        renews = self._information is None
        for _ in range(_MOST_STEPS):
            risk = at_risk * _expit(
                design.times(self._beta, self._used, roughly=True) + _sum_of(self._intercepts)
            )
            if renews or self._information is None:
                weighted = design.matrix * np.sqrt(risk * (1 - risk), dtype=float)[:, None]
                self._information = Cholesky(weighted.T @ weighted, self._used, self._prior)
            score = ((has_it - risk).astype(np.float32) @ design.rough)[
                self._used
            ] - self._prior * self._beta
            step = self._information.solve(score)
            self._beta += step / max(1, np.abs(step).max() / 2)
            if step @ score < (1 if renews else 2 * len(step) + 10):
                break
            renews = True
        assert self._information is not None
        return self._information


class ContinuationRatios:
    """The imputation model of a category: a logistic regression for each level, among the patients who
    have no earlier one.

    With two levels, that is one logistic regression.
    """

    def __init__(
        self, design: Design, used: np.ndarray, rows: Rows, given: np.ndarray, ordered: bool
    ) -> None:
        """`given` has the values that are known, and NaN for the rest."""
        self._rows = rows
        levels, counts = np.unique(given[~np.isnan(given)], return_counts=True)
        order = np.arange(len(levels)) if ordered else np.argsort(-counts, kind="stable")
        self._levels = levels[order]
        counts = counts[order]
        self._models = [
            _Logistic(design, used, (counts[place] + 0.5) / (counts[place:].sum() + 1))
            for place in range(len(levels) - 1)
        ]

    def draw(self, values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Returns new values for the wanted rows, given the present `values` of all rows."""
        known, wanted = self._rows
        new = np.full(wanted.sum(), self._levels[-1])
        undecided = np.ones(len(new), bool)
        at_risk = known & np.isin(values, self._levels)
        for level, model in zip(self._levels, self._models, strict=False):
            has_it = at_risk & (values == level)
            gets_it = undecided & (
                rng.random(len(new)) < model.probabilities(at_risk, has_it, rng)[wanted]
            )
            new[gets_it] = level
            undecided &= ~gets_it
            at_risk &= ~has_it
        return new


def _expit(logit: np.ndarray) -> np.ndarray:
    """Returns the inverse logit in single precision."""
    return 1 / (1 + np.exp(-logit.clip(-30, 30), dtype=np.float32))
