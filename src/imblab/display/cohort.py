"""A cohort's tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.display.labels import Labels
from imblab.display.printing import PrintedTable, number, span
from imblab.publishing import (
    MASKED,
    WITHHELD,
    FlowStep,
    Patients,
    published_flow,
    published_missing,
)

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
    names = ["Column", "Enters as"]
    labels = Labels.in_sheet(cohort.columns)
    if any(row[0] in labels for row in rows):
        names.append("Label")
        rows = [[*row, labels.get(row[0], "")] for row in rows]
    return PrintedTable("Predictors", "How each enters the models.", names, rows)


def columns_table(cohort: Cohort, file: str) -> PrintedTable:
    """A report gets passed on, so it shows no values of identifiers or free text."""
    doubts = cohort.remarks.doubts
    values = dict(_published_values(cohort))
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
            values.get(row.column, row.levels if row.role in ("outcome", "split") else ""),
            number(row.auroc, 2, missing=""),
        ]
        for row in cohort.columns[~is_unlisted].itertuples()
    ]
    names = ["Column", "Role", "Kind", "Doubt, or why it is ignored", "Missing"]
    names += ["Codes for missing", "Values", "Levels, or range", "AUROC alone"]
    caption = (
        f"How each column was read. To correct it, edit {file} in a spreadsheet, and run again with "
        "--columns and that file. Empty a doubt to dismiss it. That file quotes patients' cells, so "
        "it is not for publishing."
    )
    if count := is_unlisted.sum():
        caption += f" Columns that are not among the named predictors ({count:,}) are not shown."
    return PrintedTable("The column sheet", caption, names, rows)


def _published_values(cohort: Cohort) -> Iterator[tuple[str, str]]:
    """Yields each predictor's name, with the levels that enough patients have or with its rounded range."""
    patients = Patients(cohort.data.group)
    for predictor, values in zip(cohort.predictors, cohort.data.x.T, strict=True):
        distinct = np.unique(values[~np.isnan(values)]).tolist()
        if predictor.is_missing_indicator:
            continue
        if predictor.factor or len(distinct) <= 2:
            levels = (
                WITHHELD if patients.are_few(values == code) else predictor.label(code)
                for code in distinct
            )
            yield predictor.name, " | ".join(levels)
        else:
            yield predictor.name, span(patients.range_of(values), "g")


def flow_table(cohort: Cohort) -> PrintedTable:
    flow = cohort.flow
    steps = list(flow.excluded)
    if flow.without_outcome:
        steps.append(FlowStep("Left out, as the outcome is missing", flow.without_outcome, None))
    if flow.incomplete.rows:
        steps.append(FlowStep("Left out, as a predictor is missing", *flow.incomplete))
    rows = published_flow(FlowStep("Read", *flow.read), [*steps, FlowStep("Used", *flow.used)])
    caption = f'The event is "{cohort.outcome}" = {cohort.event}, '
    caption += f"in {cohort.data.event_fraction:.1%} of the patients analysed."
    return PrintedTable("Patient flow", caption, ["", "Rows", "Events"], rows)


def missing_values_table(missing: pd.DataFrame, labels: Labels) -> PrintedTable:
    rows = [
        [
            labels(row.predictor),
            f"{row.missing:,} ({row.share:.1%})",
            *(
                f"{share:.1%}" if share == share else MASKED
                for share in (row.event_fraction_missing, row.event_fraction_known)
            ),
        ]
        for row in published_missing(missing).itertuples()
    ]
    names = ["Predictor", "Missing", "Events where it is missing", "Events where it is known"]
    caption = (
        "Among all patients with a known outcome. Predictors that are not listed are complete."
    )
    return PrintedTable("Missing values", caption, names, rows)
