"""What the paired differences show, allowing for multiple comparisons and for the variance of training."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace

import numpy as np

from imblab.auditing.split import Contrast, Estimand, run_split
from imblab.cohort.cohort import Cohort
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.folds import Fold
from imblab.core.parallel import Workers
from imblab.validation.estimate import GAIN_ALPHAS, Estimate
from imblab.validation.resampling import for_each_fold, half_samples

GAIN_THAT_MATTERS = 0.01
_ALPHAS = GAIN_ALPHAS | {"calibration_intercept": 0.01}
"""Each measure's level of significance. The tests are one-sided, as gains and harms are tested apart."""
MISCALIBRATION = 0.1
"""A calibration intercept this much farther from 0 makes the odds a tenth more wrong."""
_HALVINGS = 5


@dataclass(frozen=True)
class Verdict:
    """Which corrections helped or harmed.

    Each list holds corrected models, without recalibration. Those that failed are in none.
    """

    auroc: dict[Pipeline, Estimate]
    brier: dict[Pipeline, Estimate]
    rank_better: list[Pipeline]
    more_accurate: list[Pipeline]
    less_accurate: list[Pipeline]
    within_training_noise: list[Pipeline]
    """The models that did better on the given test rows, but by no more than another training set would
    undo.
    """

    def about(self, pipelines: Collection[Pipeline]) -> "Verdict":
        """Returns the verdict about these pipelines alone, if it has any of them."""
        if not set(pipelines) & self.auroc.keys():
            return self
        auroc, brier = (
            {p: e for p, e in one.items() if p in pipelines} for one in (self.auroc, self.brier)
        )
        lists = self.rank_better, self.more_accurate, self.less_accurate, self.within_training_noise
        return Verdict(auroc, brier, *([p for p in one if p in pipelines] for one in lists))


def judge(
    contrasts: dict[Contrast, Estimate],
    estimate_of: Callable[[Estimand], float],
    failed: set[Pipeline],
    widened: Callable[[dict[Contrast, Estimate]], dict[Contrast, Estimate]],
) -> Verdict:
    """Returns which corrections helped or harmed, by one-sided t-tests with Bonferroni's correction."""
    pairs = {
        pair: estimate
        for pair, estimate in contrasts.items()
        if pair.estimand.pipeline.recalibration == "none"
        and pair.estimand.metric in _ALPHAS
        and not {pair.estimand.pipeline, pair.baseline.pipeline} & failed
        and np.isfinite(estimate.se)
    }
    auroc, brier = (
        {p.estimand.pipeline: e for p, e in pairs.items() if p.estimand.metric == m}
        for m in ("auroc", "brier")
    )

    def ends(pair: Contrast, estimate: Estimate) -> tuple[float, float]:
        """Returns the ends of a difference's confidence interval, with Bonferroni's correction."""
        return estimate.interval(2 * _ALPHAS[pair.estimand.metric] / max(1, len(auroc)))

    def is_gain(pair: Contrast, estimate: Estimate) -> bool:
        lower, upper = ends(pair, estimate)
        if pair.estimand.metric == "auroc":
            return lower > 0 and estimate.value >= GAIN_THAT_MATTERS
        return pair.estimand.metric == "brier" and upper < 0

    def is_harm(pair: Contrast, estimate: Estimate) -> bool:
        lower, upper = ends(pair, estimate)
        if pair.estimand.metric == "calibration_intercept":
            farther = abs(estimate_of(pair.estimand)) - abs(estimate_of(pair.baseline))
            return farther > max(MISCALIBRATION, (upper - lower) / 2)
        return pair.estimand.metric == "brier" and lower > 0

    apparent = {pair: estimate for pair, estimate in pairs.items() if is_gain(pair, estimate)}
    gains = [pair for pair, estimate in widened(apparent).items() if is_gain(pair, estimate)]
    helped = {
        m: [pair.estimand.pipeline for pair in gains if pair.estimand.metric == m]
        for m in ("auroc", "brier")
    }
    harmed = dict.fromkeys(
        pair.estimand.pipeline for pair, estimate in pairs.items() if is_harm(pair, estimate)
    )
    noisy = dict.fromkeys(pair.estimand.pipeline for pair in apparent if pair not in gains)
    worse = [pipeline for pipeline in harmed if pipeline not in helped["brier"]]
    return Verdict(auroc, brier, helped["auroc"], helped["brier"], worse, list(noisy))


def with_training_variance(
    contrasts: dict[Contrast, Estimate],
    cohort: Cohort,
    is_test: np.ndarray,
    comparison: Comparison,
    workers: Workers,
) -> dict[Contrast, Estimate]:
    """A given split's differences, with the noise of training added to that of the test rows.

    A statistic varies over random halves of a sample about as much as over whole samples. So the
    models are fitted again to ten halves of the training rows, and scored on the same test rows.
    """
    if not contrasts:
        return contrasts
    used = [estimand.pipeline for pair in contrasts for estimand in pair]
    needed = replace(
        comparison,
        corrections=tuple(
            c for c in comparison.corrections if c.name in {v.correction for v in used}
        ),
        models=tuple(m for m in comparison.models if m.name in {v.model for v in used}),
        recalibrations=(),
        extra_measures=(),
        thresholds=(),
    )

    def differences(half: Fold) -> list[float]:
        if not cohort.data.take(half.train).smaller_class_size:
            return [np.nan] * len(contrasts)
        split = run_split(cohort, half, needed)
        return [split.difference(pair) for pair in contrasts]

    halves = half_samples(cohort.data, is_test, cohort.options.seed, _HALVINGS)
    by_contrast = np.transpose(list(for_each_fold(differences, halves, workers)))
    found = {}
    for (pair, estimate), values in zip(contrasts.items(), by_contrast, strict=True):
        values = values[np.isfinite(values)]
        training = values.var(ddof=1) if len(values) > 2 else np.nan
        total = estimate.se**2 + training
        df = (len(values) - 1) * (total / training) ** 2 if training > 1e-12 * total else np.inf
        found[pair] = Estimate(estimate.value, np.sqrt(total), df)
    return found
