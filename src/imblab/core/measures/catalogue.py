"""Every measure, declared once. Studies, audits, fits and evaluations all take them from here."""

from collections.abc import Callable
from typing import Any

import numpy as np

from imblab.core.data.prediction import expit
from imblab.core.measures.classification import BEST_F1, BEST_MCC, F1, MCC
from imblab.core.measures.loess import pooled_ici, smooth
from imblab.core.measures.measure import LOG, LOGIT, Measure, of_mean, of_share
from imblab.core.measures.scored import Counted, Scored, net_benefit

LEAKED = "leaked_auroc"
"""What cross-validation of the corrected set reports. It alone does not use the test rows."""
INSTABILITY = "instability"
"""The name of the one measure that is known only once all replicates are."""
CURVE = "calibration_curve"
"""Asked for like an optional measure, and stored as the observed proportions at these risks."""
CURVE_RISKS = tuple(step / 40 for step in range(41))
_USUAL: dict[str, Any] = {"needs": "counts", "optional": False}


def _placements(scored: Scored) -> np.ndarray:
    """Returns the AUROC's influence function: the centred placement values of DeLong and others (1988)."""
    y = scored.y
    ranking = scored.prediction.ranking
    influence = np.empty(len(scored.y))
    values, places = np.unique(ranking, return_inverse=True)
    for rows, sign in ((y, 1), (~y, -1)):
        rest = np.bincount(places[~rows], minlength=len(values))
        size = rows.sum()
        placement = sign * (rest.cumsum() - rest / 2)[places[rows]] / rest.sum()
        influence[rows] = (placement - placement.mean()) / np.sqrt(size * (size - 1) or np.nan)
    return influence


def _on_intercept(scored: Scored) -> np.ndarray:
    """Returns the calibration intercept's influence function: each score over the information."""
    risk = expit(scored.prediction.logit - scored.shift + scored.tally.calibration_intercept)
    return (scored.y - risk) / (risk @ (1 - risk) or np.nan)


def _on_slope(scored: Scored) -> np.ndarray:
    """Returns the calibration slope's influence function: each efficient score over its information."""
    a, b = scored.tally.calibration_line
    logit = scored.prediction.logit - scored.shift
    risk = expit(a + b * logit)
    weight = risk * (1 - risk)
    centred = logit - weight @ logit / (weight.sum() or np.nan)
    return (scored.y - risk) * centred / (weight @ centred**2 or np.nan)


def _coefficient(
    label: str,
    value: Callable[[Counted], float],
    influence: Callable[[Scored], np.ndarray],
    profile: Callable[[Scored, float], float],
    **more: Any,
) -> Measure:
    """Returns the measure that is a coefficient of the regression of the outcome on the logit, in the
    rows that have one.
    """

    def on_all_rows(scored: Scored) -> np.ndarray:
        if scored.has_logit is None:
            return influence(scored)
        parts = np.zeros(len(scored.y))
        parts[scored.has_logit] = influence(scored.with_logit) if scored.with_logit else np.nan
        return parts

    return Measure(
        label,
        lambda scored: value(rows) if (rows := scored.calibrated_by) else np.nan,
        on_all_rows,
        profile=profile,
        precision=0.01,
        diverges=True,
        **_USUAL | more,
    )


def _unexplained(scored: Counted) -> float:
    """The Brier score, over that of giving every row the event fraction."""
    tally = scored.tally
    return tally.brier(scored.shift) * tally.rows**2 / (tally.event_count * tally.other_count)


def _on_scaled_brier(scored: Scored) -> np.ndarray:
    base = (scored.y - scored.y.mean()) ** 2
    return of_mean(base * _unexplained(scored) - (scored.risk - scored.y) ** 2) / base.mean()


def _on_observed_expected(scored: Scored) -> np.ndarray:
    expected = scored.risk.sum() or np.nan
    return (scored.y - scored.risk * scored.test.events / expected) / expected


def _average_precision_of_bins(scored: Counted) -> float:
    """A bin's rows are not tied: its average event has half of the bin's other rows above it."""
    true, false = scored.above_each_value
    events = scored.tally.events[::-1]
    others = scored.tally.others[::-1]
    true = true - (events - 1) / 2
    return float(events @ (true / (true + false - others / 2))) / scored.tally.event_count


def _share(
    label: str, value: Callable[[Counted], float], among: Callable[..., np.ndarray], **more: Any
) -> Measure:
    """The share of some rows that a threshold classes rightly."""
    more["needs"] = "counts"
    return Measure(
        label,
        value,
        lambda scored: of_share(scored.flagged == scored.y, among(scored.y, scored.flagged)),
        limits=(0, 1),
        among=among,
        needs_threshold=True,
        **more,
    )


MEASURES = {
    "auroc": Measure(
        "AUROC",
        lambda scored: scored.ranks.auroc,
        _placements,
        LOGIT,
        limits=(0, 1),
        ignores_shift=True,
        **_USUAL,
    ),
    "calibration_intercept": _coefficient(
        "Calibration intercept",
        lambda scored: scored.tally.calibration_intercept - scored.shift,
        _on_intercept,
        profile=lambda scored, intercept: scored.tally.log_loss(intercept + scored.shift),
        ideal=0,
    ),
    "calibration_slope": _coefficient(
        "Calibration slope",
        lambda scored: scored.tally.calibration_line[1],
        _on_slope,
        profile=lambda scored, slope: scored.tally.log_loss(
            scored.tally.best_intercept(slope), slope
        ),
        ignores_shift=True,
        ideal=1,
        undefined_because="there is no slope where all risks are equal or separate the outcomes",
    ),
    "accuracy": _share(
        "Accuracy",
        lambda scored: (scored.true + scored.tally.other_count - scored.false) / scored.tally.rows,
        lambda y, flagged: np.ones_like(y),
        **_USUAL,
    ),
    "sensitivity": _share(
        "Sensitivity",
        lambda scored: scored.true / scored.tally.event_count,
        lambda y, flagged: y,
        **_USUAL,
    ),
    "specificity": _share(
        "Specificity",
        lambda scored: 1 - scored.false / scored.tally.other_count,
        lambda y, flagged: ~y,
        **_USUAL,
    ),
    "brier": Measure(
        "Brier score",
        lambda scored: scored.tally.brier(scored.shift),
        lambda scored: of_mean((scored.risk - scored.y) ** 2),
        limits=(0, 1),
        digits=4,
        **_USUAL,
    ),
    "scaled_brier": Measure(
        "Scaled Brier score",
        lambda scored: 1 - _unexplained(scored),
        _on_scaled_brier,
        digits=3,
        diverges=True,
        **_USUAL,
    ),
    "net_benefit": Measure(
        "Net benefit",
        lambda scored: net_benefit(scored.true, scored.false, scored.threshold) / scored.tally.rows,
        lambda scored: of_mean(scored.flagged * net_benefit(scored.y, ~scored.y, scored.threshold)),
        needs_threshold=True,
        across_thresholds=False,
        digits=4,
        **_USUAL,
    ),
    "log_loss": Measure(
        "Log loss",
        lambda scored: scored.tally.log_loss(scored.shift),
        lambda scored: of_mean(scored.prediction.losses(scored.y)),
        limits=(0, np.inf),
        needs="counts",
        digits=3,
        diverges=True,
    ),
    "average_precision": Measure(
        "Average precision",
        lambda scored: scored.ranks.average_precision,
        limits=(0, 1),
        binned=_average_precision_of_bins,
        ignores_shift=True,
        digits=3,
    ),
    "ici": Measure(
        "Integrated calibration index",
        lambda scored: smooth(scored.y, scored.risk).ici,
        binned=lambda scored: pooled_ici(expit(scored.tally.values + scored.shift), scored.tally),
        limits=(0, 1),
        ideal=0,
        digits=3,
    ),
    "mape": Measure(
        "Mean absolute prediction error",
        lambda scored: float(np.abs(scored.risk - scored.test.risk).mean()),
        lambda scored: of_mean(np.abs(scored.risk - scored.test.risk)),
        needs="true risks",
        binned=lambda scored: scored.distance,
        ideal=0,
        digits=3,
    ),
    LEAKED: Measure(
        "Leaked AUROC",
        lambda scored: np.nan,
        needs="refits",
        undefined_because="the cross-validation of the corrected set failed",
        ignores_shift=True,
        only_in_studies=True,
    ),
    "ppv": _share(
        "PPV",
        lambda scored: scored.true / (scored.true + scored.false or np.nan),
        lambda y, flagged: flagged,
        undefined_because="no patient was above the threshold",
    ),
    "npv": _share(
        "NPV",
        lambda scored: (
            (scored.tally.other_count - scored.false)
            / (scored.tally.rows - scored.true - scored.false or np.nan)
        ),
        lambda y, flagged: ~flagged,
        undefined_because="every patient was above the threshold",
    ),
    "observed_expected": Measure(
        "Observed / expected events",
        lambda scored: scored.test.events / (scored.risk.sum() or np.nan),
        _on_observed_expected,
        LOG,
        binned=lambda scored: (
            scored.tally.event_count
            / (
                (scored.tally.events + scored.tally.others)
                @ expit(scored.tally.values + scored.shift)
            )
        ),
        ideal=1,
        precision=0.01,
        diverges=True,
    ),
    "f1": F1,
    "mcc": MCC,
    "best_f1": BEST_F1,
    "best_mcc": BEST_MCC,
    INSTABILITY: Measure(
        "Instability", lambda scored: np.nan, needs="replicates", only_in_studies=True, digits=3
    ),
}
OTHER_NAMES = {"auprc": "average_precision"}


def needing(*what: str) -> list[str]:
    """Returns the names of the measures with these needs, among those that any test set may be given."""
    return [name for name, one in MEASURES.items() if one.needs in what and not one.only_in_studies]


def usual_measures() -> list[str]:
    return [name for name, measure in MEASURES.items() if not measure.optional]
