"""A cohort's tables."""

import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.cohort.flow import RowCount
from imblab.display.printing import PrintedTable, number
from imblab.publishing import FEWEST_TO_COUNT

_ENTERS = {
    "linear": "a straight line",
    "spline": "a restricted cubic spline",
    "ordinal": "ordered categories",
    "category": "categories",
}


def predictors_table(cohort: Cohort) -> PrintedTable:
    rows = [
        [one.name, "a missing-value indicator" if one.is_missing_indicator else _ENTERS[one.kind]]
        for one in cohort.predictors
    ]
    return PrintedTable("Predictors", "How each enters the models.", ["Column", "Enters as"], rows)


def columns_table(cohort: Cohort, file: str) -> PrintedTable:
    """A report gets passed on, so it shows no values of identifiers or free text."""
    doubts = cohort.remarks.doubts
    is_unlisted = cohort.columns["column"].map(lambda name: doubts[name].is_unlisted)
    rows = [
        [
            row.column,
            row.role,
            row.kind if row.role == "predictor" else "",
            str(doubts[row.column].text),
            f"{row.missing:.1%}" if row.missing else "",
            row.missing_values,
            f"{row.distinct:,}",
            (row.levels or row.examples) if row.role not in ("ignore", "group") else "",
            number(row.auroc, 2, missing=""),
        ]
        for row in cohort.columns[~is_unlisted].itertuples()
    ]
    names = ["Column", "Role", "Kind", "Doubt, or why it is ignored", "Missing"]
    names += ["Codes for missing", "Values", "Levels, or examples", "AUROC alone"]
    caption = (
        f"How each column was read. To correct it, edit {file} in a spreadsheet, and run again with "
        "--columns and that file. Empty a doubt to dismiss it. That file quotes patients' cells, so "
        "it is not for publishing."
    )
    if count := is_unlisted.sum():
        caption += f" Columns that are not among the named predictors ({count:,}) are not shown."
    return PrintedTable("The column sheet", caption, names, rows)


def flow_table(cohort: Cohort) -> PrintedTable:
    flow = cohort.flow
    steps = {
        "Read": flow.read,
        **{f"Excluded, as not {condition}": count for condition, count in flow.excluded.items()},
    }
    if flow.without_outcome:
        steps["Left out, as the outcome is missing"] = RowCount(flow.without_outcome, 0)
    if flow.incomplete.rows:
        steps["Left out, as a predictor is missing"] = flow.incomplete
    steps["Used"] = flow.used
    rows = [[step, f"{count.rows:,}", f"{count.events:,}"] for step, count in steps.items()]
    caption = f'The event is "{cohort.outcome}" = {cohort.event}, '
    caption += f"in {cohort.data.event_fraction:.1%} of the patients analysed."
    return PrintedTable("Patient flow", caption, ["", "Rows", "Events"], rows)


def missing_values_table(missing: pd.DataFrame) -> PrintedTable:
    rows = [
        [
            row.predictor,
            f"{row.missing:,} ({row.share:.1%})",
            f"{row.event_fraction_missing:.1%}" if row.missing >= FEWEST_TO_COUNT else "masked",
            f"{row.event_fraction_known:.1%}" if row.missing >= FEWEST_TO_COUNT else "masked",
        ]
        for row in missing.itertuples()
    ]
    names = ["Predictor", "Missing", "Events where it is missing", "Events where it is known"]
    caption = (
        "Among all patients with a known outcome. Predictors that are not listed are complete."
    )
    return PrintedTable("Missing values", caption, names, rows)
