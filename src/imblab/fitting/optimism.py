"""Harrell's bootstrap: a model's optimism, and the instability of its risks."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imblab.core.data.folds import Fold
from imblab.core.data.prediction import FLAT_LOGITS, expit
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.measure import LOG, Scale
from imblab.core.measures.scored import Counted
from imblab.core.measures.tally import Tally
from imblab.core.parallel import Workers
from imblab.errors import MethodFailure
from imblab.fitting.development import IMPUTATIONS_IN_A_RESAMPLE, DevelopedModel, Development
from imblab.validation.estimate import Estimate
from imblab.validation.instability import RiskRanges
from imblab.validation.resampling import BootstrapSamples, for_each_fold

METRICS = ("auroc", "brier", "calibration_intercept", "calibration_slope")
FEWEST_FOR_AN_INTERVAL = 20
_ENOUGH_FOR_AN_ESTIMATE, _ENOUGH_FOR_AN_INTERVAL = 0.5, 0.9
"""The shares of the resamples' models that must have a measure, as a constant one has no slope."""
_LEAST_SIGNAL = 0.25
_INSIDE = {"auroc": (1e-4, 1 - 1e-4), "brier": (1e-6, 1.0)}
"""A perfect model has no place on the scale of these two."""


@dataclass(frozen=True)
class Bootstrap:
    """The bootstrap validation of a model: its optimism-corrected measures and the instability of its
    risks.
    """

    table: pd.DataFrame
    stability: pd.DataFrame
    requested: int
    failures: Counter[str]
    """The resamples that gave no model, by their cause."""

    @property
    def used(self) -> int:
        return self.requested - self.failures.total()

    @property
    def instability(self) -> tuple[float, float]:
        """The instability of the risks, in percentage points: the patients' mean, and their 95th
        percentile.
        """
        points = 100 * self.stability["instability"]
        return points.mean(), points.quantile(0.95)


def bootstrap(
    development: Development, final: DevelopedModel, count: int, workers: Workers, progress: bool
) -> Bootstrap:
    """Returns the optimism-corrected measures (Harrell, Lee and Mark, 1996), and the risks' instability.

    The optimism is the mean of a resample's model on that resample, less it on the cohort.
    """
    data = development.cohort.data
    seed = development.cohort.options.seed
    resamples = BootstrapSamples(data, seed, count)
    once = np.ones(data.rows)

    def repeat(sample: Fold) -> tuple[np.ndarray, np.ndarray] | str:
        try:
            model = development.fit_to(sample.weights, sample.seed, IMPUTATIONS_IN_A_RESAMPLE)
        except MethodFailure as failure:
            return str(failure)
        if not model.fit.converged:
            return "the outcomes were separated, so the fit did not converge"
        return measures(model.logit, data.y, sample.weights, once), expit(model.logit)

    instability = RiskRanges(expit(final.logit), count)
    failures = Counter[str]()
    pairs = []
    for result in for_each_fold(repeat, resamples, workers, "Resampling" * progress):
        if isinstance(result, str):
            failures[result] += 1
        else:
            pairs.append(result[0])
            instability.add(result[1])
    [apparent] = measures(final.logit, data.y, once)
    by_metric = np.reshape(pairs, (len(pairs), 2, len(METRICS))).transpose(2, 0, 1)
    units = min(resamples.units, data.smaller_class_size)
    rows = [_corrected(*one, units) for one in zip(METRICS, apparent, by_metric, strict=True)]
    table = pd.DataFrame(
        rows, columns=["metric", "apparent", "optimism", "corrected", "lower", "upper"]
    )
    return Bootstrap(table, pd.DataFrame(instability.columns()), count, failures)


def measures(logits: np.ndarray, y: np.ndarray, *weightings: np.ndarray) -> np.ndarray:
    """Returns the measures under each weighting of the rows, as [weighting, metric].

    One sort serves all weightings.
    """
    values, place = np.unique(logits, return_inverse=True)
    flat = logits.std() < FLAT_LOGITS
    found = []
    for weight in weightings:
        events = np.bincount(place, weight * y)
        rows = np.bincount(place, weight)
        scored = Counted(Tally(values, events, rows - events, float(events @ values)))
        unknown = "calibration_slope" if flat else None
        found.append([np.nan if m == unknown else MEASURES[m].value(scored) for m in METRICS])
    return np.array(found)


def scale_of(metric: str) -> Scale:
    """Returns the scale of a measure's bootstrap interval.

    Over samples the events vary too, and the Brier score's error grows with its size.
    """
    return LOG if metric == "brier" else MEASURES[metric].scale


def _corrected(metric: str, apparent: float, pairs: np.ndarray, units: int) -> list[object]:
    """Returns a row of the table. The optimism's spread over resamples stands for the standard error."""
    usable = pairs[np.isfinite(pairs).all(axis=1)]
    if not len(usable) or len(usable) < _ENOUGH_FOR_AN_ESTIMATE * len(pairs):
        return [metric, apparent, *[np.nan] * 4]
    optimism = usable[:, 0] - usable[:, 1]
    corrected = apparent - optimism.mean()
    ends = [np.nan, np.nan]
    if len(usable) >= max(FEWEST_FOR_AN_INTERVAL, _ENOUGH_FOR_AN_INTERVAL * len(pairs)):
        scale = scale_of(metric)
        inside = _INSIDE.get(metric, (-np.inf, np.inf))
        error = np.diff(scale.link(usable.clip(*inside))).std(ddof=1) or np.nan
        if metric == "calibration_slope":
            # A penalised model's two slopes rise and fall together, so their ratio shows the error.
            # The resamples take the overfitted signal for the true one, which understates that.
            ratios = usable[:, 1] / usable[:, 0]
            error = apparent * ratios.std(ddof=1) / np.sqrt(ratios.mean().clip(_LEAST_SIGNAL, 1))
        value = np.clip(corrected, *inside)
        df = min(units, len(usable)) - 1
        ends = list(Estimate(value, error / scale.derivative(value), df, scale).interval())
    return [metric, apparent, optimism.mean(), corrected, *ends]
