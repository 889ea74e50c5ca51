"""Each further model minus the first, on the patients who have a risk from both."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from imblab.validation.assessment import Assessment, difference_between
from imblab.validation.estimate import GAIN_ALPHAS, Estimate

COLUMNS = ["model", "versus", "metric", "difference", "lower", "upper"]


@dataclass(frozen=True)
class ModelPair:
    """Two models' assessments in the patients for whom both give a risk."""

    model: str
    versus: str
    ours: Assessment
    theirs: Assessment

    def difference(self, name: str, threshold: float = 0.5) -> Estimate:
        return difference_between(name, self.ours, self.theirs, threshold)

    def gains(self, pairs: int) -> dict[str, int]:
        """Returns a sign for each measure: 1 if `model` is clearly better, −1 if `versus` is, and else 0."""
        found = {}
        for name, alpha in GAIN_ALPHAS.items():
            difference = self.difference(name)
            better = (difference.value > 0) == (name == "auroc")
            found[name] = (1 if better else -1) if difference.p_value < alpha / pairs else 0
        return found


@dataclass(frozen=True)
class ModelComparison:
    """The paired comparisons of each further model with the first."""

    pairs: Sequence[ModelPair]
    threshold: float
    """The threshold of the net benefit in the main table."""

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        if not self.pairs:
            return {}
        rows = [
            [one.model, one.versus, name, *one.difference(name, self.threshold).with_interval]
            for one in self.pairs
            for name in (*GAIN_ALPHAS, "net_benefit")
        ]
        by_threshold = [
            [
                one.model,
                one.versus,
                "net_benefit",
                *one.difference("net_benefit", cut).with_interval,
                cut,
            ]
            for one in self.pairs
            for cut in one.ours.thresholds
        ]
        return {
            "comparison": pd.DataFrame(rows, columns=COLUMNS),
            "comparison_thresholds": pd.DataFrame(by_threshold, columns=[*COLUMNS, "threshold"]),
        }
