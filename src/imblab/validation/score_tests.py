"""Score tests for miscalibration that no new intercept and slope would remove."""

import numpy as np
from scipy.special import chdtrc, fdtrc

from imblab.core.data.dataset import aliased_columns
from imblab.core.data.prediction import expit
from imblab.core.data.splines import KNOT_QUANTILES, spline_terms
from imblab.core.measures.intervals import degrees_of_freedom
from imblab.core.measures.scored import Scored

_FEWEST = 10
NONLINEAR_TERMS = 2
"""The number of non-linear terms in a spline with four knots."""


def nonlinearity_p_value(scored: Scored) -> float:
    """Returns the p-value of the score test for adding a restricted cubic spline to the calibration line.

    The spline has four knots. NaN where there is no line, or too few events or risks for a curve.
    """
    logit = scored.prediction.logit - scored.shift
    knots = np.quantile(logit, KNOT_QUANTILES[4])
    if not np.diff(knots).all():
        knots = np.quantile(np.unique(logit), KNOT_QUANTILES[4])
    if scored.test.smaller_class_size < _FEWEST or not np.diff(knots).all():
        return np.nan
    return score_test_p_value(scored, np.column_stack(spline_terms(logit, knots)))


def score_test_p_value(scored: Scored, added: np.ndarray) -> float:
    """Returns the p-value of Rao's score test (1948) for adding these columns to the calibration line."""
    a, b = scored.tally.calibration_line
    logit = scored.prediction.logit - scored.shift
    terms = np.column_stack([logit, added])
    extra = terms[:, ~aliased_columns(terms)][:, 1:]
    count = extra.shape[1]
    if not count or np.isnan(b):
        return np.nan
    extra = extra / extra.std(axis=0)
    risk = expit(a + b * logit)
    line = np.column_stack([np.ones(len(logit)), logit])
    root = np.sqrt(risk * (1 - risk))[:, None]
    extra = extra - line @ np.linalg.lstsq(line * root, extra * root)[0]
    scores = extra * (scored.y - risk)[:, None]
    total = scores.sum(axis=0)
    alone = total @ np.linalg.pinv((extra * root).T @ (extra * root)) @ total
    if scored.test.group is None:
        return float(chdtrc(count, alone))
    # Hotelling's test of the groups' scores. Groups never add evidence to what their rows give.
    by_group = np.column_stack([np.bincount(scored.test.group, score) for score in scores.T])
    by_group = by_group[np.unique(scored.test.group)] - total / len(np.unique(scored.test.group))
    grouped = total @ np.linalg.pinv(by_group.T @ by_group) @ total
    df = degrees_of_freedom(scored.test)
    ratio = grouped * (df + 1 - count) / (count * (df + 1))
    return float(np.maximum(fdtrc(count, df + 1 - count, ratio), chdtrc(count, alone)))
