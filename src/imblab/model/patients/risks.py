"""New patients' risks. The model knows its columns, so nothing is guessed from the batch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from imblab.cohort.missing_values import with_mark
from imblab.cohort.terms import Terms
from imblab.errors import InputError, Problems
from imblab.files.header import without_notes, without_units
from imblab.files.hints import Hints
from imblab.files.reading import FRAME, Source, table_from
from imblab.files.table import Table
from imblab.model.equation import Equation
from imblab.model.formula_terms import FormulaTerms
from imblab.model.patients import sheet_checks
from imblab.model.patients.case_mix import CaseMix
from imblab.model.patients.cells import NewCells
from imblab.model.patients.row_notes import NO_RISK, RowFinding, row_notes, summary
from imblab.notices import Notice

_MISSING_TO_PANDAS = {
    "None",
    "NULL",
    "null",
    "NaN",
    "nan",
    "NA",
    "N/A",
    "n/a",
    "<NA>",
    "#N/A",
    "#NA",
}
_MISSING_TO_PANDAS |= {"#N/A N/A", "-NaN", "-nan", "1.#IND", "-1.#IND", "1.#QNAN", "-1.#QNAN"}
_UNLIKELY = 0.005
"""An empty column draws a warning where the cohort's own gaps would give it less often than this."""


@dataclass(frozen=True)
class Risks:
    """New patients' risks, with the cells that they rest on and what was found in those."""

    table: Table
    read: dict[str, NewCells]
    """Each predictor's cells, by the table's names."""
    logit: np.ndarray
    findings: list[RowFinding]

    @cached_property
    def risk(self) -> np.ndarray:
        return expit(self.logit)

    @property
    def values(self) -> dict[str, np.ndarray]:
        """Each predictor's values, by the model's names."""
        return {cells.name: cells.values for cells in self.read.values()}

    @property
    def notes(self) -> np.ndarray:
        return row_notes(self.findings, len(self.risk))

    @property
    def warnings(self) -> list[Notice]:
        return summary(self.findings, self.table.frame.index)


def read_for(equation: Equation, source: Source, sheet: str | None) -> Table:
    names = [column.predictor.name for column in equation.terms.inputs]
    return table_from(source, sheet, Hints(named=names, by_names=True, keep_cells=True))


def risks_for(
    equation: Equation, baseline: pd.DataFrame, table: Table, impute: bool = False
) -> Risks:
    terms = equation.terms
    if impute and not equation.can_impute:
        raise InputError(
            "This model cannot impute: only one that imblab fit wrote in version 1.4 or later can. Fit it "
            "again, or leave out --impute."
        )
    if isinstance(terms, FormulaTerms):
        sheet_checks.check_columns(terms, table)
    read = _read(equation, baseline, table)
    kept = _without_remarks(table, read)
    if len(kept) < len(table.frame):
        table.frame = table.frame.loc[kept]
        read = _read(equation, baseline, table)
    if table.frame.empty:
        raise InputError(f"{table.source} has no rows of data.")
    columns = list(read.values())
    ambiguous = np.any([one.ambiguous for one in columns], axis=0)
    if ambiguous.any():
        marks = np.zeros(len(ambiguous))
        marks[ambiguous] = sum(one.marks_shown(ambiguous) for one in columns)
        for one in columns:
            one.settle_marks(marks, point_is_usual=table.delimiter not in tuple(";\t|"))
    numbers = sum(not one.column.factor for one in columns)
    for one in columns:
        _check_values(one, numbers)
        _check_missing(one, equation, impute, from_pandas=table.source == FRAME)
    findings = [finding for one in columns for finding in one.findings]
    findings += _about_rows(equation, {one.name: ~one.present for one in columns})
    values = {one.name: one.values for one in columns}
    findings += _about_combinations(terms, values)
    if isinstance(terms, FormulaTerms):
        # An updated model knows its columns from a cohort, as a fitted one does.
        unknown = {name: cells for name, cells in read.items() if cells.name not in terms.seen}
        findings += sheet_checks.about_the_cells(terms, unknown, table)
        matrix = equation.matrix(values)
        # For a rare outcome, the logarithm of the cumulative hazard is nearly the logit.
        intercept = equation.beta[0] + (equation.survival.log_hazard if equation.survival else 0)
        sheet_checks.check_coefficients(terms, np.r_[intercept, equation.beta[1:]], matrix)
        findings += sheet_checks.about_the_terms(terms, matrix, read)
    # Such a row is no patient, or its cells may have shifted, so nothing else is said of it.
    nothing = np.all([one.is_absent for one in columns], axis=0)
    findings = _with_only(findings, RowFinding("nothing", [], nothing, "no predictor has a value"))
    short = table.frame.index.isin(table.short_rows)
    findings = _with_only(
        findings, RowFinding("cells", [], short, "it has fewer cells than the header")
    )
    logit = equation.logit(equation.imputed(values) if impute else values)
    for finding in findings:
        logit[finding.rows & (finding.kind in NO_RISK)] = np.nan
    if isinstance(terms, FormulaTerms):
        findings += sheet_checks.about_the_risks(logit)
    return Risks(table, read, logit, findings)


def _with_only(findings: list[RowFinding], new: RowFinding) -> list[RowFinding]:
    """Returns the findings with a new one, which replaces the others in its rows."""
    rest = (one._replace(rows=one.rows & ~new.rows) for one in findings)
    return [one for one in (*rest, new) if one.rows.any()]


def _read(equation: Equation, baseline: pd.DataFrame, table: Table) -> dict[str, NewCells]:
    problems = Problems()
    read = {}
    wanted = [column.predictor.name for column in equation.terms.inputs]
    for column in equation.terms.inputs:
        with problems.noted():
            name = table.find(column.predictor.name)
            if name in read:
                problems.add(
                    f'{table.source} has one column "{name}", and the model needs two. Rename one.'
                )
            mix = CaseMix.of(column, baseline)
            given = table.frame[name]
            is_coded = (
                ~table.were_empty[name].loc[given.index] if name in table.were_empty else None
            )
            read[name] = NewCells(given, table.labels.get(name, {}), column, mix, is_coded)
            if table.has_a_different_namesake(name, apart_from=wanted):
                why = "is the name of two columns, and the first was used"
                everyone = np.ones(len(given), bool)
                finding = RowFinding(
                    "namesake", [name], everyone, why, "If the other is meant, rename this one."
                )
                read[name].findings.append(finding)
    if problems:
        raise problems.error()
    return read


def _without_remarks(table: Table, read: dict[str, NewCells]) -> pd.Index:
    """The rows but for units above them and notes below. A row with a predictor's value is neither."""
    frame = table.frame
    has_value = np.any([~np.isnan(one.values) for one in read.values()], axis=0)
    if table.source == FRAME or not has_value.any() or (frame.dtypes != "str").any():
        return frame.index
    first, last = frame.index[has_value][[0, -1]]
    rest = without_notes(frame, [])
    notes = frame.index.difference(rest.index)
    if len(notes) and notes[0] > last:
        frame = without_notes(frame, table.notices)
    rest = without_units(frame, [])
    if len(rest) and rest.index[0] <= first:
        frame = without_units(frame, table.notices)
    return frame.index


def _check_values(cells: NewCells, numbers: int) -> None:
    if cells.column.factor:
        return
    known = ~np.isnan(cells.values)
    low, high = cells.mix.ends
    cohort = f"the cohort's {low:g} {'or' if cells.mix.two_valued else 'to'} {high:g}"
    advice = "Check its unit, and its codes for missing."
    far = known & ~cells.mix.plausible(cells.values, numbers * len(known))
    cells.note("implausible", far, f"which is far outside {cohort}", advice)
    if cells.mix.quartiles and cells.mix.has_another_unit(cells.values):
        why = f"and most of these patients are far from the cohort's median of {cells.mix.quartiles[1]:g}"
        cells.note("unit", known & ~far, why, advice)


def _check_missing(cells: NewCells, equation: Equation, impute: bool, *, from_pandas: bool) -> None:
    column = cells.column
    predictor = cells.column.predictor
    absent = ~cells.present
    if not absent.any():
        return

    def found(kind: str, why: str, advice: str = "", rows: np.ndarray = absent) -> None:
        cells.findings.append(RowFinding(kind, [cells.name], rows, why, advice))

    levels = {
        text for code in column.values.tolist() if column.factor for text in predictor.texts(code)
    }
    lost = sorted(levels & _MISSING_TO_PANDAS) if from_pandas else []
    if lost and cells.given.isna().any() and not cells.given.isin(lost).any():
        found(
            "lost level",
            f'is missing, which may be its level "{lost[0]}"',
            "pandas reads that word as missing: pass keep_default_na=False to it, or pass the file's path.",
            cells.given.isna().to_numpy(),
        )
    imputes = (impute or equation.imputations) and cells.name not in equation.marked
    if np.isnan(column.imputed_value) and predictor.empty_code is None and not imputes:
        advice = "To impute it from the other predictors, use imblab predict with --impute."
        found("no rule", "is missing", advice * equation.can_impute)
    elif absent.all():
        unlikely = cells.mix.probability_all_missing(len(absent)) < _UNLIKELY
        found("empty" if unlikely else "", "is missing for every patient, and was imputed")
    elif imputes and predictor.had_missing and equation.terms.imputer:
        found("", "is missing, and was imputed from the other predictors")
    elif imputes:
        advice = "The model was not validated in patients with such an imputed value."
        found("filled", "is missing, and was imputed from the other predictors", advice)
    elif not predictor.had_missing:
        advice = (
            "It was never missing in the model's cohort, so its validation does not cover that."
        )
        how = (
            "imputed from the other predictors"
            if equation.terms.imputer
            else f"taken to be {predictor.label(column.imputed_value)}"
        )
        found("filled", f"is missing, and was {how}", advice)


def _about_rows(equation: Equation, absent: dict[str, np.ndarray]) -> Iterator[RowFinding]:
    for predictor in (column.predictor for column in equation.terms.columns):
        names = [predictor.name, *predictor.missing_with]
        lacking = np.array([absent[name] for name in names])
        some = lacking.sum(axis=0) % len(names) > 0
        if some.any():
            why = "are only partly missing, and the model's cohort had no such patient"
            yield RowFinding(
                "partly",
                names,
                some,
                why,
                "The value was imputed, without the missing-value indicator.",
            )


def _about_combinations(terms: Terms, values: Mapping[str, np.ndarray]) -> Iterator[RowFinding]:
    for product in terms.products:
        columns = product.first, product.second
        first, second = (with_mark(column.predictor, values) for column in columns)
        for pair in terms.unseen_pairs.get(product.label, ()):
            rows = (first == pair[0]) & (second == pair[1])
            if rows.any():
                levels = " and ".join(
                    f'"{column.predictor.label(code)}"'
                    for column, code in zip(columns, pair, strict=True)
                )
                why = f"are {levels}, as they were for no patient of the model's cohort"
                advice = (
                    "The model has no estimate for that combination, so do not rely on this risk."
                )
                yield RowFinding(
                    "combination", [one.predictor.name for one in columns], rows, why, advice
                )
