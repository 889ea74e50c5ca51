"""An audit's tables of measures."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.own_pipelines import LEAKY
from imblab.auditing.own_pipelines import MEASURES as OWN_MEASURES
from imblab.core.comparison import Pipeline
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.thresholds import threshold_label
from imblab.display.printing import PrintedTable, number, percent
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
    caption = f"From {source_of(analysis)}. The ideal intercept is 0, and the ideal slope 1."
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
    table = analysis.own_pipelines
    scores = {
        "f1": "F1 at 50%",
        "f1_at_event_fraction": f"F1 at {percent(analysis.event_fraction)}",
    }
    if table["f1_at_own_threshold"].notna().any():
        scores["f1_at_own_threshold"] = "F1 at its own threshold"
    rows = []
    for model, versions in table.dropna(subset="auroc").groupby("model", sort=False):
        for _, row in versions.sort_values(
            "version", key=lambda v: v == LEAKY, kind="stable"
        ).iterrows():
            figures = {name: row[[name, f"{name}_lower", f"{name}_upper"]] for name in OWN_MEASURES}
            figures = {"auroc": row[["auroc", "lower", "upper"]]} | figures
            rows.append(
                [
                    f"{comparison.model(model).label}, {row['version']}",
                    *(shown(name, cells, "") for name, cells in figures.items()),
                    *(number(row[name], 2, "") for name in scores),
                ]
            )
    names = [
        "Pipeline",
        *(MEASURES[name].label for name in ("auroc", *OWN_MEASURES)),
        *scores.values(),
    ]
    caption = (
        f"From {source_of(analysis)}, with 95% CIs. The F1 scores are those of all held-out "
        f"patients{' of the first repeat' * (analysis.repeats > 1)}, at a threshold of 50% and at the "
        "event fraction. "
        "Resampling before the split tests the model on copies or synthetic relatives of its "
        "training patients."
    )
    for row in table.dropna(subset="remark").itertuples():
        caption += f" For {comparison.model(row.model).label}: {row.remark}"
    return PrintedTable("Your pipeline", caption, names, rows)


def source_of(analysis: AuditAnalysis) -> str:
    return f"{analysis.repeats} × 5-fold cross-validation" if analysis.repeats else "the test set"
