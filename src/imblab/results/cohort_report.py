"""What an analysis of a cohort leaves on disk: its tables, and a report for a clinician."""

from pathlib import Path

import pandas as pd

from imblab.cohort.analysis import Analysis
from imblab.cohort.answer import answer
from imblab.cohort.split import Version, versions
from imblab.files.writing import write_csv, write_text
from imblab.results.figures import curves
from imblab.results.figures.style import data_url, save, styled
from imblab.results.layout import Series
from imblab.results.pages import render
from imblab.results.printing import PrintedTable, number
from imblab.study.measures import MEASURES

_PERCENTAGES = ("accuracy", "sensitivity", "specificity")
_ENTERS = {
    "linear": "a straight line",
    "spline": "a restricted cubic spline",
    "ordinal": "ordered categories",
    "category": "categories",
}


def write_cohort_report(analysis: Analysis, folder: Path, name: str) -> None:
    cohort, comparison = analysis.cohort, analysis.split.comparison
    with styled():
        calibration = {
            model.label: data_url(curves.draw_calibration(analysis, model, across=4))
            for model in comparison.models
        }
        decisions = data_url(curves.draw_decisions(analysis))
    tables = analysis.tables
    performance = _wide(analysis, tables["metrics"], "Performance on the test rows", "")
    shown = [performance]
    if analysis.repeats:
        shown.append(
            _wide(analysis, tables["cross_validation"], "Performance in cross-validation", "")
        )
    note = "Each corrected model less the uncorrected one, on the same patients. "
    shown.append(
        _wide(
            analysis, tables["differences"], "Difference from no correction", note, extra_digits=1
        )
    )
    rows = [[predictor.name, _ENTERS[predictor.kind]] for predictor in cohort.predictors]
    predictors = PrintedTable(
        "Predictors", "How each enters the models.", [("", "Column"), ("", "Enters as")], rows
    )
    page = render(
        "cohort.html.j2",
        name=name,
        analysis=analysis,
        answer=answer(analysis),
        calibration=calibration,
        calibration_note=curves.CALIBRATION_NOTE,
        decisions=decisions,
        tables=shown,
        predictors=predictors,
    )
    # An earlier audit's file would pass for this one's.
    (folder / "cross_validation.csv").unlink(missing_ok=True)
    for stem, table in analysis.public_tables.items():
        write_csv(folder / f"{stem}.csv", table)
    performance.write(folder / "performance")
    predictors.write(folder / "predictors")
    write_text(folder / "report.html", page)


def write_case_study(analysis: Analysis, outdir: Path, name: str) -> None:
    """The paper's Table S2 and Figures 1 and 2, and the full report beside them."""
    write_cohort_report(analysis, outdir / "case_study", name)
    ridge = next(model for model in analysis.split.comparison.models if model.name == "ridge")
    first = f"Figure 1. Flexible calibration curves on the test set for the Ridge models in {name}."
    second = f"Figure 2. Decision curves on the test set for the SLR and Ridge models in {name}."
    with styled():
        calibration = curves.draw_calibration(analysis, ridge, f"{first} {curves.CALIBRATION_NOTE}")
        save(calibration, outdir / "figures" / "figure_1")
        save(curves.draw_decisions(analysis, second), outdir / "figures" / "figure_2")
    metrics = analysis.tables["metrics"]
    in_paper = ~metrics["recalibrated"] & ~metrics["metric"].isin(
        ["brier", "scaled_brier", "net_benefit"]
    )
    caption = f"Test set performance for the SLR and Ridge models in {name}. "
    _wide(analysis, metrics[in_paper], "Table S2", caption).write(outdir / "tables" / "table_S2")


def _wide(
    analysis: Analysis, table: pd.DataFrame, title: str, caption: str, extra_digits: int = 0
) -> PrintedTable:
    """A row for each model and measure, and a column for each correction."""
    comparison = analysis.split.comparison
    corrections = {method.name: method for method in comparison.corrections}
    cells: dict[tuple[str, str], dict[tuple[str, str], str]] = {}
    for row in table.itertuples():
        label, digits, scale = (
            MEASURES[row.metric].label,
            MEASURES[row.metric].digits + extra_digits,
            1,
        )
        if row.metric in _PERCENTAGES:
            label, digits, scale = f"{label} (%)", extra_digits, 100
        if not pd.isna(row.threshold):
            versus = getattr(row, "versus_threshold", row.threshold)
            label += f", t={row.threshold:.3g}" + f" against t={versus:.3g}" * (
                versus != row.threshold
            )
        estimate, lower, upper = (
            number(scale * v, digits) for v in (row.estimate, row.lower, row.upper)
        )
        text = estimate if pd.isna(row.lower) else f"{estimate} ({lower}; {upper})"
        cells.setdefault((row.model, label), {})[row.correction, row.recalibration] = text
    present = {column for row in cells.values() for column in row}
    every: list[Version] = sorted(
        versions(comparison), key=lambda version: version.recalibration != "none"
    )
    columns = [column for column in dict.fromkeys(v[1:] for v in every) if column in present]
    models = {method.name: method.label for method in comparison.models}
    rows = [
        [models[m], label, *(row.get(c, "Nc") for c in columns)]
        for (m, label), row in cells.items()
    ]
    names = ["Model", "Measure", *(Series(corrections[c], r).label() for c, r in columns)]
    caption += (
        "In parentheses is the 95% interval. t is the threshold, and Nc means not calculated."
    )
    return PrintedTable(title, caption, [("", name) for name in names], rows)
