"""The whole analysis behind `imblab fit`: the model of all rows, its inference and its validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from imblab.cohort.chained.chain import Chain
from imblab.cohort.chained.incomplete import IncompleteData
from imblab.cohort.cohort import Cohort
from imblab.cohort.published_terms import with_published_imputer, with_published_ranges
from imblab.cohort.separation import separating, separation
from imblab.cohort.signal import SignalStrength, signal_of
from imblab.cohort.terms import MOST_MODEL_MATRIX_CELLS, Terms
from imblab.core.data.prediction import LinearFit, expit
from imblab.core.measures.performance import threshold_table, usual_thresholds
from imblab.core.models import MODELS
from imblab.core.parallel import Workers
from imblab.display.labels import Labels
from imblab.errors import InputError, MethodFailure
from imblab.fitting.anova import anova_table
from imblab.fitting.cross_validation import CrossValidation, out_of_fold_logits, repeats_for
from imblab.fitting.development import DevelopedModel, Development, averaged
from imblab.fitting.inference import Inference, infer, pooled_inference
from imblab.fitting.odds_ratios import OddsRatios
from imblab.fitting.optimism import Bootstrap, bootstrap
from imblab.model.baseline import baseline_table
from imblab.model.equation import Equation
from imblab.notices import Kind, Notice
from imblab.validation.assessment import Assessment
from imblab.validation.calibration_verdict import MARGINS
from imblab.validation.resampling import hold_out, leave_one_centre_out
from imblab.validation.strata import Breakdown, Strata
from imblab.validation.usefulness import Usefulness

MODEL_NAMES = ("firth", "slr", "ridge")
_REMEDY = "use Firth's regression: --model firth"


@dataclass(frozen=True)
class ModelAnalysis:
    """Everything that `fit` computed: the model, its inference and its validation."""

    cohort: Cohort
    model: str
    terms: Terms
    fit: LinearFit
    equation: Equation
    inference: Inference
    bootstrap: Bootstrap
    cross_validation: CrossValidation
    expected: pd.DataFrame
    signal: SignalStrength
    separating: list[str]
    """The predictors that would leave an unpenalised model without an optimum."""
    out_of_sample: Assessment
    """The rows that have a risk from a model which did not see them."""
    usefulness: Usefulness
    breakdown: Breakdown
    incomplete: IncompleteData | None
    """What was imputed multiply, if anything was."""
    cycles: int
    """The cycles of the chained equations between two imputations."""
    imputation_warnings: list[Notice]

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        optional = {
            "anova": anova_table(self.terms, self.inference),
            "missing": self.cohort.missing.table,
        }
        return (
            {
                "coefficients": self.inference.table(self.terms),
                "validation": self.bootstrap.table,
                "expected": self.expected,
                "thresholds": self.out_of_sample.at_thresholds,
                "baseline": baseline_table(self.cohort, self.terms),
                "odds_ratios": self.odds_ratios.table(),
            }
            | self.breakdown.tables
            | {name: table for name, table in optional.items() if len(table)}
        )

    @cached_property
    def labels(self) -> Labels:
        return Labels.of_sheet(self.cohort.columns)

    @cached_property
    def labelled_terms(self) -> Terms:
        """The terms with the names that readers see."""
        return self.labels.in_terms(self.terms)

    @cached_property
    def labelled_odds_ratios(self) -> OddsRatios:
        return OddsRatios(self.cohort.data.x, self.labelled_terms, self.inference)

    @cached_property
    def odds_ratios(self) -> OddsRatios:
        return OddsRatios(self.cohort.data.x, self.terms, self.inference)

    @property
    def at_the_event_fraction(self) -> pd.Series:
        """The row of a table of thresholds for that one, whichever the user has asked for."""
        return threshold_table([self.out_of_sample.scored(self.cohort.data.event_fraction)]).iloc[0]

    @property
    def failed_in_the_test_rows(self) -> dict[str, float]:
        """The measures of a given split that its confidence intervals show to be poor, with their values."""
        if self.cohort.is_test is None:
            return {}
        expected = self.expected.set_index("metric").loc["auroc"]
        failed = {}
        auroc, _, upper = self.out_of_sample.measure("auroc")
        if upper < expected["estimate"] or auroc <= 0.5 < expected["lower"]:
            failed["auroc"] = auroc
        ratio, lower, upper = self.out_of_sample.measure("observed_expected")
        low, high = MARGINS["observed_expected"]
        if upper < low or lower > high:
            failed["observed_expected"] = ratio
        return failed

    @property
    def collinear(self) -> list[str]:
        return list(compress(self.terms.names, self.inference.dropped[1:]))

    @property
    def notices(self) -> list[Notice]:
        notices = [
            one
            for one in self.cohort.remarks.notices
            if one.kind is not Kind.EVENTS_ARE_THE_MAJORITY
        ]
        notices += [*self.terms.notices, *self.odds_ratios.about_rare_references()]
        if self.collinear:
            notices.append(
                Notice(
                    Kind.COLLINEAR,
                    "These terms are constant or collinear with earlier ones, and have no coefficient: "
                    f"{', '.join(self.collinear)}.",
                )
            )
        return notices


def analyse(
    cohort: Cohort,
    model: str,
    resamples: int,
    thresholds: Sequence[float],
    workers: Workers,
    progress: bool,
) -> ModelAnalysis:
    data = cohort.data
    development = Development(cohort, MODELS[model])
    terms = development.terms.with_unseen_pairs(data.x)
    count = len(development.terms.names)
    if not count or not np.ptp(development.matrix, axis=0).any():
        raise InputError(f"{cohort.source}: no predictor varies among the rows that can be used.")
    if model == "slr" and count > data.smaller_class_size:
        raise InputError(
            f"{cohort.source}: slr would have more terms ({count}) than the rarer outcome has patients "
            f"({data.smaller_class_size}). Choose fewer with --predictors, or {_REMEDY}"
        )
    try:
        final, inference, chain = final_model(development, model)
    except MethodFailure as failure:
        raise InputError(f"{cohort.source}: {model} could not be fitted: {failure}.") from None
    if model == "slr" and not final.fit.converged:
        causes = separation(data, terms, set(), _REMEDY)[1]
        cause = causes[0].shown if causes else f"It did not converge, so {_REMEDY}"
        raise InputError(f"{cohort.source}: slr gives no model that could be published. {cause}")
    workers.limit(MOST_MODEL_MATRIX_CELLS // (data.rows * count))
    validated = bootstrap(development, final, resamples, workers, progress)
    seed = cohort.options.seed
    signal = signal_of(cohort)
    folds = CrossValidation.of(
        development.logits, data, seed, repeats_for(data, resamples), workers, progress
    )
    out_of_fold = folds.repeats[0]
    if cohort.is_test is not None:
        out_of_fold = out_of_fold_logits(
            development.logits, hold_out(cohort.is_test, seed), workers
        )
    risk = expit(out_of_fold.logit)
    known = ~np.isnan(risk)
    out_of_sample = Assessment(
        data.take(known), risk[known], thresholds or usual_thresholds(data.event_fraction)
    )
    if not out_of_sample.test.smaller_class_size:
        raise InputError(
            f"{cohort.source}: no model could be fitted without the rows that should test it. The groups "
            "may be too few, or too unlike in their outcomes."
        )
    return ModelAnalysis(
        cohort=cohort,
        model=model,
        terms=terms,
        fit=final.fit,
        equation=_equation(cohort, terms, final.fit),
        inference=inference,
        bootstrap=validated,
        cross_validation=folds,
        expected=folds.expected(signal.overfitting, final.logit.std()),
        signal=signal,
        separating=[] if model == "slr" else separating(data, terms),
        out_of_sample=out_of_sample,
        usefulness=Usefulness(out_of_sample, thresholds),
        breakdown=_breakdown(development, folds, list(out_of_sample.thresholds), workers, progress),
        incomplete=chain.given if chain else None,
        cycles=development.cycles,
        imputation_warnings=chain.warnings if chain else [],
    )


def final_model(
    development: Development, model: str
) -> tuple[DevelopedModel, Inference, Chain | None]:
    """Returns the model of all rows, its inference, and the chain of any multiple imputation."""
    cohort = development.cohort
    data = cohort.data
    once = np.ones(data.rows, np.int64)
    seed = cohort.options.seed
    if not cohort.imputations:
        final = development.fit_to(once, seed, 0)
        return final, infer(model, final.fit, replace(data, x=development.matrix)), None
    incomplete = development.incomplete(development.terms, once)
    incomplete.check(cohort.source)
    chain = Chain(incomplete, seed)
    development.cycles = chain.cycles
    fits = []
    inferences = []
    for completed in development.imputed(chain, once, cohort.imputations):
        fits.append(development.fit(completed, seed))
        inferences.append(infer(model, fits[-1], completed, may_profile=False))
    fit = averaged(fits)
    return (
        DevelopedModel(fit, fit.predict(development.matrix).logit),
        pooled_inference(inferences),
        chain,
    )


def _equation(cohort: Cohort, terms: Terms, fit: LinearFit) -> Equation:
    spare = (
        None if terms.imputer else with_published_imputer(Terms(terms.inputs), cohort.data).imputer
    )
    terms = with_published_ranges(terms, cohort.data)
    beta = np.r_[fit.intercept, fit.coefficients]
    return Equation(cohort.outcome, cohort.event, terms, beta, spare, cohort.imputations)


def _breakdown(
    development: Development,
    folds: CrossValidation,
    thresholds: list[float],
    workers: Workers,
    progress: bool,
) -> Breakdown:
    cohort = development.cohort
    centres = None
    risk = expit(folds.repeats[0].logit)
    subgroups = [
        Strata.of(name, levels, cohort.data, risk, thresholds)
        for name, levels in cohort.subgroups.items()
    ]
    if cohort.centres is not None:
        scheme = leave_one_centre_out(cohort.centres.codes, cohort.options.seed)
        found = out_of_fold_logits(
            development.logits, scheme, workers, "Leaving centres out" * progress
        )
        centres = Strata.of(
            str(cohort.centre), cohort.centres, cohort.data, expit(found.logit), [0.5]
        )
        centres = replace(centres, left_out=True)
    return Breakdown(centres, subgroups)
