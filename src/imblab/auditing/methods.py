"""The paragraph of methods of an audit. Each sentence follows from what was done in this run."""

from collections.abc import Iterator

from imblab.auditing.analysis import AuditAnalysis
from imblab.cohort.cohort import unit
from imblab.cohort.options import MissingMethod
from imblab.core.method import Method
from imblab.errors import as_a_list
from imblab.sources import __version__

_IN_FULL = {
    "slr": "standard logistic regression",
    "ridge": "ridge logistic regression (le Cessie and van Houwelingen, 1992)",
    "firth": "Firth's logistic regression with intercept correction (Puhr et al., 2017)",
    "rus": "random undersampling",
    "ros": "random oversampling",
    "smote": "the synthetic minority oversampling technique (SMOTE; Chawla et al., 2002)",
}
_IMPUTED = {
    MissingMethod.FILL: "by the median or the mode",
    MissingMethod.MARK: "by the missing-indicator method",
    MissingMethod.REGRESS: "by regression on the other predictors, without the outcome",
}


def methods(analysis: AuditAnalysis) -> str:
    return " ".join(_sentences(analysis))


def _named(method: Method) -> str:
    ratio = f" to a class ratio of {method.ratio:g}" * (method.ratio != 1)
    if method.use in _IN_FULL and not (method.arguments or method.grid):
        return _IN_FULL[method.use] + ratio
    return method.label


def _sentences(analysis: AuditAnalysis) -> Iterator[str]:
    cohort = analysis.cohort
    data = cohort.data
    comparison = analysis.split.comparison
    yield (
        "Following van den Goorbergh et al. (2022), we examined class imbalance corrections for predicting "
        f'"{cohort.outcome}" = {cohort.event} in {data.rows:,} {unit(data)}, with {data.events:,} events '
        f"({data.event_fraction:.1%}), using imblab {__version__} (seed {cohort.options.seed})."
    )
    corrections = [_named(one) for one in comparison.corrections if not one.changes_nothing]
    corrected = f", without a correction and after {as_a_list(corrections)}" * bool(corrections)
    yield f"We fitted {as_a_list(map(_named, comparison.models))}{corrected}."
    if len(cohort.missing.table) and cohort.missing.method is MissingMethod.DROP:
        yield "We analysed the complete cases."
    elif len(cohort.missing.table):
        yield f"We handled missing predictor values {_IMPUTED[cohort.missing.method]}."
    yield "Every step of model development used the training data alone."
    measures = "the area under the ROC curve (AUROC), the Brier score and the calibration intercept and slope"
    if analysis.repeats:
        repeats = f"{analysis.repeats} repeats of " * (analysis.repeats > 1)
        yield (
            f"We estimated {measures} by {repeats}stratified 5-fold cross-validation"
            f"{'' if data.group is None else ' by group'}, with 95% confidence intervals that allow for the "
            "overlap of the training sets (Nadeau and Bengio, 2003)."
        )
    else:
        yield f"We estimated {measures} in a test set of {analysis.split.test.data.rows:,} {unit(data)}."
    if analysis.contrasts:
        yield (
            "We compared each corrected model with the uncorrected one by paired differences, using "
            "one-sided t-tests with Bonferroni's correction."
        )
    yield (
        "We drew loess calibration curves (Austin and Steyerberg, 2014) and decision curves (Vickers and "
        "Elkin, 2006)."
    )
