"""The paragraph of methods. Each sentence follows from what was done in this run."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.chained.chain import IMPUTATIONS_IN_A_FOLD, chained_equations_in_words
from imblab.cohort.cohort import unit
from imblab.cohort.flow import inclusion_in_words
from imblab.cohort.options import MissingMethod
from imblab.core.data.splines import KNOT_QUANTILES
from imblab.errors import as_a_list, quoted
from imblab.fitting.analysis import ModelAnalysis
from imblab.fitting.development import IMPUTATIONS_IN_A_RESAMPLE
from imblab.sources import __version__
from imblab.validation.calibration_verdict import MARGINS
from imblab.validation.strata_report import methods_of

_MISSING_METHODS = {
    MissingMethod.DROP: "We excluded {count:,} {unit} with a missing predictor (complete-case analysis).",
    MissingMethod.FILL: (
        "We imputed missing predictor values by the median, or by the mode "
        "of a categorical predictor."
    ),
    MissingMethod.REGRESS: (
        "We imputed missing predictor values by linear regression on the patient's other predictors, without "
        "the outcome, and took the most likely level of a categorical predictor."
    ),
    MissingMethod.MARK: (
        "We used the missing-indicator method: a missing continuous value was imputed by the median and "
        "flagged by an indicator, and missing values of a categorical predictor formed a level of their own. "
        "Predictors that were missing in the same patients shared one indicator."
    ),
}
_INTERVALS = {
    "wald": "Odds ratios have 95% Wald confidence intervals",
    "profile": (
        "Odds ratios have 95% profile penalised-likelihood confidence intervals (Heinze and Schemper, 2002)"
    ),
    "robust": (
        "Odds ratios have 95% confidence intervals from Student's t and cluster-robust standard errors "
        "(Liang and Zeger, 1986), which were not allowed to fall below the model-based ones"
    ),
    "none": "We give no confidence intervals for the penalised coefficients",
}


def methods(analysis: ModelAnalysis) -> str:
    parts = (_patients, _predictors, _missing_values, _fitting, _validation)
    return " ".join(sentence for part in parts for sentence in part(analysis))


def _patients(analysis: ModelAnalysis) -> Iterator[str]:
    cohort = analysis.cohort
    data = cohort.data
    groups = "" if data.group is None else f" in {len(np.unique(data.group)):,} groups"
    yield (
        f'We modelled the probability of "{cohort.outcome}" = {cohort.event} in {data.rows:,} {unit(data)}'
        f"{groups}, with {data.events:,} events ({data.event_fraction:.1%}), using imblab {__version__} "
        f"(seed {cohort.options.seed})."
    )
    yield from inclusion_in_words(cohort.exclusions)
    if count := cohort.flow.without_outcome:
        yield f"We excluded {count:,} {unit(data)} without an outcome."


def _predictors(analysis: ModelAnalysis) -> Iterator[str]:
    columns = analysis.terms.inputs
    names = quoted((column.predictor.name for column in columns), len(columns))
    yield f"The predictors were {names}, with no variable selection."
    if splines := [column.predictor.name for column in columns if column.knots is not None]:
        shares = KNOT_QUANTILES[analysis.cohort.options.knots or 3]
        yield (
            f"We used restricted cubic splines for {quoted(splines)}, with knots at the percentiles "
            f"{as_a_list(f'{100 * share:g}' for share in shares)}."
        )
    if any(not column.factor and column.knots is None for column in columns):
        yield f"{'Other continuous' if splines else 'Continuous'} predictors entered linearly."
    if products := analysis.terms.products:
        labels = quoted(one.label for one in products)
        yield f"We included the interaction{'s' * (len(products) > 1)} {labels}."


def _fitting(analysis: ModelAnalysis) -> Iterator[str]:
    yield {
        "slr": "We fitted a logistic regression by maximum likelihood.",
        "firth": (
            "We fitted Firth's penalised logistic regression (Firth, 1993) with intercept correction (FLIC; "
            "Puhr et al., 2017)."
        ),
        "ridge": (
            "We fitted a ridge logistic regression (le Cessie and van Houwelingen, 1992) to the standardised "
            f"terms, and chose the penalty (λ = {analysis.fit.penalty or 0:.3g}) from 0.001 "
            "to 64 by cross-validated deviance."
        ),
    }[analysis.model]
    yield "We did not correct for class imbalance (van den Goorbergh et al., 2022)."
    method = analysis.inference.method
    terms = analysis.terms
    has_sums = bool(terms.products) or any(column.knots is not None for column in terms.inputs)
    ending = ", or Wald intervals where several terms contribute"
    yield f"{_INTERVALS[method]}{ending * (method == 'profile' and has_sums)}."
    if "anova" in analysis.tables:
        pooled = ", pooled by the D1 method (Li et al., 1991)" * bool(analysis.cohort.imputations)
        yield f"We tested each predictor's terms by Wald tests{pooled}."


def _missing_values(analysis: ModelAnalysis) -> Iterator[str]:
    cohort = analysis.cohort
    data = cohort.data
    for one in cohort.predictors:
        if one.if_missing:
            yield f'Where "{one.name}" was empty, we took it to be {one.if_missing}.'
    if not analysis.incomplete:
        if len(cohort.missing.table):
            sentence = _MISSING_METHODS[cohort.missing.method]
            yield sentence.format(count=cohort.flow.incomplete.rows, unit=unit(data))
        return
    incomplete = np.isnan(data.x).any(axis=1)

    yield f"A predictor was missing for {incomplete.sum():,} {unit(data)} ({incomplete.mean():.1%})."
    yield chained_equations_in_words(cohort.imputations, analysis.incomplete, analysis.cycles)
    yield "We pooled the coefficients by Rubin's rules (Rubin, 1987; Barnard and Rubin, 1999)."


def _validation(analysis: ModelAnalysis) -> Iterator[str]:
    cohort = analysis.cohort
    yield (
        "We estimated the area under the ROC curve (AUROC), the Brier score and the calibration intercept "
        f"and slope by {analysis.cross_validation.method}, repeating every step of model development and "
        "pooling the out-of-fold predictions. For the AUROC and the slope, each fold's linear predictor was "
        "first centred, and rescaled to the final model's standard deviation."
    )
    yield (
        "The 95% confidence intervals came from influence-function standard errors, as LeDell et al. (2015) "
        "give for the AUROC, multiplied by √(1 + f) for the overlap of the training sets. Here f was "
        f"{analysis.signal.overfitting:.2f}, the share of the likelihood-ratio χ² that chance "
        "alone would give. "
        "A model with f = 1 counts as no better than noise."
    )
    yield analysis.usefulness.in_methods()
    if cohort.is_test is not None:
        low, high = MARGINS["observed_expected"]
        yield (
            "The model counted as failing in the test set if the 95% CI of its AUROC there lay below the "
            "cross-validated AUROC, if that AUROC was at most 0.5 although the cross-validated interval lay "
            f"above 0.5, or if the interval of its observed/expected ratio lay outside {low} to {high}."
        )
    if analysis.bootstrap.requested:
        yield from _bootstrap(analysis)
    if cohort.imputations:
        in_folds, in_resamples = (
            min(cohort.imputations, n) for n in (IMPUTATIONS_IN_A_FOLD, IMPUTATIONS_IN_A_RESAMPLE)
        )
        yield (
            f"Imputation was repeated in each fold ({in_folds} imputations)"
            f"{f' and each resample ({in_resamples})' * bool(analysis.bootstrap.requested)}. "
            "For prediction, missing values were imputed by regression on the other "
            "predictors, without the outcome."
        )
    yield from methods_of(
        analysis.breakdown, "by internal–external cross-validation, leaving out one at a time"
    )
    yield (
        "Loess calibration curves (Austin and Steyerberg, 2014), decision curves (Vickers and Elkin, 2006) "
        f"and classification measures came from {out_of_sample_rows(analysis)}."
    )
    yield (
        f"By the criteria of Riley et al. (2019), with a Cox–Snell R² of {analysis.signal.r2:.3f} and "
        f"{analysis.signal.terms:,} parameters, the minimum sample size was {analysis.signal.formula_n:,}."
    )


def _bootstrap(analysis: ModelAnalysis) -> Iterator[str]:
    data = analysis.cohort.data
    resampled = analysis.bootstrap
    steps = {
        "knot placement": any(c.knots is not None for c in analysis.terms.inputs),
        "imputation": bool(np.isnan(data.x).any()),
        "the choice of λ": analysis.model == "ridge",
    }
    repeated = as_a_list([*(step for step, done in steps.items() if done), "model fitting"])
    yield (
        f"We also corrected these measures for optimism with {resampled.requested:,} bootstrap resamples"
        f"{'' if data.group is None else ' of whole groups'} (Harrell et al., 1996), each of which repeated "
        f"{repeated}."
    )
    if failed := resampled.failures.total():
        yield f"We excluded {failed:,} resamples in which no model could be fitted."
    if resampled.table["lower"].notna().any():
        yield "Their 95% confidence intervals came from the standard deviation of the optimism."
    yield "The same resamples gave the instability of individual risks (Riley and Collins, 2023)."


def out_of_sample_rows(analysis: ModelAnalysis) -> str:
    cohort = analysis.cohort
    rows = analysis.out_of_sample.test.rows
    if cohort.is_test is not None:
        return f"the test set of {rows:,} {unit(cohort.data)}, with a model that was fitted to the others"
    group = cohort.data.group
    folds = analysis.cross_validation.folds
    text = f"the out-of-fold predictions of {folds}-fold cross-validation"
    text += "" if group is None else " by group"
    return (
        text
        if rows == cohort.data.rows
        else f"{text}, for the {rows:,} {unit(cohort.data)} whose fold gave a model"
    )
