"""The printed tables of a validation: its patients, its precision, its comparisons and its equations."""

from math import ceil

import numpy as np
import pandas as pd

from imblab.core.measures.catalogue import MEASURES
from imblab.display.labels import Labels
from imblab.display.printing import PrintedTable, percent, significant, with_interval
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.patients import case_mix, typical_patient
from imblab.evaluating.precision import precision_of
from imblab.evaluating.risk_column import Outcomes, RiskColumn
from imblab.model.baseline import summary_of
from imblab.publishing import FEWEST_TO_COUNT, FlowStep, published_baseline, published_flow
from imblab.validation.assessment import Assessment
from imblab.validation.tripod import EVALUATION, by_strata, checklist


def flow_table(analysis: RiskAnalysis, outcomes: Outcomes) -> PrintedTable:
    data = outcomes.data
    excluded = analysis.options.excluded
    in_the_file = FlowStep(
        "In the file",
        len(outcomes.known) + sum(step.rows for step in excluded),
        data.events + sum(step.events or 0 for step in excluded),
    )
    steps = [*excluded, FlowStep("Without an outcome", len(outcomes.known) - data.rows, None)]
    for name, one in analysis.assessments.items():
        test = one.test
        steps.append(
            FlowStep(
                f"Without a risk from {name}", data.rows - test.rows, data.events - test.events
            )
        )
        steps.append(FlowStep(f"Used for {name}", test.rows, test.events))
    rows = published_flow(in_the_file, [step for step in steps if step.rows])
    return PrintedTable(
        "Patient flow", "From the file to the results.", ["", "Rows", "Events"], rows
    )


def case_mix_table(
    column: RiskColumn, outcomes: Outcomes, index: pd.Index, labels: Labels
) -> PrintedTable:
    """`index` is that of the table."""
    assert column.named_model
    here = case_mix(column, outcomes, index)
    there = column.named_model.model.baseline.query("outcome == 'all'")
    cohorts = {"These patients": here} | ({"The model's cohort": there} if len(there) else {})
    cells = [
        {
            (labels(row.predictor), row.level): summary_of(row)
            for row in published_baseline(table).itertuples()
        }
        for table in cohorts.values()
    ]
    rows = [
        [": ".join(filter(None, key)), *(one.get(key, "") for one in cells)] for key in cells[0]
    ]
    assert column.before
    model = column.named_model.model
    test = column.before.test
    # An updated model counts the rows of its update, and keeps the case mix of its development.
    counts = [(test.events, test.rows), (model.events, model.rows if model.formula_n else 0)]
    events = [f"{count:,} ({count / total:.1%})" if total else "" for count, total in counts]
    rows.append(["Events", *events[: len(cohorts)]])
    caption = (
        f"The predictors of {column.name}: median (quartiles), or number (percentage of the known values). "
        f"Counts under {FEWEST_TO_COUNT} are masked."
    )
    return PrintedTable("Case mix", caption, ["Predictor", *cohorts], rows)


def precision_table(assessments: dict[str, Assessment]) -> PrintedTable:
    rows = []
    for model, assessment in assessments.items():
        for name, wanted, width, events in precision_of(assessment):
            cells = ["", "", "unknown"]
            if np.isfinite(events):
                cells = [f"{width:.2f}", f"{ceil(events):,}", "yes" if width <= wanted else "no"]
            rows.append([model, MEASURES[name].label, f"{wanted:.2f}", *cells])
    caption = (
        "The width of each 95% CI, beside a target from an example in Riley et al. (2024). "
        "That of the observed/expected "
        "ratio is relative to its value. The events needed are for patients like these. A "
        "calibration curve needs at least 100 of each outcome, and better 200."
    )
    names = ["Model", "Measure", "Target width", "Width here", "Events needed", "Enough"]
    return PrintedTable("Precision", caption, names, rows)


def comparison_table(analysis: RiskAnalysis, first: str) -> PrintedTable:
    rows = [
        [
            pair.model,
            MEASURES[name].label + (f" at {percent(cut)}" if name == "net_benefit" else ""),
            f"{pair.ours.test.rows:,}",
            with_interval(pair.difference(name, cut).with_interval, 3 + (name != "auroc")),
        ]
        for pair in analysis.comparison.pairs
        for name, cut in (
            ("auroc", 0.5),
            ("brier", 0.5),
            *(("net_benefit", cut) for cut in pair.ours.thresholds),
        )
    ]
    caption = (
        f"Each model minus {first}, in the patients who have both risks, with 95% CIs. "
        "A higher AUROC, a lower Brier score and a higher net benefit are better."
    )
    return PrintedTable("Comparison", caption, ["Model", "Measure", "Patients", "Difference"], rows)


def update_table(line: pd.DataFrame) -> PrintedTable:
    rows = [
        [term.capitalize(), with_interval(figures, 3)]
        for term, *figures in line.itertuples(index=False)
    ]
    slope = "slope × " * (len(line) > 1)
    caption = f"The updated logit is intercept + {slope}the model's logit. In parentheses is Wald's 95% CI."
    return PrintedTable("The update", caption, ["Parameter", "Estimate (95% CI)"], rows)


def worked_example(column: RiskColumn) -> PrintedTable:
    assert column.named_model
    patient = typical_patient(column)
    rows = [
        [term, *(significant(figure, 6) for figure in figures)]
        for term, *figures in patient.terms.itertuples(index=False)
    ]
    rows.append(["L, the sum", "", "", significant(patient.total, 6)])
    rows.append(["Risk", "", "", f"{patient.risk:.4%}"])
    described = (
        f"{one.predictor.name} = {one.predictor.label(patient.predictors[one.predictor.name][0])}"
        for one in column.named_model.model._equation.terms.inputs
    )
    caption = f"A made-up patient with {', '.join(described)}. Terms that are 0 are left out."
    return PrintedTable(
        "Worked example", caption, ["Term", "Value", "Coefficient", "Product"], rows
    )


def tripod_table(analysis: RiskAnalysis) -> PrintedTable:
    models = [column.named_model.model for column in analysis.columns if column.named_model]
    updates = bool(analysis.options.update)
    sections = {
        "10": "Sample size",
        **dict.fromkeys(("11", "12e"), "Methods"),
        "12f": "Methods" if updates else "There was no update",
        "20a, b; 21": "The patients",
        "23a": "Discrimination and calibration",
        "24": "The updated model" if updates else "There was no update",
    }
    if models:
        sections["12g"] = "The models" if len(models) > 1 else "The model"
    if any(len(model.baseline) for model in models):
        sections["20c"] = "The patients"
    return checklist(
        sections | by_strata(analysis.breakdowns[analysis.columns[0].name]), EVALUATION
    )
