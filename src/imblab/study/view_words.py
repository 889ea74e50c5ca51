"""The words of a table or figure of estimates: its factors' levels, their order, and its caption."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from imblab.core.measures.thresholds import LEARNT, threshold_label
from imblab.display.printing import significant, span
from imblab.errors import as_a_list
from imblab.study.cohorts import COHORT
from imblab.study.columns import RATIO, TUNING
from imblab.study.config import Study
from imblab.study.factors import as_text, factor_heading
from imblab.study.summaries.accounts import account_of
from imblab.study.summaries.calibration_changes import SLOPE
from imblab.study.views import MEASURE, View

SELF_EXPLAINING = ("model", "correction", MEASURE, COHORT)
"""The factors whose levels need no heading."""
_STATISTICS = {
    "sd": "standard deviation",
    "rmsd": "root mean squared distance from the ideal value",
}


def texts_of(study: Study, view: View, cells: pd.DataFrame) -> pd.DataFrame:
    """Returns each cell's level of each factor, in words."""
    return pd.DataFrame(
        {name: levels_of(study, cells, name, view.named) for name in study.table_factors}
    )


def levels_of(study: Study, cells: pd.DataFrame, factor: str, named: list[str]) -> pd.Series:
    """Returns each cell's level, in words.

    Beside its ratio or its tuning, a method has its family's label.
    """
    comparison = study.comparison
    labels: dict[str, Any] = {
        "model": {m.name: (TUNING in named and m.family) or m.label for m in comparison.models},
        "correction": {
            c.name: (RATIO in named and c.family) or c.label for c in comparison.corrections
        },
        "recalibration": lambda name: comparison.recalibration(name).label or "none",
        MEASURE: lambda name: comparison.catalogue[name].label,
        TUNING: lambda name: name.replace("_", " "),
        "threshold": threshold_label,
        "versus_threshold": threshold_label,
        COHORT: {name: summary.label for name, summary in study.cohort_summaries.items()},
    }
    words = cells[factor].map(labels.get(factor, as_text), na_action="ignore").astype("str")
    return words.fillna("Simulated" if factor == COHORT else "")


def unnamed_factors(named: list[str], texts: pd.DataFrame) -> list[str]:
    """Returns the further columns that tell the rows apart, as the `named` ones do not. Nothing is pooled."""
    factors = list(named)
    for factor in texts.columns.drop(factors):
        if len(set(combinations_of(texts, [*factors, factor]))) > len(
            set(combinations_of(texts, factors))
        ):
            factors.append(factor)
    return factors[len(named) :]


def combinations_of(texts: pd.DataFrame, factors: list[str]) -> list[tuple[str, ...]]:
    return list(map(tuple, texts[factors].to_numpy()))


def in_order(
    study: Study,
    cells: pd.DataFrame,
    texts: pd.DataFrame,
    factors: list[str],
    *,
    by_size: bool = False,
) -> list[tuple[str, ...]]:
    """Returns the combinations of the factors' levels that occur, in order.

    Numbers ascend, and names come as the config lists them. So do thresholds, unless `by_size`.
    """

    comparison = study.comparison
    listed = {
        "model": [model.name for model in comparison.models],
        "correction": [correction.name for correction in comparison.corrections],
        "recalibration": comparison.recalibration_names,
    }

    def ranks(factor: str) -> pd.Series:
        if factor in listed:
            # Methods that share a label here share its place.
            return cells[factor].map(listed[factor].index).groupby(texts[factor]).transform("min")
        if "threshold" in factor and by_size:
            # A rule comes after every risk.
            rules = 2 + pd.Series(pd.factorize(texts[factor])[0])
            return pd.to_numeric(cells[factor], errors="coerce").fillna(rules)
        if is_numeric_dtype(cells[factor]) and "threshold" not in factor:
            return cells[factor].fillna(-np.inf)
        return pd.Series(pd.factorize(texts[factor])[0])

    order = (
        pd.DataFrame({factor: ranks(factor) for factor in factors}, cells.index)
        .sort_values(factors)
        .index
    )
    return list(dict.fromkeys(combinations_of(texts.loc[order], factors)))


def about_the_estimates(study: Study, view: View, cells: pd.DataFrame) -> str:
    """Returns a caption's opening, as in "AUROC on the test set: the mean over 500 replicates"."""
    comparison = study.comparison
    subject = as_a_list(comparison.catalogue[name].label for name in view.measures)
    is_exact = comparison.is_exact and not any(map(comparison.uses_test_rows, view.measures))
    statistic = _STATISTICS.get(view.statistic, view.statistic)
    if view.statistic == "rmsd" and SLOPE in view.measures:
        statistic += ", on the log scale for the slope,"
    if view.versus:
        rival = "the same model without a correction or recalibration"
        if view.versus == "reference" and comparison.reference:
            rival = comparison.full_label(comparison.reference)
        statistic += f" paired difference from {rival}"
    where = "in the population, by numerical integration" if is_exact else "on the test set"
    if (
        comparison.is_exact
        and not is_exact
        and not all(map(comparison.uses_test_rows, view.measures))
    ):
        where = "in the population or, for a measure that needs rows, on the test set"
    return f"{subject} {where}: the {statistic} over {span(cells['replicates'], ',')} replicates"


def about_the_choice(study: Study, view: View, cells: pd.DataFrame) -> str:
    """Returns a caption's sentences on the levels that all cells share, and on the replicates behind them."""
    text = ""
    for factor in dict.fromkeys(["model", "correction", "recalibration", "threshold", *view.where]):
        levels = set(levels_of(study, cells, factor, [])) - {""}
        if len(levels) == 1 and factor not in view.named:
            text += f" {factor_heading(factor)}: {min(levels)}."
    if (cells["threshold"].isin(list(LEARNT)) & (cells[MEASURE] == "net_benefit")).any():
        text += (
            " Net benefits at learnt thresholds cannot be compared, as each weighs a false positive "
            "differently."
        )
    if view.common:
        text += " In each scenario, only the replicates count in which every pipeline shown has a value."
    return text + account_of(cells)


def about_the_test_sets(view: View, cells: pd.DataFrame) -> str:
    """Returns a caption's sentence on the error that each scenario's one test set adds, or nothing."""
    errors = cells.groupby(MEASURE, sort=False)["test_se"].median()
    if not len(errors := errors[errors > 0]):
        return ""
    sizes = as_a_list(f"{significant(error, 1)}" for error in errors)
    text = f" Each scenario's one test set adds a standard error of typically {sizes}"
    return text + ("." if view.versus else ", which is largely shared by that scenario's cells.")
