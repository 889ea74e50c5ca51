"""The whole analysis of one cohort: one split in full, and cross-validation where none is given."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from tqdm import tqdm

from imblab.auditing import cross_validation, diagnostics, differences, one_repeat
from imblab.auditing.curves import Curves, curves_of, labelled, out_of_fold, predictions_table
from imblab.auditing.diagnostics import (
    about_the_fits,
    is_balanced,
    too_few_groups,
    without_intervals,
)
from imblab.auditing.own_pipelines import own_pipelines_table
from imblab.auditing.split import (
    Contrast,
    Estimand,
    HeldOut,
    Split,
    contrasts,
    reference_contrasts,
    run_split,
)
from imblab.auditing.stability import stability_table
from imblab.auditing.verdict import Verdict, judge, with_training_variance
from imblab.cohort.checks.identifiers import FEWEST_PEOPLE
from imblab.cohort.cohort import Cohort
from imblab.cohort.learners import already_fitted, check_positions
from imblab.cohort.separation import separation
from imblab.cohort.signal import SignalStrength, signal_of
from imblab.cohort.terms import MOST_MODEL_MATRIX_CELLS, Terms
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.folds import FOLDS, Fold, stratified_folds
from imblab.core.data.prediction import LinearFit
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.measures.performance import metrics_table
from imblab.core.parallel import Workers
from imblab.errors import InputError
from imblab.notices import Notice
from imblab.validation.estimate import Estimate
from imblab.validation.resampling import five_fold


@dataclass(frozen=True)
class AuditAnalysis:
    """Everything that an audit computed, from which its answer, tables and figures are made."""

    cohort: Cohort
    split: Split
    repeats: int
    """The number of repeats of cross-validation, or 0 where the split was given."""
    terms: int
    signal: SignalStrength
    estimates: dict[Estimand, Estimate]
    """Each estimand's estimate over the folds. Empty where the split was given."""
    contrasts: dict[Contrast, Estimate]
    """Each corrected model's paired difference from the uncorrected one."""
    against_reference: dict[Contrast, Estimate]
    verdict: Verdict
    split_tables: dict[str, pd.DataFrame]
    curves: Curves
    """The calibration and decision curves, from the first repeat's out-of-fold predictions, or from the
    given split.
    """
    stability: pd.DataFrame | None
    notices: list[Notice]
    warnings: list[Notice]

    held_out: list[HeldOut]
    """The folds of the first repeat, or the given split."""
    own_pipelines: pd.DataFrame

    @property
    def predictions(self) -> pd.DataFrame:
        return predictions_table(self.cohort, self.held_out)

    def mean_risk(self, pipeline: Pipeline) -> float:
        """Returns a pipeline's mean risk in the held-out patients, or NaN where it has none."""
        risks = [
            fold.predictions[pipeline].risk
            for fold in self.held_out
            if pipeline in fold.predictions
        ]
        return float(np.concatenate(risks).mean()) if risks else np.nan

    @property
    def event_fraction(self) -> float:
        """The moved threshold, as the table of differences gives it."""
        return (self.cohort.data if self.repeats else self.split.train.data).event_fraction

    @property
    def balanced(self) -> bool:
        return is_balanced(self.cohort)

    def estimate(self, estimand: Estimand) -> float:
        return self.estimates[estimand].value if self.repeats else self.split.value(estimand)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        rules = self.split.comparison.threshold_rules
        tables = self.split_tables | self.curves.tables
        tables["differences"] = differences.differences_table(
            self.contrasts, self.event_fraction, rules
        )
        if self.split.comparison.reference:
            tables["contrasts"] = differences.differences_table(
                self.against_reference, self.event_fraction, rules
            )
        if len(self.own_pipelines):
            tables["pipeline"] = self.own_pipelines
        if self.stability is not None:
            tables["stability"] = self.stability
        if self.repeats:
            tables["cross_validation"] = differences.estimates_table(
                self.estimates, self.cohort.data, rules
            )
        return tables

    @property
    def public_tables(self) -> dict[str, pd.DataFrame]:
        return {name: self.split.comparison.public(table) for name, table in self.tables.items()}


class _FoldResult(NamedTuple):
    """What a worker hands back of one fold."""

    values: np.ndarray
    problems: list[diagnostics.FitProblem]
    held_out: HeldOut | None
    by_patients: one_repeat.InOneFold


def analyse(
    cohort: Cohort,
    comparison: Comparison,
    workers: Workers | None = None,
    *,
    bootstrap: int = 0,
    progress: bool = False,
) -> AuditAnalysis:
    check_positions(comparison, cohort)
    workers = workers or Workers(1)
    data = cohort.data
    options = cohort.options
    is_test = cohort.is_test
    repeats = 0
    if is_test is None:
        is_test = stratified_folds(data, Stream(derived_seed(options.seed, "split"))) == 0
    modelled = data if cohort.is_test is None else data.take(~is_test)
    learnt = Terms.learn(cohort.predictors, modelled.x)
    terms = len(learnt.names)
    if cohort.is_test is None:
        repeats = options.repeats or cross_validation.default_repeats(data.rows, terms)
    comparison = diagnostics.without_overfull_models(comparison, terms, modelled.smaller_class_size)
    separated = False
    warnings = [*cohort.remarks.warnings, *already_fitted(comparison)]
    if any(model.unpenalised for model in comparison.models):
        separated, about_separation = separation(modelled, learnt, cohort.leaks, diagnostics.REMEDY)
        warnings += about_separation
    # Together, the workers hold no more than the largest cohort would alone.
    workers.limit(MOST_MODEL_MATRIX_CELLS // (data.rows * max(1, terms)))
    single = Fold.holding_out(is_test, options.seed)
    parts = [fold for repeat in range(repeats) for fold in five_fold(data, options.seed, repeat)]
    if len(parts) < FOLDS * repeats or not all(
        _has_both_outcomes(data.y, f) for f in [single, *parts]
    ):
        raise InputError(
            f"{cohort.source}: the groups are too few or too unlike for each fold to hold both outcomes."
        )

    by_patients = repeats == 1 and one_repeat.has_enough_patients(data)

    def run_fold(number: int) -> _FoldResult:
        fold = run_split(cohort, parts[number], comparison)
        return _FoldResult(
            cross_validation.fold_values(fold),
            diagnostics.problems_in(fold),
            HeldOut.of(fold, parts[number]) if number < FOLDS else None,
            one_repeat.in_one_fold(fold) if by_patients else {},
        )

    with tqdm(
        total=1 + len(parts), desc="Fitting", unit="split", disable=not progress, leave=False
    ) as bar:
        # The other workers take the folds on, while this process sees to the main split.
        results = workers.map(run_fold, range(len(parts)))
        by_fold = list[_FoldResult]()
        split = run_split(cohort, single, comparison)
        met = Counter(diagnostics.problems_in(split))
        if not split.predictions:
            warnings += diagnostics.described(met, comparison, 1, explained=True)[0]
            causes = " ".join(warning.shown for warning in warnings)
            raise InputError(f"{cohort.source}: no model could be fitted. {causes}")
        tables = _split_tables(split)
        signal = signal_of(cohort)
        bar.update()
        for result in results:
            by_fold.append(result)
            met.update(result.problems)
            bar.update()
    held_out = [one.held_out for one in by_fold if one.held_out]
    if not (held_out and out_of_fold(data, held_out)[1]):
        held_out = [HeldOut.of(split, single)]
    out_of_sample = out_of_fold(data, held_out)
    curves = curves_of(*out_of_sample, whole_axis=not repeats)
    stability = None
    if bootstrap:
        stability = stability_table(cohort, modelled, comparison, bootstrap, workers, progress)
    failed = {problem.pipeline for problem in met if problem.kind is diagnostics.Trouble.FAILED}
    if repeats:
        estimates, paired = cross_validation.cross_validated(
            (one.values for one in by_fold), comparison, data
        )
    else:
        estimates = {}
        paired = differences.on_one_split(split)
    if by_patients:
        folds = [one.by_patients for one in by_fold]
        steadier = partial(
            one_repeat.from_the_patients,
            folds=folds,
            comparison=comparison,
            overfitting=signal.overfitting,
        )
        estimates = {key: steadier(key, one) for key, one in estimates.items()}

    corrected = {pair: paired[pair] for pair in contrasts(comparison)}
    if repeats:
        verdict = judge(
            corrected, lambda estimand: estimates[estimand].value, failed, lambda found: found
        )
    else:
        noisy = partial(
            with_training_variance,
            cohort=cohort,
            is_test=is_test,
            comparison=comparison,
            workers=workers,
        )
        verdict = judge(corrected, split.value, failed, noisy)
    more_warnings, notices = diagnostics.described(
        met, comparison, 1 + len(parts), explained=separated
    )
    for shortage in too_few_groups(split, repeats):
        # Among many patients, few with the event leave only the single split without intervals.
        many = repeats and len(np.unique(np.asarray(split.test.data.group))) >= FEWEST_PEOPLE
        (notices if many else warnings).append(shortage)

    notices = [
        *cohort.remarks.notices,
        *about_the_fits(cohort, split, curves.rarer_rows),
        *without_intervals(estimates, comparison),
        *notices,
        *diagnostics.about_certain_risks(*out_of_sample, comparison),
    ]
    main = {key: one for key, one in estimates.items() if key.threshold is None}
    measured = differences.estimates_table(main, data, []) if repeats else tables["metrics"]
    return AuditAnalysis(
        cohort,
        split,
        repeats,
        terms,
        signal,
        estimates,
        corrected,
        {pair: paired[pair] for pair in reference_contrasts(comparison)},
        verdict,
        tables,
        curves,
        stability,
        notices,
        warnings + more_warnings,
        held_out,
        own_pipelines_table(cohort, comparison, measured, held_out, modelled.event_fraction),
    )


def _has_both_outcomes(y: np.ndarray, fold: Fold) -> bool:
    return all(y[rows].any() and not y[rows].all() for rows in (fold.train, fold.test))


def _metrics(split: Split, pipeline: Pipeline) -> pd.DataFrame:
    comparison = split.comparison
    result = split.results[pipeline]
    correction = comparison.correction(pipeline.correction)
    thresholds = comparison.thresholds_for(correction, split.train.data.event_fraction)
    scored = partial(split.scored, pipeline)
    numbers = [threshold for threshold in thresholds if not isinstance(threshold, str)]
    tables = [metrics_table({cut: result.scores[cut] for cut in numbers}, scored)]
    for rule in comparison.threshold_rules:
        if (cut := result.cut(rule)) is not None:
            table = metrics_table({cut: result.scores[cut]}, scored)
            tables.append(table.dropna(subset="threshold").assign(threshold_rule=rule))
    table = labelled(pipeline, pd.concat(tables, ignore_index=True))
    return (
        table.assign(tuned=result.fit.tuned_as_json)
        if comparison.has_grids and result.fit
        else table
    )


def _split_tables(split: Split) -> dict[str, pd.DataFrame]:
    metrics = [_metrics(split, pipeline) for pipeline in split.predictions]
    coefficients = [
        (pipeline.model, pipeline.correction, fit.penalty, term, value)
        for pipeline, result in split.results.items()
        if isinstance(fit := result.fit, LinearFit) and pipeline.recalibration == "none"
        for term, value in zip(
            ["(intercept)", *split.terms.names], [fit.intercept, *fit.coefficients], strict=False
        )
    ]
    columns = ["model", "correction", "lambda", "term", "coefficient"]
    return {
        "metrics": pd.concat(metrics, ignore_index=True),
        "coefficients": pd.DataFrame(coefficients, columns=columns),
    }
