"""The overview of a study: its scenarios in the order of a nested loop, and three measures' medians."""

from dataclasses import dataclass
from math import prod
from typing import Any

import pandas as pd

from imblab.core.measures.catalogue import LEAKED
from imblab.study.config import Study
from imblab.study.summaries.testset_errors import whole_error

METRICS = ("auroc", "calibration_intercept", "calibration_slope")
_NO_FACTORS = ("scenario", "test_seed", "seed_column", "parameters")


@dataclass(frozen=True)
class Overview:
    scenarios: list[int]
    factors: pd.DataFrame
    """Each scenario's level of each factor, outermost first. No columns where there is no grid."""
    medians: pd.DataFrame
    """median and se, by model, metric, correction and scenario."""


def overview_of(study: Study, summary: pd.DataFrame) -> Overview:
    factors = _factors(study)
    plain = summary[~summary["recalibrated"] & summary["metric"].isin(METRICS)]
    medians = plain.set_index(["model", "metric", "correction", "scenario"]).sort_index()
    return Overview(
        list(factors.index),
        factors,
        medians.assign(se=whole_error(medians, "median_se"))[["median", "se"]],
    )


def _factors(study: Study) -> pd.DataFrame:
    """The values that vary and that cross fully. One that follows from the others is no factor."""
    rows = {
        s.scenario: {k: _level(v) for k, v in (vars(s) | s.parameters).items()}
        for s in study.scenarios
    }
    design = pd.DataFrame.from_dict(rows, orient="index").drop(columns=list(_NO_FACTORS))
    levels = design.nunique(dropna=False)
    # Coefficients are solved from the other values, and so come last.
    candidates = sorted(design, key=lambda name: name in ("intercept", "beta", "mean_shift"))
    chosen: list[str] = []
    for name in candidates:
        crossed = len(design[[*chosen, name]].drop_duplicates()) == prod(levels[[*chosen, name]])
        if levels[name] > 1 and crossed:
            chosen.append(name)
    if not chosen or prod(levels[chosen]) < len(design):
        return design[[]]
    return design[chosen].sort_values(chosen, kind="stable")


def _level(value: Any) -> Any:
    return str(value) if isinstance(value, list | dict) else value


def honest_and_leaked(summary: pd.DataFrame) -> pd.DataFrame:
    """The two median AUROCs, by scenario, model and correction."""
    plain = summary[~summary["recalibrated"]].set_index(["scenario", "model", "correction"])
    return pd.DataFrame(
        {name: plain.loc[plain["metric"] == name, "median"] for name in ("auroc", LEAKED)}
    )


def cohort_overview(summary: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    """estimate and se, by model, metric, correction and scenario. The metric "gain" is the AUROC's."""
    medians = summary[summary["metric"].isin(METRICS)].rename(
        columns={"median": "estimate", "median_se": "se"}
    )
    gains = differences[differences["metric"] == "auroc"].assign(metric="gain")
    gains = gains.rename(columns={"difference": "estimate", "difference_se": "se"})
    both = pd.concat([table[~table["recalibrated"]] for table in (medians, gains) if len(table)])
    both["se"] = whole_error(both, "se")
    return both.set_index(["model", "metric", "correction", "scenario"])[["estimate", "se"]]
