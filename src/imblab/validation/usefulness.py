"""Does a model do worse than no model: than giving every patient the event fraction as their risk?

At a threshold below the event fraction that means treating everyone, and at a higher one treating nobody.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from imblab.core.measures.catalogue import MEASURES
from imblab.display.printing import percent
from imblab.errors import as_a_list
from imblab.validation.assessment import Assessment, difference_between

_ALPHA = 0.05
"""The level of each two-sided test. The thresholds share it, by Bonferroni's correction."""


@dataclass(frozen=True)
class Usefulness:
    """A model's Brier score and net benefit beside those of no model, by paired tests."""

    assessment: Assessment
    asked_thresholds: Sequence[float] = ()

    @property
    def thresholds(self) -> Sequence[float]:
        """Those that the user has asked for, or else the event fraction."""
        return self.asked_thresholds or [self.assessment.test.event_fraction]

    @cached_property
    def _no_model(self) -> Assessment:
        test = self.assessment.test
        return Assessment(test, np.full(test.rows, test.event_fraction))

    @cached_property
    def is_less_accurate(self) -> bool:
        """Whether its Brier score is significantly worse."""
        excess = difference_between("brier", self.assessment, self._no_model)
        return excess.value > 0 and excess.p_value < _ALPHA

    @cached_property
    def harmful_thresholds(self) -> list[float]:
        """The thresholds at which its net benefit is significantly lower."""
        gains = {
            cut: difference_between("net_benefit", self.assessment, self._no_model, cut)
            for cut in self.thresholds
        }
        alpha = _ALPHA / len(gains)
        return [cut for cut, gain in gains.items() if gain.value < 0 and gain.p_value < alpha]

    @property
    def shortfall(self) -> str:
        """In what way it is worse than no model, as in "a worse Brier score than…", or else ""."""
        ways = ["a worse Brier score than the event fraction alone"] * self.is_less_accurate
        for whom in dict.fromkeys(map(self._default_at, self.harmful_thresholds)):
            cuts = as_a_list(
                percent(t) for t in self.harmful_thresholds if self._default_at(t) == whom
            )
            ways.append(f"a lower net benefit than treating {whom} at a threshold of {cuts}")
        return ", and ".join(ways)

    def in_figures(self, subject: str) -> str:
        """Returns the figures behind the `shortfall`, and those that fall short only within chance."""
        clauses = "; ".join(self._clauses())
        return f"{subject} has {clauses}." * bool(clauses)

    def _clauses(self) -> Iterator[str]:
        excess = difference_between("brier", self.assessment, self._no_model).value
        by_chance = " (not significantly worse)"
        if excess > 0:
            ours = self.assessment.measure("brier")["estimate"]
            yield (
                f"a Brier score of {ours:.3g}, against {ours - excess:.3g} for the event fraction alone"
                f"{by_chance * (not self.is_less_accurate)}"
            )
        for cut in self.thresholds:
            gain = difference_between("net_benefit", self.assessment, self._no_model, cut).value
            if gain < 0:
                theirs = MEASURES["net_benefit"].value(self._no_model.scored(cut))
                yield (
                    f"a net benefit of {theirs + gain:z.3f} at {percent(cut)}, against {theirs:z.3f} for "
                    f"treating {self._default_at(cut)}{by_chance * (cut not in self.harmful_thresholds)}"
                )

    def _default_at(self, threshold: float) -> str:
        return "everyone" if self.assessment.test.event_fraction > threshold else "nobody"

    def in_methods(self) -> str:
        return (
            "We compared the Brier score with that of the event fraction alone, and the net benefit at "
            f"{as_a_list(map(percent, self.thresholds))} with the better of treating everyone and nobody, by "
            f"paired two-sided tests at the {_ALPHA:.0%} level"
            f"{', shared among the thresholds' * (len(self.thresholds) > 1)}."
        )
