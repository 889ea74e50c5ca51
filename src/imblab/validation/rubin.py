"""Rubin's rules (1987), which combine the analyses of several imputed data sets."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtrc, ndtri, stdtrit

from imblab.core.measures.measure import LINEAR, Scale


def missing_share(within: Any, between: Any, count: int) -> Any:
    """λ: the share of the total variance that the missing values cause."""
    added = (1 + 1 / count) * between
    return added / np.maximum(within + added, np.finfo(float).tiny)


def barnard_rubin_df(share: Any, count: int, complete_df: float) -> Any:
    """Returns the degrees of freedom of Barnard and Rubin (1999), from λ."""
    inverse = np.square(share) / (count - 1)
    if np.isinf(complete_df):
        return 1 / np.maximum(inverse, 1e-12)
    observed = (complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)
    return 1 / (inverse + 1 / observed)


def fraction_of_missing_information(share: Any, df: Any) -> Any:
    return share + (1 - share) * 2 / (df + 3)


def pooled_variance(values: np.ndarray, variances: np.ndarray) -> tuple[float, float]:
    """Returns the pooled estimate and its total variance."""
    between = values.var(ddof=1) if len(values) > 1 else 0.0
    return float(values.mean()), float(variances.mean() + (1 + 1 / len(values)) * between)


def pooled_interval(figures: Any, scale: Scale = LINEAR, alpha: float = 0.05) -> np.ndarray:
    """Pools each imputation's estimate, lower end and upper end into one estimate and interval.

    Each side of an interval stands for a standard error on the measure's scale. So an interval that
    is not symmetric stays so, and one that no imputation changes stays as it is.
    """
    figures = np.asarray(figures, float)
    count = len(figures)
    is_constant = (np.equal(figures, figures[0]) | np.isnan(figures)).all()
    if count == 1 or (is_constant and not np.isnan(figures[:, 0]).any()):
        return figures.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        linked = scale.link(figures)
    if not (np.isfinite(linked) | np.isnan(figures)).all():
        scale, linked = LINEAR, figures
    values = linked[:, 0]
    within = (((linked[:, 1:] - values[:, None]) / ndtri(1 - alpha / 2)) ** 2).mean(axis=0)
    between = values.var(ddof=1)
    df = barnard_rubin_df(missing_share(within, between, count), count, np.inf)
    half_widths = stdtrit(df, 1 - alpha / 2) * np.sqrt(within + (1 + 1 / count) * between)
    return scale.inverse(values.mean() + np.r_[0, half_widths * [-1, 1]])


def pooled_p_value(p_values: Sequence[float], df: int) -> float:
    """Returns that of D2 (Li, Meng, Raghunathan and Rubin, 1991), from χ² tests with so many df."""
    count = len(p_values)
    if count == 1:
        return p_values[0]
    statistics = chdtri(df, np.clip(p_values, 1e-300, 1))
    increase = max((1 + 1 / count) * np.sqrt(statistics).var(ddof=1), 1e-6)
    ratio = (statistics.mean() / df - (count + 1) / (count - 1) * increase) / (1 + increase)
    denominator_df = df ** (-3 / count) * (count - 1) * (1 + 1 / increase) ** 2
    return float(fdtrc(df, denominator_df, np.maximum(ratio, 0)))


def d1_test(
    beta: np.ndarray, within: np.ndarray, between: np.ndarray, count: int, complete_df: float
) -> tuple[float, float]:
    """Returns the Wald statistic of D1 (Li, Raghunathan and Rubin, 1991), which is F times the number of
    terms, and F's denominator df by Reiter (2007).
    """
    terms = len(beta)
    increase = max((1 + 1 / count) * np.trace(np.linalg.solve(within, between)) / terms, 1e-12)
    statistic = float(beta @ np.linalg.solve(within, beta) / (1 + increase))
    t = terms * (count - 1)
    if t <= 4:
        return statistic, min(complete_df, t * (1 + 1 / terms) * (1 + 1 / increase) ** 2 / 2)
    a = increase * t / (t - 2)
    adjusted = (complete_df + 1) / (complete_df + 3) * complete_df
    c1 = adjusted - 2 * (1 + a)
    c2 = adjusted - 4 * (1 + a)
    if c2 <= 0:
        # Reiter's expansion needs more df than a few groups give.
        return statistic, float(barnard_rubin_df(increase / (1 + increase), t + 1, complete_df))
    parts = c1 / ((1 + a) ** 2 * c2) + 8 * c1 / ((1 + a) * c2**2) + 4 / ((1 + a) * c2)
    parts += 4 / (c2 * c1) + 16 * c1 / c2**3 + 8 / c2**2
    return statistic, 4 + 1 / (1 / c2 + a**2 * parts / (t - 4))
