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
"""It is known only once all replicates are."""
CURVE = "calibration_curve"
"""Asked for like an optional measure, and stored as the observed proportions at these risks."""
CURVE_RISKS = tuple(step / 40 for step in range(41))
_USUAL: dict[str, Any] = {"needs": "counts", "optional": False}


def _placements(use: Scored) -> np.ndarray:
    """They give DeLong's variance of the AUROC."""
    y, ranking, influence = use.y, use.prediction.ranking, np.empty(len(use.y))
    for rows, sign in ((y, 1), (~y, -1)):
        rest, size = np.sort(ranking[~rows]), rows.sum()
        ranks = sum(np.searchsorted(rest, ranking[rows], side) for side in ("left", "right"))
        placement = sign * np.asarray(ranks) / (2 * len(rest))
        influence[rows] = (placement - placement.mean()) / np.sqrt(size * (size - 1) or np.nan)
    return influence


def _on_intercept(use: Scored) -> np.ndarray:
    risk = expit(use.prediction.logit - use.shift + use.tally.calibration_intercept)
    return (use.y - risk) / (risk @ (1 - risk) or np.nan)


def _on_slope(use: Scored) -> np.ndarray:
    (a, b), logit = use.tally.calibration_line, use.prediction.logit - use.shift
    risk = expit(a + b * logit)
    weight = risk * (1 - risk)
    centred = logit - weight @ logit / (weight.sum() or np.nan)
    return (use.y - risk) * centred / (weight @ centred**2 or np.nan)


def _coefficient(
    label: str,
    value: Callable[[Counted], float],
    influence: Callable[[Scored], np.ndarray],
    profile: Callable[[Scored, float], float],
    **more: Any,
) -> Measure:
    """Of the regression of the outcome on the logit, in the rows that have one."""

    def on_all_rows(use: Scored) -> np.ndarray:
        if use.has_logit is None:
            return influence(use)
        parts = np.zeros(len(use.y))
        parts[use.has_logit] = influence(use.with_logit) if use.with_logit else np.nan
        return parts

    return Measure(
        label,
        lambda use: value(rows) if (rows := use.calibrated_by) else np.nan,
        on_all_rows,
        profile=profile,
        precision=0.01,
        diverges=True,
        **_USUAL | more,
    )


def _unexplained(use: Counted) -> float:
    """The Brier score, over that of giving every row the event fraction."""
    tally = use.tally
    return tally.brier(use.shift) * tally.rows**2 / (tally.event_count * tally.other_count)


def _on_scaled_brier(use: Scored) -> np.ndarray:
    base = (use.y - use.y.mean()) ** 2
    return of_mean(base * _unexplained(use) - (use.risk - use.y) ** 2) / base.mean()


def _on_observed_expected(use: Scored) -> np.ndarray:
    expected = use.risk.sum() or np.nan
    return (use.y - use.risk * use.test.events / expected) / expected


def _average_precision_of_bins(use: Counted) -> float:
    """A bin's rows are not tied: its average event has half of the bin's other rows above it."""
    (true, false), events, others = (
        use.above_each_value,
        use.tally.events[::-1],
        use.tally.others[::-1],
    )
    true = true - (events - 1) / 2
    return float(events @ (true / (true + false - others / 2))) / use.tally.event_count


def _share(
    label: str, value: Callable[[Counted], float], among: Callable[..., np.ndarray], **more: Any
) -> Measure:
    """The share of some rows that a threshold classes rightly."""
    more["needs"] = "counts"
    return Measure(
        label,
        value,
        lambda use: of_share(use.flagged == use.y, among(use.y, use.flagged)),
        limits=(0, 1),
        among=among,
        needs_threshold=True,
        **more,
    )


MEASURES = {
    "auroc": Measure(
        "AUROC",
        lambda use: use.ranks.auroc,
        _placements,
        LOGIT,
        limits=(0, 1),
        ignores_shift=True,
        **_USUAL,
    ),
    "calibration_intercept": _coefficient(
        "Calibration intercept",
        lambda use: use.tally.calibration_intercept - use.shift,
        _on_intercept,
        profile=lambda use, intercept: use.tally.log_loss(intercept + use.shift),
        ideal=0,
    ),
    "calibration_slope": _coefficient(
        "Calibration slope",
        lambda use: use.tally.calibration_line[1],
        _on_slope,
        profile=lambda use, slope: use.tally.log_loss(use.tally.best_intercept(slope), slope),
        ignores_shift=True,
        ideal=1,
    ),
    "accuracy": _share(
        "Accuracy",
        lambda use: (use.true + use.tally.other_count - use.false) / use.tally.rows,
        lambda y, flagged: np.ones_like(y),
        **_USUAL,
    ),
    "sensitivity": _share(
        "Sensitivity", lambda use: use.true / use.tally.event_count, lambda y, flagged: y, **_USUAL
    ),
    "specificity": _share(
        "Specificity",
        lambda use: 1 - use.false / use.tally.other_count,
        lambda y, flagged: ~y,
        **_USUAL,
    ),
    "brier": Measure(
        "Brier score",
        lambda use: use.tally.brier(use.shift),
        lambda use: of_mean((use.risk - use.y) ** 2),
        limits=(0, 1),
        digits=4,
        **_USUAL,
    ),
    "scaled_brier": Measure(
        "Scaled Brier score",
        lambda use: 1 - _unexplained(use),
        _on_scaled_brier,
        digits=3,
        diverges=True,
        **_USUAL,
    ),
    "net_benefit": Measure(
        "Net benefit",
        lambda use: net_benefit(use.true, use.false, use.threshold) / use.tally.rows,
        lambda use: of_mean(use.flagged * net_benefit(use.y, ~use.y, use.threshold)),
        needs_threshold=True,
        across_thresholds=False,
        digits=4,
        **_USUAL,
    ),
    "log_loss": Measure(
        "Log loss",
        lambda use: use.tally.log_loss(use.shift),
        lambda use: of_mean(use.prediction.losses(use.y)),
        limits=(0, np.inf),
        needs="counts",
        digits=3,
        diverges=True,
    ),
    "average_precision": Measure(
        "Average precision",
        lambda use: use.ranks.average_precision,
        limits=(0, 1),
        binned=_average_precision_of_bins,
        ignores_shift=True,
        digits=3,
    ),
    "ici": Measure(
        "Integrated calibration index",
        lambda use: smooth(use.y, use.risk).ici,
        binned=lambda use: pooled_ici(expit(use.tally.values + use.shift), use.tally),
        limits=(0, 1),
        ideal=0,
        digits=3,
    ),
    "mape": Measure(
        "Mean absolute prediction error",
        lambda use: float(np.abs(use.risk - use.test.risk).mean()),
        lambda use: of_mean(np.abs(use.risk - use.test.risk)),
        needs="true risks",
        binned=lambda use: use.distance,
        ideal=0,
        digits=3,
    ),
    LEAKED: Measure(
        "Leaked AUROC", lambda use: np.nan, needs="refits", ignores_shift=True, only_in_studies=True
    ),
    "ppv": _share(
        "PPV", lambda use: use.true / (use.true + use.false or np.nan), lambda y, flagged: flagged
    ),
    "npv": _share(
        "NPV",
        lambda use: (
            (use.tally.other_count - use.false) / (use.tally.rows - use.true - use.false or np.nan)
        ),
        lambda y, flagged: ~flagged,
    ),
    "observed_expected": Measure(
        "Observed / expected events",
        lambda use: use.test.events / (use.risk.sum() or np.nan),
        _on_observed_expected,
        LOG,
        binned=lambda use: (
            use.tally.event_count
            / ((use.tally.events + use.tally.others) @ expit(use.tally.values + use.shift))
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
        "Instability", lambda use: np.nan, needs="replicates", only_in_studies=True, digits=3
    ),
}
OTHER_NAMES = {"auprc": "average_precision"}


def needing(*what: str) -> list[str]:
    """Of the measures that any test set may be given."""
    return [name for name, one in MEASURES.items() if one.needs in what and not one.only_in_studies]


def usual_measures() -> list[str]:
    return [name for name, measure in MEASURES.items() if not measure.optional]
