"""The paragraph of methods of an audit. Each sentence follows from what was done in this run."""

from collections.abc import Iterator

from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.one_repeat import has_enough_patients
from imblab.auditing.own_pipelines import LEAKY
from imblab.auditing.verdict import GAIN_THAT_MATTERS, MISCALIBRATION
from imblab.cohort.cohort import unit
from imblab.cohort.flow import inclusion_in_words
from imblab.cohort.options import MissingMethod
from imblab.core.method import Method
from imblab.core.models.elastic_net import ElasticNet
from imblab.core.models.estimators import parts
from imblab.core.models.library import Learner
from imblab.errors import as_a_list, quoted
from imblab.settings.inner_samplers import OwnPipeline
from imblab.sources import __version__
from imblab.validation.estimate import GAIN_ALPHAS

_IN_FULL = {
    "slr": "standard logistic regression",
    "ridge": "ridge logistic regression (le Cessie and van Houwelingen, 1992)",
    "firth": "Firth's logistic regression with intercept correction (Puhr et al., 2017)",
    "rus": "random undersampling",
    "ros": "random oversampling",
    "smote": "the synthetic minority oversampling technique (SMOTE; Chawla et al., 2002)",
}
_MISSING_VALUES = {
    MissingMethod.DROP: "We analysed the complete cases.",
    MissingMethod.FILL: "We imputed missing predictor values by the median or the mode.",
    MissingMethod.MARK: "We handled missing predictor values by the missing-indicator method.",
    MissingMethod.REGRESS: (
        "We imputed missing predictor values by regression on the other "
        "predictors, without the outcome."
    ),
    MissingMethod.KEEP: "Missing predictor values were left to each model's own steps.",
}


def methods(analysis: AuditAnalysis) -> str:
    return " ".join(_sentences(analysis))


def _named(method: Method) -> str:
    ratio = f" to a class ratio of {method.ratio:g}" * (method.ratio != 1)
    if method.use in _IN_FULL and not (method.arguments or method.grid):
        return _IN_FULL[method.use] + ratio
    if isinstance(method, ElasticNet):
        return (
            f"the elastic net with α = {method.arguments['alpha']:g}, on glmnet's path of penalties "
            "(Friedman et al., 2010)"
        )
    if isinstance(method, Learner) and method.is_the_users:
        estimator = (method.whole if isinstance(method, OwnPipeline) else method).instance()
        classes = ", ".join(dict.fromkeys(type(part).__name__ for part in parts(estimator)))
        return f'the estimator "{method.label}" ({classes})'
    return method.label


def _models(analysis: AuditAnalysis) -> Iterator[str]:
    comparison = analysis.split.comparison
    others = [one for one in comparison.models if not isinstance(one, OwnPipeline)]
    corrections = as_a_list(
        _named(one) for one in comparison.corrections if not (one.changes_nothing or one.inside)
    )
    for own in comparison.own_pipelines:
        text = (
            f"We fitted {_named(comparison.model(own.model))} as it was specified, and with each sampler "
            'replaced by "passthrough".'
        )
        yield f"{text} We also fitted the latter after {corrections}." if corrections else text
    if others:
        corrected = f", without a correction and after {corrections}" * bool(corrections)
        yield f"We fitted {as_a_list(map(_named, others))}{corrected}."
    if comparison.recalibrations and analysis.contrasts:
        yield (
            "We recalibrated each corrected model in its training data "
            f"({as_a_list(one.label for one in comparison.recalibrations)})."
        )
    if analysis.own_pipelines["auroc"][analysis.own_pipelines["version"] == LEAKY].notna().any():
        yield (
            "To show the effect of leakage, we also ran the steps up to the last sampler on all "
            "patients, and cross-validated the rest in five folds."
        )


def _sentences(analysis: AuditAnalysis) -> Iterator[str]:
    cohort = analysis.cohort
    data = cohort.data
    yield (
        "Following van den Goorbergh et al. (2022), we examined class imbalance corrections for predicting "
        f'"{cohort.outcome}" = {cohort.event} in {data.rows:,} {unit(data)}, with {data.events:,} events '
        f"({data.event_fraction:.1%}), using imblab {__version__} (seed {cohort.options.seed})."
    )
    yield from inclusion_in_words(cohort.exclusions)
    yield f"The predictors were {quoted(cohort.missing.counts, len(cohort.missing.counts))}."
    yield from _models(analysis)
    if len(cohort.missing.table):
        yield _MISSING_VALUES[cohort.missing.method]
    yield "Every step of model development used the training data alone."
    measures = "the area under the ROC curve (AUROC), the Brier score and the calibration intercept and slope"
    if analysis.repeats:
        intervals = "allow for the overlap of the training sets (Nadeau and Bengio, 2003)"
        if analysis.repeats == 1 and has_enough_patients(data):
            intervals = (
                "of the AUROCs and of the uncorrected models came from influence-function "
                "standard errors, as LeDell et al. (2015) give "
                "for the AUROC, times √(1 + f) for the overlap of the training sets. f was "
                f"{min(1, analysis.signal.overfitting):.2f} for a regression, the share of "
                "its likelihood-ratio χ² that is due to chance, and 1 for any other learner. "
                "The other intervals follow Nadeau and Bengio (2003)"
            )
        repeats = f"{analysis.repeats} repeats of " * (analysis.repeats > 1)
        yield (
            f"We estimated {measures} by {repeats}stratified 5-fold cross-validation"
            f"{'' if data.group is None else ' by group'}, as the mean over the folds, or for "
            f"calibration the median. The 95% confidence intervals {intervals}."
        )
    else:
        yield f"We estimated {measures} in a test set of {analysis.split.test.data.rows:,} {unit(data)}."
    if analysis.contrasts:
        yield (
            "We compared each corrected model with the uncorrected one by paired differences, using "
            "one-sided t-tests with Bonferroni's correction, at the "
            f"{GAIN_ALPHAS['auroc']:.0%} level for the AUROC and the "
            f"{GAIN_ALPHAS['brier']:.0%} level for the Brier score and the calibration intercept. A "
            f"gain in AUROC counted from {GAIN_THAT_MATTERS}, and a harm to the intercept "
            f"from {MISCALIBRATION} "
            "further from 0."
        )
        if not analysis.repeats:
            yield (
                "An apparent gain was tested again, with the variance between models fitted to ten random "
                "halves of the training patients added to that of the test set."
            )
    yield (
        "We drew loess calibration curves (Austin and Steyerberg, 2014) and decision curves (Vickers and "
        "Elkin, 2006)."
    )
