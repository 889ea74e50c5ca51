"""What went wrong in an audit's fits, which columns are to blame, and what else a reader should know."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from imblab.auditing.split import Estimand, Split
from imblab.cohort.preparation import Cohort
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.prediction import Fit, Prediction
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import FEWEST_GROUPS, degrees_of_freedom
from imblab.core.measures.performance import certain_risks
from imblab.core.models import Model
from imblab.errors import Caution, MethodFailure
from imblab.validation.estimate import Estimate

REMEDY = "use Firth's regression or ridge: --models firth,ridge"

_WARNINGS = {
    "failed": ("failed", "What failed does not count in the answer."),
    "unconverged": (
        "did not converge",
        "Allow more iterations or standardise the predictors, in the model's entry in a --configfile.",
    ),
    "complete": ("met complete separation", f"To avoid that, {REMEDY}"),
}
"""For each kind of problem, its summary and its advice."""
_FEW_TEST_EVENTS = 100
_BALANCED = 0.45


class FitProblem(NamedTuple):
    pipeline: Pipeline
    kind: str
    """failed, unconverged, complete, quasi-complete or unchanged."""
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class _Refused(Model):
    reason: str
    flexible: bool = False

    def fit(self, corrected: CorrectedSet) -> Fit:
        raise MethodFailure("too_many_terms", self.reason)


def without_overfull_models(comparison: Comparison, terms: int, events: int) -> Comparison:
    """A simulation shows what such a fit does. For a real cohort, its numbers would be worthless."""
    reason = f"it has more terms ({terms}) than the rarer outcome has patients ({events})."
    reason += " Use fewer predictors, or Firth's regression"
    models = [
        _Refused(name=m.name, label=m.label, use=m.use, reason=reason)
        if m.unpenalised and terms > events
        else m
        for m in comparison.models
    ]
    return replace(comparison, models=tuple(models))


def problems_in(split: Split) -> list[FitProblem]:
    found = []
    for pipeline, result in split.results.items():
        if result.unchanged and pipeline.recalibration == "none":
            found.append(FitProblem(pipeline, "unchanged"))
        if result.failure:
            found.append(FitProblem(pipeline, "failed", str(result.failure)))
        elif result.fit and not result.fit.converged and pipeline.recalibration == "none":
            kind = "complete" if result.separated else "quasi-complete"
            flexible = split.comparison.model(pipeline.model).flexible
            found.append(FitProblem(pipeline, "unconverged" if flexible else kind))
    return found


def described(
    problems: Counter[FitProblem], comparison: Comparison, parts: int, *, explained: bool
) -> tuple[list[Caution], list[str]]:
    """Warnings and notices. One of each kind. Separation that only some parts meet is a notice.

    Where the whole cohort's separation is `explained` already, that of its parts needs no word.
    """
    grouped: dict[tuple[str, str, str], dict[str, int]] = {}
    unchanged = {}
    for (pipeline, kind, reason), count in problems.items():
        if kind == "unchanged":
            unchanged[comparison.correction(pipeline.correction).label] = count
            continue
        counts = grouped.setdefault((comparison.model(pipeline.model).label, kind, reason), {})
        counts[comparison.correction(pipeline.correction).label] = count
    found: dict[str, list[tuple[str, str]]] = {}
    notices = [
        f"{label} changed nothing in {count} of {parts} training parts, as when the classes are near "
        "the ratio that it aims for."
        for label, count in unchanged.items()
    ]
    for (model, kind, reason), counts in grouped.items():
        subject = f"{model} with {', '.join(counts)}"
        most = max(counts.values())
        if len(counts) == len(comparison.corrections):
            subject = model
        often = f" This happened in up to {most} of {parts} training parts." if most < parts else ""
        if kind in ("failed", "unconverged"):
            what = f"failed: {reason}" if reason else "did not converge, so its results may be poor"
            found.setdefault(kind, []).append((subject, f"{subject} {what}.{often}"))
        elif not explained:
            text = f"{subject} met {kind} separation, so some coefficients are arbitrarily large.{often}"
            if kind == "complete" and 2 * most > parts:
                found.setdefault(kind, []).append((subject, text))
            else:
                notices.append(f"{text} To avoid that, {REMEDY}")
    warnings = []
    for kind, findings in found.items():
        summary, advice = _WARNINGS[kind]
        subjects = "; ".join(dict(findings))
        whole = " ".join([*(text for _, text in findings), advice])
        warnings.append(Caution(whole, f"{subjects} {summary}. {advice}", f"{subjects} {summary}."))
    return warnings, notices


def is_balanced(cohort: Cohort) -> bool:
    return cohort.data.smaller_class_size >= _BALANCED * cohort.data.rows


def too_few_groups(split: Split, repeats: int) -> Iterator[Caution]:
    test = split.test.data
    if test.group is not None and np.isnan(degrees_of_freedom(test)):
        count = len(np.unique(test.group))
        summary = (
            f"The {'single' if repeats else 'given'} split's test set comes from {count:,} "
            f"group{'s' * (count > 1)}, which is too few for intervals."
        )
        way_out = "Without a given split, the audit cross-validates over all groups."
        if repeats:
            way_out = "The answer rests on cross-validation over all groups, which has them."
        reason = f"They need {FEWEST_GROUPS} groups that hold a fair share of the rarer outcome."
        yield Caution(f"{summary} {reason} {way_out}", f"{summary} {way_out}", summary)


def without_intervals(estimates: dict[Estimand, Estimate], comparison: Comparison) -> Iterator[str]:
    subjects: dict[tuple[str, str], list[str]] = {}
    for estimand, estimate in estimates.items():
        if estimate.reason:
            label = comparison.label(estimand.pipeline)
            subjects.setdefault((estimand.metric, estimate.reason), []).append(label)
    for (metric, reason), labels in subjects.items():
        yield (
            f"The {MEASURES[metric].label.lower()} has no interval for "
            f"{', '.join(dict.fromkeys(labels))}, because {reason}."
        )


def about_the_fits(cohort: Cohort, split: Split, rarer_test_rows: int) -> Iterator[str]:
    terms = split.terms
    train = split.train.data
    if is_balanced(cohort) and not cohort.oversampled:
        yield "The classes are already balanced, or nearly so. There is little to correct."
    yield from (*terms.notices, *split.unseen_levels)
    if collinear := terms.collinear(train.x):
        yield (
            "These terms are collinear with earlier ones, and get no coefficient in an unpenalised "
            f"model: {', '.join(collinear)}."
        )
    smotes = any(method.use == CORRECTIONS["smote"].use for method in split.comparison.corrections)
    if smotes and split.train.features.nominal:
        yield "There are unordered categories, so SMOTE is SMOTE-NC, which reaches its ratio exactly."
    if smotes and (split.train.features.whole or split.train.features.levels):
        yield "Synthetic rows are rounded to values that their columns can hold."
    if rarer_test_rows < _FEW_TEST_EVENTS:
        yield f"The rarer outcome has only {rarer_test_rows} test patients, so the curves are noisy."


def about_certain_risks(
    test: Dataset, predictions: Mapping[Pipeline, Prediction], comparison: Comparison
) -> list[str]:
    return [
        f"{comparison.label(pipeline)} gave many risks of exactly 0 or 1: "
        f"{certain_risks(test.y, prediction.risk)}. Its intercept and slope are those of the other patients."
        for pipeline, prediction in predictions.items()
        if prediction.has_logit is not None
    ]
