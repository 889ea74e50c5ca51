"""A cohort's tables."""

import pandas as pd

from imblab.auditing.analysis import Analysis
from imblab.cohort.preparation import Cohort
from imblab.measures.catalogue import MEASURES
from imblab.study.layout import Series
from imblab.tables.printing import PrintedTable, number

_PERCENTAGES = ("accuracy", "sensitivity", "specificity")
_ENTERS = {
    "linear": "a straight line",
    "spline": "a restricted cubic spline",
    "ordinal": "ordered categories",
    "category": "categories",
}


def predictors_table(cohort: Cohort) -> PrintedTable:
    rows = [
        [one.name, "an indicator of its gaps" if one.marks_gaps else _ENTERS[one.kind]]
        for one in cohort.predictors
    ]
    return PrintedTable(
        "Predictors", "How each enters the models.", [("", "Column"), ("", "Enters as")], rows
    )


def columns_table(cohort: Cohort, file: str) -> PrintedTable:
    """A report gets passed on, so it shows no values of identifiers or free text."""
    rows = [
        [
            row.column,
            row.role,
            row.kind if row.role == "predictor" else "",
            row.doubt,
            f"{row.missing:.1%}" if row.missing else "",
            row.missing_values,
            f"{row.distinct:,}",
            (row.levels or row.examples) if row.role not in ("ignore", "group") else "",
            number(row.auroc, 2).replace("NA", ""),
        ]
        for row in cohort.columns.itertuples()
    ]
    names = [
        "Column",
        "Role",
        "Kind",
        "Doubt, or why it is ignored",
        "Missing",
        "Codes for missing",
    ]
    names += ["Values", "Levels, or examples", "AUROC alone"]
    caption = (
        f"How each column was read. To correct it, edit {file} in a spreadsheet, and run again with "
        "--columns and that file. Empty a doubt to dismiss it."
    )
    return PrintedTable("The column sheet", caption, [("", name) for name in names], rows)


def flow_table(cohort: Cohort) -> PrintedTable:
    rows = [[step, f"{count:,}", f"{events:,}"] for step, count, events in cohort.flow]
    caption = f'The event is "{cohort.outcome}" = {cohort.event}, '
    caption += f"in {cohort.data.event_fraction:.1%} of the rows used."
    return PrintedTable("Rows", caption, [("", ""), ("", "Rows"), ("", "Events")], rows)


def measures_table(
    analysis: Analysis, table: pd.DataFrame, title: str, caption: str = "", extra_digits: int = 0
) -> PrintedTable:
    """A row for each model and measure, and a column for each correction."""
    comparison = analysis.split.comparison
    corrections = {method.name: method for method in comparison.corrections}
    cells: dict[tuple[str, str], dict[tuple[str, str], str]] = {}
    for row in table.dropna(subset="estimate").itertuples():
        label, digits, scale = (
            MEASURES[row.metric].label,
            MEASURES[row.metric].digits + extra_digits,
            1,
        )
        if row.metric in _PERCENTAGES:
            label, digits, scale = f"{label} (%)", extra_digits, 100
        if not pd.isna(row.threshold):
            label += f", t={row.threshold:.3g}"
            if getattr(row, "versus_threshold", row.threshold) != row.threshold:
                label += f" against t={row.versus_threshold:.3g}"
        estimate, lower, upper = (
            number(scale * v, digits) for v in (row.estimate, row.lower, row.upper)
        )
        text = estimate if pd.isna(row.lower) else f"{estimate} ({lower}; {upper})"
        cells.setdefault((row.model, label), {})[row.correction, row.recalibration] = text
    present = {column for row in cells.values() for column in row}
    every = sorted(comparison.versions(), key=lambda version: version.recalibration != "none")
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
