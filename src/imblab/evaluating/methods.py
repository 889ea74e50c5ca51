"""The paragraph of methods of a validation. Each sentence follows from what was done in this run."""

from collections.abc import Iterator

import numpy as np

from imblab.cohort.chained.chain import chained_equations_in_words
from imblab.cohort.cohort import unit
from imblab.cohort.flow import inclusion_in_words
from imblab.cohort.options import MissingMethod
from imblab.display.printing import percent
from imblab.errors import quoted
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.precision import TARGETS_IN_WORDS
from imblab.evaluating.updating import ADVICE_IN_WORDS
from imblab.sources import __version__
from imblab.validation.calibration_verdict import TESTS_IN_WORDS
from imblab.validation.estimate import GAIN_ALPHAS
from imblab.validation.resampling import MODEL_FOLDS
from imblab.validation.strata_report import methods_of

_IMPUTED = {
    None: " by that model's own rule",
    MissingMethod.FILL: " by their median or mode in these patients",
    MissingMethod.REGRESS: " by regression on the other predictors in these patients, without the outcome",
    MissingMethod.MULTIPLE: "",
}
_UPDATES = {
    "intercept": "by re-estimating its intercept, with the linear predictor as an offset "
    "(Steyerberg et al., 2004)",
    "slope": "by logistic recalibration of its intercept and slope (Steyerberg et al., 2004)",
    "coefficients": (
        "by re-estimating its coefficients with shrinkage towards those of the recalibrated model "
        "(Steyerberg et al., 2004). For the shrinkage we used a ridge penalty on the standardised terms, "
        "which we chose from 13 values between 0.3 and 10,000 by Akaike's information criterion"
    ),
}


def methods(analysis: RiskAnalysis) -> str:
    return " ".join(_sentences(analysis))


def _sentences(analysis: RiskAnalysis) -> Iterator[str]:
    outcomes = analysis.outcomes
    if not outcomes:
        return
    data = outcomes.data
    names = quoted(analysis.assessments)
    groups = "" if data.group is None else f" in {len(np.unique(data.group)):,} groups"
    subject = (
        f'{names} for "{outcomes.name}" = {outcomes.event}' if analysis.is_named else "the risks"
    )
    yield (
        f"We validated {subject} in {data.rows:,} {unit(data)}{groups}, with {data.events:,} events "
        f"({data.event_fraction:.1%}), using imblab {__version__}."
    )
    yield from inclusion_in_words(analysis.options.exclusions)
    if lacking := np.count_nonzero(~outcomes.known):
        yield f"We excluded {lacking:,} {unit(data)} without an outcome."
    if any(
        one.named_model and one.named_model.model._equation.survival for one in analysis.columns
    ):
        yield (
            "We took the outcome as known for every patient at the time of the baseline survival, with "
            "no allowance for censoring."
        )
    for column in analysis.columns:
        assessed = outcomes.known & ~np.isnan(column.risk)
        if lacking := data.rows - assessed.sum():
            yield f'For "{column.name}", we excluded {lacking:,} {unit(data)} without a predicted risk.'
        if imputed := np.count_nonzero(column.is_incomplete & assessed):
            how = _IMPUTED[analysis.options.missing_method]
            yield f'For {imputed:,} patients, missing predictors of "{column.name}" were imputed{how}.'
    if analysis.imputation:
        yield chained_equations_in_words(
            analysis.imputation.count, analysis.imputation.incomplete, analysis.imputation.cycles
        )
        yield (
            "We pooled each measure by Rubin's rules (Rubin, 1987): the AUROC and proportions on the "
            "logit scale, the "
            "observed/expected ratio on the log scale, and the others untransformed. The results therefore "
            "describe the model's performance where all its predictors are known."
        )
    intervals = (
        "DeLong's method for the AUROC (DeLong et al., 1988) and from the profile likelihood for the "
        "intercept and slope"
        if data.group is None
        else "cluster-robust standard errors (Liang and Zeger, 1986)"
    )
    yield (
        "We estimated the area under the ROC curve (AUROC), the calibration intercept and slope, the "
        "observed/expected ratio and the Brier score, and drew loess calibration curves (Austin and "
        "Steyerberg, 2014) and decision curves (Vickers and Elkin, 2006). The 95% confidence intervals came "
        f"from {intervals}. {TARGETS_IN_WORDS}"
    )
    yield TESTS_IN_WORDS
    yield analysis.usefulness[analysis.columns[0].name].in_methods()
    if any(one.terms is not None for one in analysis.columns):
        yield ADVICE_IN_WORDS
    if analysis.comparison.pairs:
        yield (
            f'We compared each model with "{analysis.columns[0].name}" in the patients who had '
            "both risks, by "
            "paired differences of the AUROC, the Brier score and the net benefit at a threshold of "
            f"{percent(analysis.comparison.threshold)}. A model counted as better if a two-sided test was "
            f"significant at the {GAIN_ALPHAS['auroc']:.0%} level for the AUROC or at the "
            f"{GAIN_ALPHAS['brier']:.0%} level for the Brier score"
            f"{', with those levels shared among the pairs' * (len(analysis.comparison.pairs) > 1)}."
        )
    yield from methods_of(analysis.breakdowns[analysis.columns[0].name], "separately")
    if kind := analysis.options.update:
        model = f'"{analysis.columns[0].name}"' if analysis.is_named else "the model"
        yield f"We updated {model} {_UPDATES[kind]}."
        if len(analysis.update_line):
            yield "Those estimates have Wald confidence intervals."
        if rivals := [one.name for one in analysis.columns[1:]]:
            yield f"We did not update {quoted(rivals)}."
        if analysis.columns[0].after:
            folds = min(
                MODEL_FOLDS, data.rows if data.group is None else len(np.unique(data.group))
            )
            yield (
                f"We assessed that update by {folds}-fold cross-validation{' by group' * bool(groups)}, in "
                "which each fold's update was fitted to the other folds."
            )
            if kind != "coefficients":
                yield (
                    "Since a recalibration keeps the ranks, its AUROC came from the order of the given "
                    "risks."
                )
            if analysis.given_without_outcomes:
                yield (
                    "We repeated the multiple imputation within each fold's training patients, and imputed "
                    "the held-out patients' values by regression on their other variables, "
                    "without the outcome."
                )
            if outcomes.centres:
                yield (
                    "For the updated model's results in each centre, we fitted the update to "
                    "the other centres."
                )
    elif analysis.recalibrated and not analysis.options.fractions:
        yield f"We also re-estimated the intercept, and assessed that by {MODEL_FOLDS}-fold cross-validation."
