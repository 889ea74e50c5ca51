"""Are some risks calibrated, and does it matter if they are not?

Three tests detect miscalibration: of calibration-in-the-large, of the slope and of the curve's
linearity. Its size is then judged by where the 95% confidence intervals lie against fixed margins.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from imblab.core.data.prediction import expit, log_odds
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import FEWEST_GROUPS, degrees_of_freedom, interval
from imblab.core.measures.measure import Interval
from imblab.core.measures.performance import risk_groups
from imblab.core.measures.scored import Scored
from imblab.display.printing import percent
from imblab.errors import as_a_list
from imblab.validation.rubin import pooled_interval, pooled_p_value
from imblab.validation.score_tests import NONLINEAR_TERMS, nonlinearity_p_value

ALPHA_OF_EACH_TEST = 0.015
"""Three nearly independent tests at this level give under one false alarm in twenty."""
MARGINS = {"observed_expected": (0.8, 1.25), "calibration_slope": (0.75, 4 / 3)}
"""Miscalibration is too small to matter only if both 95% confidence intervals lie within these."""
_SMALL_ICI = 0.2
"""The ICI below which miscalibration is small, as a share of the rarer outcome's frequency.

Risks that are all a fifth too low have this ICI.
"""
BOUNDS = (
    "Miscalibration counts as too small to matter where the 95% CI of the observed/expected ratio lies "
    "within {:.2f} to {:.2f}, and that of the slope within {:.2f} to {:.2f}. It counts as large where an "
    "interval lies wholly outside."
).format(*MARGINS["observed_expected"], *MARGINS["calibration_slope"])
TESTS_IN_WORDS = (
    "We tested calibration-in-the-large, the slope and the linearity of the calibration curve (a score "
    f"test of a restricted cubic spline in the logit), each at the {ALPHA_OF_EACH_TEST:.1%} level. {BOUNDS} "
    "For an outcome that most patients have, that ratio is the one of the non-events. A non-linear curve "
    f"counts as too small to matter only if its integrated calibration index is also below {_SMALL_ICI} "
    "times the rarer outcome's frequency."
)
_NEAR_A_HALF = 0.35
"""How near a mean risk must be to a half to suggest balanced training data, as a share of the way from
a half to the event fraction, in log odds.

SMOTE seldom balances exactly.
"""
_FAINTEST_SLOPE = 0.2
_IMBALANCED = 0.3
"""The distance from a half, in log odds, from which an event fraction counts as imbalanced.

Nearer to a half, balancing shifts too little to be told from other miscalibration.
"""


@dataclass(frozen=True)
class CalibrationVerdict:
    """Whether risks are too high, too low or too extreme, by tests of their calibration."""

    each: Sequence[Scored]
    """The scored rows that judge calibration: one set for each imputation, or else just one."""

    @property
    def scored(self) -> Scored:
        return self.each[0]

    def _ends(self, name: str, alpha: float = ALPHA_OF_EACH_TEST) -> Interval:
        measure = MEASURES[name]
        figures = []
        for one in self.each:
            value = measure.value(one)
            figures.append([value, *interval(measure, one, value, alpha)])
        _, lower, upper = pooled_interval(figures, measure.scale, alpha)
        return lower, upper

    @cached_property
    def on_average(self) -> str:
        """ "high" or "low", if the risks are clearly so."""
        lower, upper = self._ends("calibration_intercept")
        return "low" if lower > 0 else "high" if upper < 0 else ""

    @cached_property
    def is_nonlinear(self) -> bool:
        return (
            pooled_p_value(list(map(nonlinearity_p_value, self.each)), NONLINEAR_TERMS)
            < ALPHA_OF_EACH_TEST
        )

    @cached_property
    def in_spread(self) -> str:
        """ "extreme" for a slope that is clearly below 1, and "narrow" for one clearly above."""
        lower, upper = self._ends("calibration_slope")
        return "extreme" if upper < 1 else "narrow" if lower > 1 else ""

    @property
    def is_miscalibrated(self) -> bool:
        return bool(self.on_average or self.in_spread or self.is_nonlinear)

    def _size(self, name: str) -> str:
        """ "small" for a 95% confidence interval within the margins, and "large" for one outside them."""
        lower, upper = self._ends(name, 0.05)
        if name == "observed_expected" and self.scored.test.event_fraction > 0.5:
            # The ratio of a common outcome is near 1 whatever the risks, so the other one is judged.
            expected = np.mean([one.risk.mean() for one in self.each])
            lower, upper = ((1 - end * expected) / (1 - expected) for end in (upper, lower))
        low, high = MARGINS[name]
        if low < lower and upper < high:
            return "small"
        return "large" if upper < low or lower > high else ""

    @cached_property
    def is_near(self) -> bool:
        """Whether miscalibration that matters is ruled out."""
        if any(self._size(name) != "small" for name in MARGINS):
            return False
        if not self.is_nonlinear:
            return True
        test = self.scored.test
        ici = np.mean([MEASURES["ici"].value(one) for one in self.each])
        return bool(ici < _SMALL_ICI * test.smaller_class_size / test.rows)

    @property
    def is_slight(self) -> bool:
        """Whether miscalibration is statistically detectable, but too small to matter."""
        return self.is_miscalibrated and self.is_near

    @property
    def _has_several_faults(self) -> bool:
        return sum(map(bool, (self.on_average, self.in_spread, self.is_nonlinear))) > 1

    def _faults(self) -> str:
        """Returns what is wrong with the risks, as in "are much too high on average and too extreme"."""
        adverbs = {"small": "slightly ", "large": "much ", "": ""}
        mean, slope = (adverbs[self._size(name)] for name in MARGINS)
        adjectives = [f"{mean}too {self.on_average} on average"] if self.on_average else []
        if self.in_spread == "extreme":
            adjectives.append(f"{slope}too extreme (slope below 1)")
        faults = [f"are {' and '.join(adjectives)}"] if adjectives else []
        if self.in_spread == "narrow":
            faults.append(f"span {slope}too narrow a range (slope above 1)")
        if self.is_nonlinear:
            faults.append(f"have a {'slightly ' * self.is_near}non-linear calibration curve")
        return as_a_list(faults)

    @property
    def looks_balanced(self) -> bool:
        """Whether an average patient gets a risk near a half, as training on balanced data gives.

        So does a model from a population with more events, which the risks alone cannot tell apart.
        """
        odds = log_odds(self.scored.test.event_fraction)
        a, b = self.scored.tally.calibration_line
        average = (odds - a) / b if b > _FAINTEST_SLOPE else log_odds(self.scored.risk.mean())
        near = abs(average) < min(1, _NEAR_A_HALF * abs(odds))
        return bool(self.on_average and abs(odds) > _IMBALANCED and near)

    def in_words(self, off: Sequence[str] = ()) -> str:
        """Returns the verdict without its subject, such as "are too high on average".

        `off` names the measures whose 95% confidence interval, which a reader sees beside it, excludes 1.
        """
        if self._ends("calibration_slope", 0.05)[1] < 0:
            return "fall as the event gets likelier, so they may be those of the other outcome"
        if np.isnan(degrees_of_freedom(self.scored.test)):
            return (
                f"cannot be judged, since they have no intervals: {without_intervals(self.scored)}"
            )
        if self.is_slight:
            what = "are slightly miscalibrated" if self._has_several_faults else self._faults()
            return f"{what}, which is statistically detectable but too small to matter"
        if self.is_miscalibrated:
            opening = "" if self.on_average or self.in_spread else "are miscalibrated: they "
            return f"{opening}{self._faults()}"
        although = (
            f". The 95% CI of {' and of '.join(off)} excludes 1, but that is not significant at the "
            f"{ALPHA_OF_EACH_TEST:.1%} level that each of three tests gets"
        ) * bool(off)
        if self.is_near:
            detected = "no miscalibration was detected, and any that matters"
            return (
                f"are well calibrated: {'miscalibration that matters' if off else detected} is ruled "
                f"out{although}"
            )
        if np.isnan(self._ends("calibration_slope")[0]):
            why = without_intervals(self.scored)
            return f"show no clear miscalibration, but have no slope: {why}{although}"
        return (
            "show no clear miscalibration, but there are too few patients to say that they are "
            f"calibrated{although}"
        )

    @property
    def details(self) -> str:
        """What the verdict leaves out: several slight faults, and where a non-linear curve is off."""
        sentences = (
            [f"Its risks {self._faults()}."] if self.is_slight and self._has_several_faults else []
        )
        if ranges := list(self._ranges()) if self.is_nonlinear else []:
            sentences.append(f"The model {as_a_list(ranges)}.")
        return " ".join(sentences)

    def _ranges(self) -> Iterator[str]:
        groups = risk_groups(self.scored.test, self.scored.risk)
        distance = (groups["observed"] - groups["risk"]) / (groups["upper"] - groups["lower"])
        clear = (groups["lower"] > groups["risk"]) | (groups["upper"] < groups["risk"])
        sides = np.sign(distance.fillna(0)) * (clear | (distance.abs() == distance.abs().max()))
        for side, places in groupby(groups.index, sides.get):
            if side:
                rows = groups.loc[list(places)]
                risk, observed = (
                    np.average(rows[n], weights=rows["rows"]) for n in ("risk", "observed")
                )
                lowest, highest = map(percent, (rows["lowest"].min(), rows["highest"].max()))
                span = {
                    (True, True): "risk across its whole range",
                    (True, False): f"risks up to {highest}",
                    (False, True): f"risks from {lowest} upwards",
                    (False, False): f"risks from {lowest} to {highest}",
                }[groups.index[0] in rows.index, groups.index[-1] in rows.index]
                verb = "underestimates" if side > 0 else "overestimates"
                yield f"{verb} {span} ({risk:.1%} predicted, {observed:.1%} observed)"


def without_intervals(scored: Scored) -> str:
    """Says why some measure has no confidence interval."""
    if np.isnan(degrees_of_freedom(scored.test)):
        return f"fewer than {FEWEST_GROUPS} groups hold a fair share of the rarer outcome"
    rows = scored.calibrated_by
    if not rows:
        return "the risks between 0 and 1 do not hold both outcomes"
    if not np.ptp(expit(rows.prediction.logit)):
        return "all risks are the same"
    if scored.test.smaller_class_size < 2:
        return "only one patient has the rarer outcome"
    return "a threshold separates the outcomes"
