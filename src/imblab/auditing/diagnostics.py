"""What went wrong in an audit's fits, which columns are to blame, and what else a reader should know."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from typing import NamedTuple

import numpy as np

from imblab.auditing.split import Estimand, Split
from imblab.cohort.cohort import Cohort
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.prediction import Fit, Prediction
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import FEWEST_GROUPS, degrees_of_freedom
from imblab.core.models import Model
from imblab.errors import MethodFailure
from imblab.notices import Kind, Notice
from imblab.validation.assessment import certain_risks
from imblab.validation.estimate import Estimate

REMEDY = "use Firth's regression or ridge: --models firth,ridge"


class Trouble(StrEnum):
    """What can go wrong in one fit of an audit."""

    FAILED = auto()
    UNCONVERGED = auto()
    COMPLETE_SEPARATION = "complete separation"
    QUASI_COMPLETE_SEPARATION = "quasi-complete separation"
    UNCHANGED = auto()
    """The correction left the training rows as they were."""


_WARNINGS = {
    Trouble.FAILED: (Kind.FIT_FAILED, "failed", "What failed does not count in the answer."),
    Trouble.UNCONVERGED: (
        Kind.NOT_CONVERGED,
        "did not converge",
        "Allow more iterations or standardise the predictors, in the model's entry in a --configfile.",
    ),
    Trouble.COMPLETE_SEPARATION: (
        Kind.SEPARATION,
        "met complete separation",
        f"To avoid that, {REMEDY}",
    ),
}
"""For each trouble that draws a warning: the warning's kind, its summary and its advice."""
_FEW_TEST_EVENTS = 100
_BALANCED = 0.45


class FitProblem(NamedTuple):
    """One pipeline's trouble in one training part."""

    pipeline: Pipeline
    kind: Trouble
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
            found.append(FitProblem(pipeline, Trouble.UNCHANGED))
        if result.failure:
            found.append(FitProblem(pipeline, Trouble.FAILED, str(result.failure)))
        elif result.fit and not result.fit.converged and pipeline.recalibration == "none":
            kind = (
                Trouble.COMPLETE_SEPARATION
                if result.separated
                else Trouble.QUASI_COMPLETE_SEPARATION
            )
            flexible = split.comparison.model(pipeline.model).flexible
            found.append(FitProblem(pipeline, Trouble.UNCONVERGED if flexible else kind))
    return found


def described(
    problems: Counter[FitProblem], comparison: Comparison, parts: int, *, explained: bool
) -> tuple[list[Notice], list[Notice]]:
    """Returns the warnings, one of each kind, and the notices. Separation in few parts is a notice.

    Where the whole cohort's separation is `explained` already, that of its parts needs no word.
    """
    grouped: dict[tuple[str, Trouble, str], dict[str, int]] = {}
    unchanged = {}
    for (pipeline, kind, reason), count in problems.items():
        if kind is Trouble.UNCHANGED:
            unchanged[comparison.correction(pipeline.correction).label] = count
            continue
        counts = grouped.setdefault((comparison.model(pipeline.model).label, kind, reason), {})
        counts[comparison.correction(pipeline.correction).label] = count
    found: dict[Trouble, list[tuple[str, str]]] = {}
    notices = [
        Notice(
            Kind.CORRECTION_CHANGED_NOTHING,
            f"{label} changed nothing in {count} of {parts} training parts, as when the classes are near "
            "the ratio that it aims for.",
            figures={"unchanged": count, "parts": parts},
        )
        for label, count in unchanged.items()
    ]
    for (model, kind, reason), counts in grouped.items():
        subject = f"{model} with {', '.join(counts)}"
        most = max(counts.values())
        if len(counts) == len(comparison.corrections):
            subject = model
        often = f" This happened in up to {most} of {parts} training parts." if most < parts else ""
        if kind in (Trouble.FAILED, Trouble.UNCONVERGED):
            what = f"failed: {reason}" if reason else "did not converge, so its results may be poor"
            found.setdefault(kind, []).append((subject, f"{subject} {what}.{often}"))
        elif not explained:
            text = f"{subject} met {kind}, so some coefficients are arbitrarily large.{often}"
            if kind is Trouble.COMPLETE_SEPARATION and 2 * most > parts:
                found.setdefault(kind, []).append((subject, text))
            else:
                notices.append(Notice(Kind.SEPARATION, f"{text} To avoid that, {REMEDY}"))
    warnings = []
    for kind, findings in found.items():
        warning, summary, advice = _WARNINGS[kind]
        subjects = "; ".join(dict(findings))
        whole = " ".join([*(text for _, text in findings), advice])
        shorter = f"{subjects} {summary}. {advice}", f"{subjects} {summary}."
        warnings.append(Notice(warning, whole, shorter))
    return warnings, notices


def is_balanced(cohort: Cohort) -> bool:
    return cohort.data.smaller_class_size >= _BALANCED * cohort.data.rows


def too_few_groups(split: Split, repeats: int) -> Iterator[Notice]:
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
        yield Notice(
            Kind.FEW_GROUPS,
            f"{summary} {reason} {way_out}",
            shorter=(
                f"{summary} {way_out}",
                summary,
            ),
            figures={"groups": count},
        )


def without_intervals(
    estimates: dict[Estimand, Estimate], comparison: Comparison
) -> Iterator[Notice]:
    subjects: dict[tuple[str, str], list[str]] = {}
    for estimand, estimate in estimates.items():
        if estimate.reason:
            label = comparison.label(estimand.pipeline)
            subjects.setdefault((estimand.metric, estimate.reason), []).append(label)
    for (metric, reason), labels in subjects.items():
        yield Notice(
            Kind.NO_INTERVAL,
            f"The {MEASURES[metric].label.lower()} has no interval for "
            f"{', '.join(dict.fromkeys(labels))}, because {reason}.",
        )


def about_the_fits(cohort: Cohort, split: Split, rarer_test_rows: int) -> Iterator[Notice]:
    terms = split.terms
    train = split.train.data
    if is_balanced(cohort) and not cohort.remarks.oversampled:
        yield Notice(
            Kind.BALANCED,
            "The classes are already balanced, or nearly so. There is little to correct.",
        )
    yield from (*terms.notices, *split.unseen_levels)
    if collinear := terms.collinear(train.x):
        yield Notice(
            Kind.COLLINEAR,
            "These terms are collinear with earlier ones, and get no coefficient in an unpenalised "
            f"model: {', '.join(collinear)}.",
        )
    smotes = any(method.use == CORRECTIONS["smote"].use for method in split.comparison.corrections)
    if smotes and split.train.features.nominal:
        yield Notice(
            Kind.SMOTE_NC,
            "There are unordered categories, so SMOTE is SMOTE-NC, which reaches its ratio exactly.",
        )
    if smotes and (split.train.features.whole or split.train.features.levels):
        yield Notice(
            Kind.SYNTHETIC_ROWS_ROUNDED,
            "Synthetic rows are rounded to values that their columns can hold.",
        )
    if rarer_test_rows < _FEW_TEST_EVENTS:
        yield Notice(
            Kind.FEW_EVENTS,
            f"The rarer outcome has only {rarer_test_rows} test patients, so the curves are noisy.",
            figures={"rarer": rarer_test_rows},
        )


def about_certain_risks(
    test: Dataset, predictions: Mapping[Pipeline, Prediction], comparison: Comparison
) -> list[Notice]:
    return [
        Notice(
            Kind.CERTAIN_RISKS,
            f"{comparison.label(pipeline)} gave many risks of exactly 0 or 1: "
            f"{certain_risks(test.y, prediction.risk)}. Its intercept and slope are those of "
            "the other patients.",
        )
        for pipeline, prediction in predictions.items()
        if prediction.has_logit is not None
    ]
