"""Risks that a user already has, from columns or from models: judged, compared and updated."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy.special import expit

from imblab.cohort.checks.resampled import is_balanced
from imblab.cohort.options import MissingMethod
from imblab.core import recalibration
from imblab.core.measures.performance import usual_thresholds
from imblab.display.labels import Labels
from imblab.errors import InputError, MethodFailure
from imblab.evaluating.imputation import (
    MultipleImputation,
    imputed_once,
    missing_predictors,
    refuse_empty_predictors,
)
from imblab.evaluating.model_comparison import ModelComparison, ModelPair
from imblab.evaluating.risk_column import EvaluateOptions, Outcomes, RiskColumn
from imblab.evaluating.update_validation import UpdateValidation
from imblab.evaluating.updating import Update, least_needed, line_estimates, pooled_update
from imblab.files.table import Table
from imblab.validation.assessment import Assessment, assessment_of
from imblab.validation.strata import Breakdown, Strata, stacked
from imblab.validation.usefulness import Usefulness


@dataclass(frozen=True)
class RiskAnalysis:
    """Everything that an evaluation computed about one or more columns of risks."""

    table: Table
    columns: list[RiskColumn]
    outcomes: Outcomes | None
    options: EvaluateOptions
    imputation: MultipleImputation | None = None

    @property
    def is_named(self) -> bool:
        """Whether the risks came from a table's named columns, and not as arrays."""
        return not self.outcomes or bool(self.outcomes.event)

    @property
    def event_fraction(self) -> float:
        return self.outcomes.data.event_fraction if self.outcomes else np.nan

    @property
    def is_balanced(self) -> bool:
        return self.outcomes is not None and is_balanced(self.outcomes.data.y)

    @property
    def assessments(self) -> dict[str, Assessment]:
        return {column.name: column.before for column in self.columns if column.before}

    @property
    def recalibrated(self) -> dict[str, Assessment]:
        """The assessment of each model that was updated, or else shifted, by the model's name."""
        return {column.name: column.after for column in self.columns if column.after}

    @cached_property
    def usefulness(self) -> dict[str, Usefulness]:
        return {
            name: Usefulness(one, self.options.thresholds) for name, one in self.assessments.items()
        }

    def stacked(self, table: str) -> pd.DataFrame:
        """Returns one of the assessments' tables, with each column of risks under `model`."""
        return stacked(
            {name: getattr(one, table) for name, one in self.assessments.items()}, "model"
        )

    @cached_property
    def comparison(self) -> ModelComparison:
        first = self.columns[0]
        pairs = []
        if not (self.outcomes and first.before):
            return ModelComparison([], np.nan)
        for column in self.columns[1:]:
            rows = self.outcomes.known & ~np.isnan(column.risk + first.risk)
            test = self.outcomes.data.take(rows[self.outcomes.known])
            if test.smaller_class_size:
                ours, theirs = (
                    assessment_of(
                        test, one.risks(rows), first.before.thresholds, one.ranking_of(rows)
                    )
                    for one in (column, first)
                )
                pairs.append(ModelPair(column.name, first.name, ours, theirs))
        return ModelComparison(pairs, next(iter(self.options.thresholds), self.event_fraction))

    @cached_property
    def breakdowns(self) -> dict[str, Breakdown]:
        outcomes = self.outcomes
        return {
            one.name: _breakdown(one, outcomes) for one in self.columns if outcomes and one.before
        }

    @cached_property
    def labels(self) -> Labels:
        """The labels from a fitted model's column sheet, and else those in the file."""
        given = dict(self.table.variable_labels)
        shown = []
        for column in reversed(self.columns):
            if column.named_model and column.read:
                of_model = Labels.in_sheet(column.named_model.model.columns)
                for name, cells in column.read.read.items():
                    given[name] = given[cells.name] = of_model.get(cells.name) or given.get(
                        name, ""
                    )
                    shown.append(cells.name)
        return Labels(given, shown)

    @cached_property
    def missing(self) -> pd.DataFrame:
        return (
            missing_predictors(self.columns, self.table, self.outcomes)
            if self.outcomes
            else pd.DataFrame()
        )

    @cached_property
    def given_without_outcomes(self) -> Assessment | None:
        """The first model as it was given, with the imputed values on which its new coefficients are
        assessed. It is None unless those differ from the multiple imputations.
        """
        first = self.columns[0]
        if not (self.imputation and self.outcomes and first.imputed and first.after):
            return None
        if len(first.after.imputations) > 1:
            return None
        return _assessed(
            self.imputation.without_outcomes[0], self.outcomes, self.options, ""
        ).before

    @cached_property
    def updated(self) -> "RiskAnalysis | None":
        """The same analysis, with the updated model's cross-validated risks in place of the first model's."""
        first = self.columns[0]
        kind = self.options.update
        if not (kind and self.outcomes and first.after):
            return None
        rows = self.outcomes.known & ~np.isnan(first.risk)
        each = []
        for one in first.after.imputations:
            risk = np.full(len(rows), np.nan)
            risk[rows] = one.risk
            each.append(RiskColumn.of_risks(first.name, risk))
        column = replace(
            each[0],
            before=first.after,
            imputed=each if len(each) > 1 else (),
            ranking=_recalibrated_ranking(first),
        )
        validation = _validation(first, self.outcomes, self.options, self.imputation)
        if self.outcomes.centres:
            logits = np.full((len(each), len(rows)), np.nan)
            logits[:, rows] = validation.by_other_centres(self.outcomes.centres[1].codes)
            column = replace(column, by_other_centres=_as_risks(logits))
        rivals = [replace(one, after=None) for one in self.columns[1:]]
        if validation.imputation:
            # The comparison is fair only if every model has the same imputed values.
            rivals = [
                _assessed(one, self.outcomes, self.options, self.table.source)
                for one in validation.imputation.without_outcomes[1:]
            ]
        return RiskAnalysis(
            self.table, [column, *rivals], self.outcomes, self.options._replace(update=None)
        )

    @cached_property
    def update_line(self) -> pd.DataFrame:
        """The intercept and any slope of a recalibration that was asked for, with confidence intervals."""
        kind = self.options.update
        rows = []
        if self.outcomes and kind in ("intercept", "slope"):
            updaters = UpdateValidation(self.columns[0], self.outcomes, kind).updaters()
            rows = [
                [term, *one.with_interval] for term, one in line_estimates(updaters, kind).items()
            ]
        return pd.DataFrame(rows, columns=["term", "estimate", "lower", "upper"])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables by the stems of their files, with `model` first."""
        if not self.outcomes:
            return {}
        tables = {
            name: self.stacked(name) for name in ("metrics", "calibration_curve", "decision_curve")
        }
        tables["thresholds"] = self.stacked("at_thresholds")
        for name in self.breakdowns[self.columns[0].name].tables:
            each = {model: found.tables[name] for model, found in self.breakdowns.items()}
            tables[name] = stacked(each, "model")
        if updated := {name: one.metrics for name, one in self.recalibrated.items()}:
            tables["updated_metrics"] = stacked(updated, "model")
        if len(self.missing):
            tables["missing"] = self.missing
        if len(self.update_line):
            tables["update"] = self.update_line
        return tables | self.comparison.tables | self._updated_tables

    @property
    def _updated_tables(self) -> dict[str, pd.DataFrame]:
        if not self.updated:
            return {}
        column = self.updated.columns[0]
        tables = {
            name: table if "comparison" in name else table[table["model"] == column.name]
            for name, table in self.updated.tables.items()
            if "model" in table
        }
        if not column.imputed:
            risks = {"row": self.table.frame.index, "risk": column.risk}
            if column.by_other_centres is not None:
                risks["risk_by_other_centres"] = column.by_other_centres
            tables["risks"] = pd.DataFrame(risks)
        return {f"updated_{name}": table for name, table in tables.items()}


def assess(
    table: Table, columns: list[RiskColumn], outcomes: Outcomes | None, options: EvaluateOptions
) -> RiskAnalysis:
    imputation = None
    method = options.missing_method
    if method and any(np.any(column.is_incomplete) for column in columns):
        if method is not MissingMethod.DROP:
            refuse_empty_predictors(columns, table)
        if options.imputations and outcomes:
            imputation = MultipleImputation(columns, table, outcomes, options.imputations)
        columns = (
            imputation.of_all_patients() if imputation else imputed_once(columns, table, method)
        )
    for column in columns:
        if column.read and np.isnan(column.risk).all():
            raise InputError(
                " ".join(
                    [
                        f'"{column.name}" gives no patient a risk.',
                        *(one.shown for one in column.read.warnings[:1]),
                    ]
                )
            )
    if options.fractions:
        shift = Update(*recalibration.prior(*options.fractions))
        columns = [replace(column, update=shift) for column in columns]
    if outcomes:
        columns = [_assessed(column, outcomes, options, table.source) for column in columns]
        # The rivals of a model that is updated stay as they are.
        for place, column in enumerate(columns[:1] if options.update else columns):
            validation = _validation(column, outcomes, options, imputation)
            columns[place] = _with_update(validation, options, table.source)
    return RiskAnalysis(table, columns, outcomes, options, imputation)


def _assessed(
    column: RiskColumn, outcomes: Outcomes, options: EvaluateOptions, source: str
) -> RiskColumn:
    rows = outcomes.known & ~np.isnan(column.risk)
    test = outcomes.data.take(rows[outcomes.known])
    if not test.smaller_class_size:
        raise InputError(
            f'{source}: the patients who have "{column.name}" do not include both outcomes.'
        )
    thresholds = options.thresholds or usual_thresholds(outcomes.data.event_fraction)
    return replace(column, before=assessment_of(test, column.risks(rows), thresholds))


def _with_update(validation: UpdateValidation, options: EvaluateOptions, source: str) -> RiskColumn:
    """Returns an assessed model with its update, and with the assessment of that."""
    column = validation.column
    before = column.before
    assert before

    def with_logits(logits: np.ndarray) -> RiskColumn:
        ranking = _recalibrated_ranking(column)
        ranking = None if ranking is None else ranking[..., validation.rows]
        return replace(
            column, after=assessment_of(before.test, _as_risks(logits), before.thresholds, ranking)
        )

    updaters = validation.updaters()
    kind = validation.kind
    column = replace(column, advice=least_needed(updaters, before))
    if options.fractions:
        return with_logits(np.array([column.update.logit(one.logit) for one in updaters]))
    try:
        column = replace(column, update=pooled_update([one.fit(kind) for one in updaters]))
    except MethodFailure as failure:
        if options.update:
            raise InputError(
                f'{source}: "{column.name}" cannot be updated, as {failure}.'
            ) from None
    with suppress(MethodFailure):
        column = with_logits(validation.cross_validated())
    return column


def _recalibrated_ranking(column: RiskColumn) -> np.ndarray | None:
    """Returns risks that rank the patients as an update of the intercept or slope does, or else None."""
    if column.update.changes is not None:
        return None
    risks = column.risks(np.ones(len(column.risk), bool))
    if column.update.slope > 0:
        return risks
    # 1 − risk would round two nearly equal small risks to a tie.
    distinct, places = np.unique(-risks, return_inverse=True)
    return (places + 1) / (len(distinct) + 1)


def _validation(
    column: RiskColumn,
    outcomes: Outcomes,
    options: EvaluateOptions,
    imputation: MultipleImputation | None,
) -> UpdateValidation:
    """Returns the validation of a model's update.

    New coefficients could learn the held-out outcomes from values that those had helped to impute, so
    each fold then has an imputation of its own. An intercept and a slope change no patient's rank.
    """
    repeats_imputation = options.update == "coefficients" and column.imputed
    kind = options.update or "intercept"
    return UpdateValidation(column, outcomes, kind, imputation if repeats_imputation else None)


def _as_risks(logits: np.ndarray) -> np.ndarray:
    """Returns the risks with a row for each imputation, or as a vector where there is only one."""
    return expit(logits if len(logits) > 1 else logits[0])


def _breakdown(column: RiskColumn, outcomes: Outcomes) -> Breakdown:
    assert column.before
    risk = column.risks(outcomes.known)
    ranking = column.ranking_of(outcomes.known)
    strata = partial(
        Strata.of,
        data=outcomes.data,
        thresholds=list(column.before.thresholds),
        if_empty="none of its patients has an outcome",
        if_unscored="none of its patients has a risk"
        + ", as a predictor is missing or unusable" * bool(column.read),
    )
    centres = None
    if outcomes.centres and column.by_other_centres is not None:
        centres = strata(*outcomes.centres, risk=column.by_other_centres[..., outcomes.known])
        centres = replace(centres, left_out=True)
    elif outcomes.centres:
        centres = strata(*outcomes.centres, risk=risk, ranking=ranking)
    return Breakdown(
        centres, [strata(*one, risk=risk, ranking=ranking) for one in outcomes.subgroups]
    )
