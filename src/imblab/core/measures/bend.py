"""Is a calibration curve bent, in a way that no intercept and slope could straighten?"""

import numpy as np
from scipy.special import chdtrc, fdtrc

from imblab.core.data.dataset import aliased_columns
from imblab.core.data.prediction import expit
from imblab.core.data.splines import KNOT_QUANTILES, spline_terms
from imblab.core.measures.intervals import degrees_of_freedom
from imblab.core.measures.scored import Scored

_FEWEST = 10


def chance_of_the_bend(use: Scored) -> float:
    """The p-value of the score test for adding a spline of the logit to the calibration line.

    The spline has four knots. NaN where there is no line, or too few events or risks for a curve.
    """
    (a, b), logit = use.tally.calibration_line, use.prediction.logit - use.shift
    knots = np.quantile(logit, KNOT_QUANTILES[4])
    if not np.diff(knots).all():
        knots = np.quantile(np.unique(logit), KNOT_QUANTILES[4])
    if np.isnan(b) or use.test.smaller_class_size < _FEWEST or not np.diff(knots).all():
        return np.nan
    terms = np.column_stack([logit, *spline_terms(logit, knots)])
    bends = terms[:, ~aliased_columns(terms)][:, 1:]
    if not (count := bends.shape[1]):
        return np.nan
    risk, line = expit(a + b * logit), np.column_stack([np.ones(len(logit)), logit])
    root = np.sqrt(risk * (1 - risk))[:, None]
    bends = bends - line @ np.linalg.lstsq(line * root, bends * root)[0]
    scores = bends * (use.y - risk)[:, None]
    total = scores.sum(axis=0)
    alone = total @ np.linalg.pinv((bends * root).T @ (bends * root)) @ total
    if use.test.group is None:
        return float(chdtrc(count, alone))
    # Hotelling's test of the groups' scores. Groups never add evidence to what their rows give.
    by_group = np.column_stack([np.bincount(use.test.group, score) for score in scores.T])
    by_group = by_group[np.unique(use.test.group)] - total / len(np.unique(use.test.group))
    grouped, freedom = (
        total @ np.linalg.pinv(by_group.T @ by_group) @ total,
        degrees_of_freedom(use.test),
    )
    ratio = grouped * (freedom + 1 - count) / (count * (freedom + 1))
    return float(np.maximum(fdtrc(count, freedom + 1 - count, ratio), chdtrc(count, alone)))
