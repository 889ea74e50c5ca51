"""An update as a model of its own, which takes patients' columns and says where it came from."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from imblab.cohort.columns.levels import folded
from imblab.display.answer import Answer
from imblab.display.labels import Labels
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.answer import WHAT_IS_NEW
from imblab.evaluating.methods import methods
from imblab.evaluating.patients import case_mix
from imblab.evaluating.risk_column import RiskColumn
from imblab.model.equation import Equation
from imblab.model.formula import Formula, as_a_name
from imblab.model.formula_terms import FormulaTerms, SeenValues
from imblab.model.patients.cells import NewCells
from imblab.model.risk_model import RiskModel, model_of
from imblab.model.written_equation import written_equation
from imblab.publishing import Patients, is_few
from imblab.sources import file_hash


def updated_model(analysis: RiskAnalysis) -> RiskModel | None:
    column = analysis.columns[0]
    kind = analysis.options.update
    if not (kind and analysis.outcomes and column.before):
        return None
    equation = _equation(column)
    test = column.before.test
    equation = replace(
        equation, outcome=analysis.outcomes.name, event=analysis.outcomes.event or "1"
    )
    origin = f'the risks in the column "{column.name}"'
    known = {}
    earlier = []
    if column.named_model:
        path = column.named_model.path
        model = column.named_model.model
        origin = f'the model "{column.name}"'
        origin += (
            f" ({path.name}, whose SHA-256 starts {file_hash(path)})"
            if path and path.is_file()
            else ""
        )
        known = {"baseline": model.baseline}
        if labels := Labels.in_sheet(model.columns):
            known["columns"] = model.columns[model.columns["column"].isin(labels)].reindex(
                columns=["column", "role", "label"]
            )
        earlier = [model.methods]
    if isinstance(equation.terms, FormulaTerms) and column.read:
        known["baseline"] = case_mix(column, analysis.outcomes, analysis.table.frame.index)
    headline = (
        f"This is {origin}, with {WHAT_IS_NEW[kind]} from {test.rows:,} patients in "
        f"{Path(analysis.table.source).name} with {test.events:,} events."
    )
    if after := column.after:
        expected = after.metrics[after.metrics["threshold"].isna()].drop(columns="threshold")
        known["expected"] = expected.assign(method="cross-validation of the update")
        known["thresholds"] = after.at_thresholds
    if analysis.updated:
        known |= analysis.updated.breakdowns[column.name].tables
    return model_of(
        equation,
        Answer(headline, [written_equation(equation)], [], []),
        rows=test.rows,
        events=test.events,
        methods=" ".join([*earlier, methods(analysis)]).strip(),
        **known,
    )


def _equation(column: RiskColumn) -> Equation:
    if column.named_model:
        equation = column.named_model.model._equation
    else:
        formula = Formula.parse(f"logit({as_a_name(column.name)})", "the model")
        equation = Equation("", "", FormulaTerms.of_formulas([formula], [1]), np.array([0.0, 1.0]))
    equation = equation.updated(*column.update)
    terms = equation.terms
    if isinstance(terms, FormulaTerms):
        read = column.read.read.values() if column.read else ()
        seen = {
            cells.name: found
            for cells in read
            if (found := _seen(cells, terms.seen.get(cells.name, SeenValues())))
        }
        terms = FormulaTerms.of_formulas(terms.formulas, equation.beta[1:].tolist(), seen=seen)
    return replace(equation, terms=terms)


def _seen(cells: NewCells, earlier: SeenValues) -> SeenValues | None:
    """Returns the values of a predictor that these patients have, with those of an `earlier` update's cohort.

    A value that only a few patients have may be a note in the wrong cell, and is left out. Where that leaves
    no reference level, it returns None, and the equation goes on taking any unnamed value for that.
    """
    if cells.column.factor:
        counts = Counter[str]()
        for text, rows in cells.references.items():
            counts[folded(text)] += rows
        common = (text for text in cells.references if not is_few(counts[folded(text)]))
        references = {folded(text): text for text in (*earlier.references, *common)}
        return (
            SeenValues(references=list(references.values())) if references or not counts else None
        )
    known = cells.values[~np.isnan(cells.values)]
    ends = [*earlier.range, *Patients().range_of(known)]
    # Where all are 0, a flag can still be 1.
    return SeenValues([0.0, 1.0] if np.isin(ends, (0, 1)).all() else [min(ends), max(ends)])
