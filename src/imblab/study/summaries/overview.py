"""The overview of a study: its scenarios in the order of a nested loop, and the measures' medians."""

from dataclasses import dataclass
from math import prod

import pandas as pd

from imblab.core.measures.catalogue import CURVE, LEAKED
from imblab.core.models.tuning import AFTER_CORRECTION, WITHIN_FOLDS
from imblab.study.columns import DESIGN, RULE, thresholds_or_rules
from imblab.study.config import Study
from imblab.study.summaries.testset_errors import whole_error

SHOWN = {"calibration_intercept": (-8, 4), "calibration_slope": (-0.5, 3)}
"""An axis ends here, so that one diverged median does not flatten the rest."""
TUNING_PANELS = {
    "calibration_intercept": ("Calibration intercept", 0),
    "calibration_slope": ("Calibration slope", 1),
    "auroc": ("Change in AUROC", 0),
    "scaled_brier": ("Change in scaled Brier score, after recalibration", 0),
}
"""The title and the ideal value of each panel about tuning."""
METRICS = ("auroc", "calibration_intercept", "calibration_slope")


@dataclass(frozen=True)
class Overview:
    """The medians of all scenarios, in the order in which the overview figure shows them."""

    scenarios: list[int]
    factors: pd.DataFrame
    """Each scenario's level of each factor, outermost first. No columns where there is no grid."""
    medians: pd.DataFrame
    """median and se, by model, metric, correction and scenario."""


def shown_measures(study: Study) -> list[str]:
    """The usual three, and those that the user asked for."""
    return [
        *METRICS,
        *(name for name in study.comparison.extra_measures if name not in (CURVE, LEAKED)),
    ]


def _plain(summary: pd.DataFrame) -> pd.DataFrame:
    return summary[~summary["recalibrated"] & (thresholds_or_rules(summary).fillna(0.5) == 0.5)]


def overview_of(study: Study, summary: pd.DataFrame) -> Overview:
    factors = _factors(study)
    plain = _plain(summary)
    medians = plain.set_index(["model", "metric", "correction", "scenario"]).sort_index()
    return Overview(
        list(factors.index),
        factors,
        medians.assign(se=whole_error(medians, "median_se"))[["median", "se"]],
    )


def _factors(study: Study) -> pd.DataFrame:
    """The values that vary and that cross fully. One that follows from the others is no factor."""
    basics = {key: {s.scenario: getattr(s, key) for s in study.scenarios} for key in DESIGN[1:]}
    design = pd.DataFrame(basics | study.factors)
    levels = design.nunique(dropna=False)
    chosen: list[str] = []
    for name in design:
        crossed = len(design[[*chosen, name]].drop_duplicates()) == prod(levels[[*chosen, name]])
        if levels[name] > 1 and crossed:
            chosen.append(name)
    if not chosen or prod(levels[chosen]) < len(design):
        return design[[]]
    return design[chosen].sort_values(chosen, kind="stable")


def honest_and_leaked(summary: pd.DataFrame) -> pd.DataFrame:
    """The two median AUROCs, by scenario, model and correction."""
    plain = summary[~summary["recalibrated"]].set_index(["scenario", "model", "correction"])
    return pd.DataFrame(
        {name: plain.loc[plain["metric"] == name, "median"] for name in ("auroc", LEAKED)}
    )


def cohort_overview(summary: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    """estimate and se, by model, metric, correction and scenario. The metric "gain" is the AUROC's."""
    medians = _plain(summary).rename(columns={"median": "estimate", "median_se": "se"})
    gains = differences[differences["metric"] == "auroc"].assign(metric="gain")
    gains = gains.rename(columns={"difference": "estimate", "difference_se": "se"})
    both = pd.concat([table[~table["recalibrated"]] for table in (medians, gains) if len(table)])
    both["se"] = whole_error(both, "se")
    return both.set_index(["model", "metric", "correction", "scenario"])[["estimate", "se"]]


def medians_by_cell(summary: pd.DataFrame) -> pd.DataFrame:
    """Returns the median and its Monte Carlo standard error for each cell of the summary.

    A measure that needs no threshold stands under 0.5, and rules are left out.
    """
    summary = summary[summary[RULE].isna()] if RULE in summary else summary
    table = summary.assign(
        threshold=summary["threshold"].fillna(0.5), se=whole_error(summary, "median_se").fillna(0)
    )
    keys = ["metric", "scenario", "model", "correction", "recalibration", "threshold"]
    return table.set_index(keys).sort_index()[["median", "se"]]


def by_tuning(study: Study, summary: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    """The medians of `TUNING_PANELS`, with a column for each tuning. The first recalibration counts."""
    comparison = study.comparison
    changes = differences.rename(columns={"median_difference": "median"})
    first = comparison.recalibration_names[:2][-1]
    parts = [
        summary[summary["metric"].str.startswith("calibration_") & ~summary["recalibrated"]],
        changes[(changes["metric"] == "auroc") & (changes["recalibration"] == "none")],
        changes[(changes["metric"] == "scaled_brier") & (changes["recalibration"] == first)],
    ]
    rows = pd.concat(part for part in parts if len(part))
    rows["family"] = rows["model"].map({model.name: model.family for model in comparison.models})
    wide = rows[rows["family"] != ""].pivot_table(
        "median", ["metric", "family", "correction", "scenario"], "tuning"
    )
    return wide.reindex(columns=[AFTER_CORRECTION, WITHIN_FOLDS]).reset_index()
