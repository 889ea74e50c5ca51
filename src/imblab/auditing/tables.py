"""An audit's tables of measures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from imblab.auditing.analysis import AuditAnalysis
from imblab.core.comparison import Pipeline
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.thresholds import threshold_label
from imblab.display.printing import PrintedTable, number, percent, with_interval
from imblab.validation.tables import OF_A_DEVELOPMENT, shown


def main_estimates(analysis: AuditAnalysis, pipelines: Sequence[Pipeline]) -> PrintedTable:
    table = analysis.tables["cross_validation" if analysis.repeats else "metrics"]
    rows = []
    for pipeline in pipelines:
        own = table[(table[list(pipeline._fields)] == list(pipeline)).all(axis=1)]
        figures = own.drop_duplicates("metric").set_index("metric").reindex(OF_A_DEVELOPMENT)
        cells = (
            shown(name, figures.loc[name, ["estimate", "lower", "upper"]])
            for name in OF_A_DEVELOPMENT
        )
        rows.append([analysis.split.comparison.full_label(pipeline), *cells])
    method = f"{analysis.repeats} × 5-fold cross-validation" if analysis.repeats else "the test set"
    caption = (
        f"From {method}, to compare the corrections. The ideal intercept is 0, and the ideal slope 1. For "
        "the model that you publish, report the cross-validated estimates of imblab fit."
    )
    names = ["Model", *(MEASURES[name].label for name in OF_A_DEVELOPMENT)]
    return PrintedTable("Main estimates (95% CI)", caption, names, rows)


def measures_table(
    analysis: AuditAnalysis,
    table: pd.DataFrame,
    title: str,
    caption: str = "",
    extra_digits: int = 0,
) -> PrintedTable:
    """A row for each model and measure, and a column for each correction."""
    comparison = analysis.split.comparison
    cells: dict[tuple[str, str], dict[tuple[str, str], str]] = {}
    for row in table.dropna(subset="estimate").itertuples():
        label = MEASURES[row.metric].label
        digits = MEASURES[row.metric].digits + extra_digits
        scale = 1
        if MEASURES[row.metric].among:
            label = f"{label} (%)"
            digits = extra_digits
            scale = 100
        if threshold := _threshold(row, "threshold"):
            label += f", {threshold}"
            if (versus := _threshold(row, "versus_threshold")) not in ("", threshold):
                label += f" against {versus}"
        estimate, lower, upper = (
            number(scale * v, digits) for v in (row.estimate, row.lower, row.upper)
        )
        text = estimate if pd.isna(row.lower) else f"{estimate} ({lower}; {upper})"
        cells.setdefault((row.model, label), {})[row.correction, row.recalibration] = text
    present = {column for row in cells.values() for column in row}
    every = sorted(comparison.pipelines(), key=lambda pipeline: pipeline.recalibration != "none")
    columns = [column for column in dict.fromkeys(v[1:] for v in every) if column in present]
    rows = [
        [comparison.model(m).label, label, *(row.get(c, "Nc") for c in columns)]
        for (m, label), row in cells.items()
    ]
    names = ["Model", "Measure", *(comparison.correction_label(c, r) for c, r in columns)]
    caption += "In parentheses is the 95% CI. t is the threshold, and Nc means not calculated."
    return PrintedTable(title, caption, names, rows, stub=2)


def _threshold(row: Any, column: str) -> str:
    rule = getattr(row, f"{column}_rule", None)
    if isinstance(rule, str):
        return f"t by {threshold_label(rule)}"
    value = getattr(row, column, None)
    return "" if pd.isna(value) else f"t={value:.3g}"


def instability_table(analysis: AuditAnalysis) -> PrintedTable:
    comparison = analysis.split.comparison
    rows = [
        [
            comparison.model(row.model).label,
            comparison.correction_label(row.correction, row.recalibration),
            number(100 * row.instability, 2),
            f"{row.resamples:,}",
            f"{row.failed:,}",
        ]
        for row in analysis.tables["stability"].itertuples()
    ]
    caption = (
        "The mean absolute change in a patient's risk, in percentage points, when the correction and "
        "the model are redone on a bootstrap resample. Lower is steadier."
    )
    names = ["Model", "Correction", "Instability", "Resamples used", "Failed"]
    return PrintedTable("Instability", caption, names, rows)


def own_pipelines_printed(analysis: AuditAnalysis) -> PrintedTable:
    comparison = analysis.split.comparison
    rows = [
        [
            f"{comparison.model(row.model).label}, {row.version}",
            with_interval((row.auroc, row.lower, row.upper), 3),
            *(number(score, 2, "") for score in (row.f1, row.f1_at_event_fraction)),
        ]
        for row in analysis.own_pipelines.itertuples()
    ]
    fraction = percent(analysis.cohort.data.event_fraction)
    names = ["Pipeline", "AUROC (95% CI)", "F1 at 50%", f"F1 at {fraction}, the event fraction"]
    caption = (
        "Resampling before the split tests the model on copies or synthetic relatives of its "
        "training patients."
    )
    return PrintedTable("Your pipeline", caption, names, rows)
