"""The event fraction of each scenario's test patients, on which the net benefit of treating all rests."""

import pandas as pd

from imblab.study.columns import thresholds_or_rules

_SMALLEST_GAP = 1e-6


def event_fractions_of_tests(summary: pd.DataFrame) -> dict[int, float]:
    """Returns each scenario's fraction f, from accuracy = f · sensitivity + (1 − f) · specificity.

    That holds for a cohort, a shifted population and a user's design alike, and needs no further column.
    """
    keys = ["scenario", "model", "correction", "recalibration", "threshold", "metric"]
    rows = summary[summary["metric"].isin(["accuracy", "sensitivity", "specificity"])]
    means = (
        rows.assign(threshold=thresholds_or_rules(rows).astype(str))
        .set_index(keys)["mean"]
        .unstack()
    )
    gap = means["specificity"] - means["sensitivity"]
    fractions = ((means["specificity"] - means["accuracy"]) / gap)[gap.abs() > _SMALLEST_GAP]
    clearest = gap[fractions.index].abs().groupby("scenario").idxmax()
    stated = dict(zip(summary["scenario"], summary["event_fraction"], strict=True))
    return stated | {scenario: fractions[place] for scenario, place in clearest.items()}
