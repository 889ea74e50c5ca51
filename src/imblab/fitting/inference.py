"""Standard errors and 95% intervals of a model's coefficients, and of contrasts between patients."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from imblab.cohort.terms import Terms
from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import LinearFit, expit
from imblab.core.measures.intervals import Z
from imblab.core.models import firth
from imblab.validation.rubin import barnard_rubin_df, fraction_of_missing_information, missing_share

_MOST_WORK_TO_PROFILE = 1e9
"""Rows × terms³. Each end of each interval costs several fits."""
_MOST_STEPS = 30
_CLOSE_ENOUGH = 1e-4


@dataclass(frozen=True)
class Inference:
    """The estimates, covariance and confidence intervals for the intercept and then each term.

    NaN where there is no honest figure.
    """

    beta: np.ndarray
    covariance: np.ndarray
    ends: np.ndarray
    """The confidence limits, as [coefficient, lower or upper]."""
    df: float
    """The degrees of freedom if the data were complete: the rows less the coefficients, or the groups
    less 1.
    """
    method: str
    """none, wald, profile or robust."""
    between: np.ndarray | None = None
    """After multiple imputation: the coefficients' covariance between the imputations."""
    imputations: int = 0

    @property
    def within(self) -> np.ndarray:
        if self.between is None:
            return self.covariance
        return self.covariance - (1 + 1 / self.imputations) * self.between

    def degrees_of_freedom(self, variance: np.ndarray, between: np.ndarray) -> np.ndarray:
        """Returns the degrees of freedom of contrasts with these variances, in all and between the
        imputations.
        """
        if not self.imputations:
            return np.full(len(variance), self.df if self.method == "robust" else np.inf)
        return barnard_rubin_df(self._missing_share(variance, between), self.imputations, self.df)

    def _missing_share(self, variance: np.ndarray, between: np.ndarray) -> np.ndarray:
        within = variance - (1 + 1 / self.imputations) * between
        return missing_share(within, between, self.imputations)

    def _about_the_imputation(self) -> dict[str, np.ndarray]:
        if self.between is None:
            return {}
        variances = self.covariance.diagonal(), self.between.diagonal()
        df = self.degrees_of_freedom(*variances)
        return {
            "df": df,
            "fmi": fraction_of_missing_information(self._missing_share(*variances), df),
        }

    @property
    def dropped(self) -> np.ndarray:
        """Whether each term is determined by the earlier ones, and so has no coefficient."""
        return (self.beta == 0) & np.isnan(self.covariance.diagonal())

    def table(self, terms: Terms) -> pd.DataFrame:
        steps = np.array([1.0, *(column.step for column in terms.columns for _ in column.names)])
        steps = np.r_[steps, np.ones(len(self.beta) - len(steps))]
        # Such a term's own odds ratio is that where the other predictor is 0, which may be no patient.
        multiplied = {
            name
            for one in terms.products
            for part in (one, one.first, one.second)
            for name in part.names
        }
        shown = np.where([name in multiplied for name in ["", *terms.names]], np.nan, steps)
        with np.errstate(over="ignore"):
            odds_ratio = np.exp(shown * self.beta)
            lower, upper = np.exp(shown * self.ends.T)
        return pd.DataFrame(
            {
                "term": ["(intercept)", *terms.names],
                "coefficient": self.beta,
                "se": np.sqrt(self.covariance.diagonal()),
                "odds_ratio": np.where(self.dropped, np.nan, odds_ratio),
                "lower": lower,
                "upper": upper,
                "step": steps,
            }
            | self._about_the_imputation()
        )

    def contrasts(self, places: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """Returns the log odds ratio for each row of changes in some terms, as [row, estimate or lower
        or upper].
        """
        estimate = changes @ self.beta[places]
        if changes.shape[1] == 1:
            return np.column_stack([estimate, np.sort(changes * self.ends[places], axis=1)])
        kept = ~self.dropped[places]
        changes = changes[:, kept]
        block = np.ix_(places[kept], places[kept])
        variance, between = (
            np.einsum("ij,jk,ik->i", changes, matrix[block], changes).clip(0)
            for matrix in (
                self.covariance,
                0 * self.covariance if self.between is None else self.between,
            )
        )
        half_width = stdtrit(self.degrees_of_freedom(variance, between), 0.975) * np.sqrt(variance)
        return np.column_stack([estimate, estimate - half_width, estimate + half_width])


def infer(model: str, fit: LinearFit, data: Dataset, may_profile: bool = True) -> Inference:
    """Returns the covariance and confidence intervals: Wald's, cluster-robust ones where there are
    groups, or for Firth's model those of the profile penalised likelihood (Heinze and Schemper, 2002).

    `data` has the model's terms. Ridge's coefficients are biased on purpose, and get no intervals.
    """
    beta = np.r_[fit.intercept, fit.coefficients]
    covariance = np.full((len(beta), len(beta)), np.nan)
    if model == "ridge" or not fit.converged:
        return Inference(beta, covariance, np.full((len(beta), 2), np.nan), np.nan, "none")
    design, kept, mean, sd = firth.standardised(data)
    # From the standardised coefficients to those of the terms as they are.
    back = np.diag(np.r_[1, 1 / sd])
    back[0, 1:] = -mean / sd
    places = np.flatnonzero(np.r_[True, kept])
    standard = np.linalg.solve(back, beta[places])
    if model == "firth":
        # The information is that at Firth's own estimate, before its intercept is corrected.
        standard = firth.maximise(design, data.y, data.weights, standard)[0]
    inverse = np.linalg.inv(
        firth.FirthIterate.at(standard, design, data.y, data.weights).information
    )
    estimated = back @ inverse @ back.T
    critical_value = Z
    df = max(1, data.rows - len(places))
    method = "wald"
    if data.group is not None:
        scores = design * (data.y - expit(design @ standard))[:, None]
        estimated, df = _robust(estimated, scores @ inverse @ back.T, data.group)
        critical_value = float(stdtrit(df, 0.975))
        method = "robust"
    covariance[np.ix_(places, places)] = estimated
    ends = beta[:, None] + np.outer(
        np.sqrt(covariance.diagonal()), [-critical_value, critical_value]
    )
    is_affordable = data.rows * len(places) ** 3 <= _MOST_WORK_TO_PROFILE
    if (model, method) == ("firth", "wald") and may_profile and is_affordable:
        method = "profile"
        for j in range(1, len(places)):
            ends[places[j]] = _profile(design, data.y, standard, inverse, j) / sd[j - 1]
    return Inference(beta, covariance, ends, df, method)


def pooled_inference(each: Sequence[Inference]) -> Inference:
    """Pools the imputations' inferences by Rubin's rules, with the degrees of freedom of Barnard and
    Rubin.
    """
    count = len(each)
    betas = np.array([one.beta for one in each])
    between = np.cov(betas, rowvar=False)
    total = np.mean([one.covariance for one in each], axis=0) + (1 + 1 / count) * between
    method = "none" if any(one.method == "none" for one in each) else each[0].method
    pooled = Inference(betas.mean(axis=0), total, each[0].ends, each[0].df, method, between, count)
    df = pooled.degrees_of_freedom(total.diagonal(), between.diagonal())
    half_width = stdtrit(df, 0.975) * np.sqrt(total.diagonal())
    return replace(pooled, ends=pooled.beta[:, None] + np.outer(half_width, [-1, 1]))


def _robust(plain: np.ndarray, influences: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, int]:
    """Returns the cluster-robust (sandwich) covariance, and its degrees of freedom.

    With few groups a sandwich is often too small, so no variance is less than the model-based one.
    """
    sums = pd.DataFrame(influences).groupby(group).sum().to_numpy()
    sandwich = sums.T @ sums * len(sums) / max(1, len(sums) - 1)
    scale = np.sqrt(np.maximum(1, plain.diagonal() / sandwich.diagonal().clip(1e-300)))
    return sandwich * np.outer(scale, scale), len(sums) - 1


def _profile(
    x: np.ndarray, y: np.ndarray, best: np.ndarray, inverse: np.ndarray, j: int
) -> np.ndarray:
    """Returns one coefficient's confidence limits: where the profile of Firth's penalised deviance lies
    Z² above its lowest.

    The root of that excess is nearly linear in the coefficient, so the secant method needs few fits.
    """
    weight = np.ones(len(y))
    ends = np.full(2, np.nan)
    highest = firth.FirthIterate.at(best, x, y, weight).objective
    direction = inverse[j] / inverse[j, j]
    for side, sign in enumerate((-1, 1)):
        beta = best
        last = (0.0, 0.0)
        step = min(Z * np.sqrt(inverse[j, j]), 1.0)
        inside = 0.0
        outside = np.inf
        for _ in range(_MOST_STEPS):
            start = beta + direction * (best[j] + sign * step - beta[j])
            beta = firth.maximise(x, y, weight, start, held=j)[0]
            root = np.sqrt(
                2 * max(0, highest - firth.FirthIterate.at(beta, x, y, weight).objective)
            )
            inside, outside = (step, outside) if root < Z else (inside, step)
            guess = step + (Z - root) * (step - last[0]) / ((root - last[1]) or 1e-9)
            if abs(root - Z) < _CLOSE_ENOUGH:
                ends[side] = best[j] + sign * guess
                break
            last = (step, root)
            limit = min(outside, 3 * step)
            step = guess if inside < guess < limit else (inside + limit) / 2
    return ends
