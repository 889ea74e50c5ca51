"""An audit's summary: its conclusion, with the evidence and the remarks in plain words."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from imblab.auditing.advice import advice
from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.conclusion import (
    best_uncorrected,
    conclusion,
    labels_of,
    models_to_show,
    uncorrected,
)
from imblab.auditing.split import Estimand
from imblab.auditing.tables import main_estimates
from imblab.auditing.verdict import GAIN_THAT_MATTERS
from imblab.core.comparison import Pipeline
from imblab.core.data.prediction import log_odds
from imblab.core.measures.thresholds import EVENT_FRACTION
from imblab.core.models.estimators import way_of_balancing
from imblab.core.models.library import Learner
from imblab.display.answer import Answer
from imblab.display.pipelines import about_own_samplers, about_tuning_on_copies
from imblab.display.printing import span, with_interval
from imblab.errors import quoted
from imblab.notices import Kind, Text, of_kind
from imblab.validation.estimate import Estimate
from imblab.validation.tables import OF_A_DEVELOPMENT

_NEARLY_PERFECT = 0.99
_FAR_IN_LOG_ODDS = 0.5


def answer(analysis: AuditAnalysis) -> Answer:
    headline, focus = conclusion(analysis)
    reasons: list[str | Text] = []
    lead = list(_own_pipelines(analysis))
    if lead:
        headline = " ".join([*(auroc for auroc, _ in lead), headline])
        reasons += [f1 for _, f1 in lead]
    if analysis.warnings:
        reasons.append("Settle the warnings first: they may change these numbers.")
    reasons.append(_about_the_estimates(analysis))
    if focus:
        reasons += [
            _ranking(analysis, focus),
            _risks(analysis, focus),
            _recalibration(analysis),
            _threshold(analysis),
        ]
    shown = models_to_show(analysis, focus)
    estimates = main_estimates(analysis, shown) if shown else None
    cohort = analysis.cohort
    remarks = [
        *about_own_samplers(analysis.split.comparison),
        *(str(one) for one in of_kind(Kind.TERMS_FOR_A_PIPELINE, analysis.notices)),
        *_self_balancing(analysis),
        _tuning(analysis),
    ]
    certain = of_kind(Kind.CERTAIN_RISKS, analysis.notices)
    reasons += [
        *remarks,
        *(one.text for one in certain[:1]),
        cohort.remarks.why_that_method,
        _size(analysis),
    ]
    in_short = [*(f1 for _, f1 in lead), _about_the_estimates(analysis), *remarks, cohort.in_short]
    # `fit` takes no guess, so the command shows the one that was made.
    event = cohort.event if cohort.event_is_a_guess else cohort.options.event
    command: str | Text = cohort.command("fit", "model", replace(cohort.options, event=event))
    if cohort.remarks.oversampled:
        if estimates:
            estimates.caption = "For the file as it stands, and so too good."
        return Answer(
            cohort.remarks.oversampled,
            [cohort.in_short],
            [],
            analysis.warnings,
            estimates=estimates,
        )
    about_next, command = advice(analysis) or (_about_the_fit(analysis), command)
    return Answer(headline, reasons, in_short, analysis.warnings, command, about_next, estimates)


def _own_pipelines(analysis: AuditAnalysis) -> Iterator[tuple[str, str]]:
    """Yields two sentences for each of the user's pipelines: one on its AUROC, and one on its F1 score."""
    for model, rows in analysis.own_pipelines.groupby("model", sort=False):
        given, plain, leaky, *_ = rows.itertuples()
        label = analysis.split.comparison.model(model).label
        auroc = with_interval((given.auroc, given.lower, given.upper), 3)
        text = f'Your pipeline "{label}" has an AUROC of {auroc} in new patients, '
        text += f"and {plain.auroc:.3f} without its sampler."
        if np.isfinite(leaky.auroc):
            text += f" Resampling before the split would have reported {leaky.auroc:.3f}."
        yield (
            text,
            f'At a threshold of 50%, "{label}" has an F1 score of {given.f1:.2f} with its sampler and '
            f"{plain.f1:.2f} without. Without it, but with the threshold moved to the event fraction, the F1 "
            f"score is {plain.f1_at_event_fraction:.2f}."
            + f" At its own threshold, your pipeline's is {given.f1_at_own_threshold:.2f}."
            * bool(np.isfinite(given.f1_at_own_threshold)),
        )


def _about_the_fit(analysis: AuditAnalysis) -> str:
    said = []
    if learners := [m.label for m in analysis.split.comparison.models if m.flexible]:
        said.append(f"fits a plain logistic regression, and not {quoted(learners, 2)}")
    if leaks := sorted(analysis.cohort.leaks):
        said.append(f"still keeps {quoted(leaks, 2)}, which may be known only after the outcome")
    return f"The next command {'. It '.join(said)}." if said else ""


def _tuning(analysis: AuditAnalysis) -> str:
    split = analysis.split
    train = split.train.data
    enlarging = [
        pipeline.correction
        for pipeline, result in split.results.items()
        if result.has_more_of_the_rarer_outcome(train)
    ]
    return about_tuning_on_copies(split.comparison, enlarging, grouped=train.group is not None)


def _self_balancing(analysis: AuditAnalysis) -> Iterator[str]:
    """Yields a remark for each learner that balances the classes by itself, as its arguments or risks
    show.
    """
    split = analysis.split
    fraction = analysis.event_fraction
    for model in split.comparison.models:
        mean = analysis.mean_risk(uncorrected(analysis, model.name))
        if np.isnan(mean) or not model.flexible:
            continue
        odds = log_odds(fraction)
        risks = f"mean risk is {mean:.1%}, for {fraction:.1%} events"
        if way := isinstance(model, Learner) and way_of_balancing(model.instance()):
            yield (
                f"{model.label} balances the classes by itself, through {way}, even where it is said to "
                f"have no correction. Its {risks}."
            )
        elif abs(odds) - abs(log_odds(mean)) > max(_FAR_IN_LOG_ODDS, abs(odds) / 3):
            yield f"{model.label} seems to balance the classes by itself: with no correction, its {risks}."


def _about_the_estimates(analysis: AuditAnalysis) -> str:
    best = best_uncorrected(analysis)
    if not best:
        return ""
    sentences = []
    if analysis.estimate(Estimand(best, "auroc")) >= _NEARLY_PERFECT and not analysis.cohort.leaks:
        sentences.append(
            f"{labels_of(analysis, best)} is nearly perfect: check that every predictor is known "
            "before the outcome."
        )
    for metric in OF_A_DEVELOPMENT if analysis.repeats else ():
        if reason := analysis.estimates[Estimand(best, metric)].reason:
            measure = "AUROC" if metric == "auroc" else metric.replace("_", " ")
            sentences.append(
                f"The {measure} of {labels_of(analysis, best)} has no confidence interval, as {reason}."
            )
    return " ".join(sentences)


def _change(estimate: Estimate, digits: int) -> str:
    value, lower, upper = (f"{v:+z.{digits}f}" for v in (estimate.value, *estimate.interval()))
    return f"{value} (95% CI {lower} to {upper})"


def _ranking(analysis: AuditAnalysis, focus: Pipeline) -> str:
    verdict = analysis.verdict
    before = analysis.estimate(Estimand(uncorrected(analysis, focus.model), "auroc"))
    text = (
        f"Discrimination: {labels_of(analysis, focus)} changed the AUROC of {before:.3f} by "
        f"{_change(verdict.auroc[focus], 3)}. A gain of {GAIN_THAT_MATTERS} counts as meaningful."
    )
    if others := [pipeline for pipeline in verdict.rank_better if pipeline != focus]:
        text += f" It also rose for {labels_of(analysis, *others)}."
    if losses := [
        pipeline for pipeline, difference in verdict.auroc.items() if difference.interval()[1] < 0
    ]:
        text += f" It fell for {labels_of(analysis, *losses)}."
    if verdict.within_training_noise:
        text += (
            f" On this split {labels_of(analysis, *verdict.within_training_noise)} did better, but by "
            "no more than the variation between training samples explains."
        )
    return text


def _risks(analysis: AuditAnalysis, focus: Pipeline) -> str:
    verdict = analysis.verdict
    text = (
        f"Accuracy of the risks: it was significantly worse in {len(verdict.less_accurate)} of "
        f"{len(verdict.auroc)} "
        f"corrected models, and significantly better in {len(verdict.more_accurate)}."
    )
    if focus in verdict.brier:
        change = _change(verdict.brier[focus], 4)
        text += f" {labels_of(analysis, focus)} changed the Brier score by {change}."
    plain = [
        analysis.mean_risk(uncorrected(analysis, pipeline.model)) for pipeline in verdict.auroc
    ]
    corrected = list(map(analysis.mean_risk, verdict.auroc))
    tested = analysis.cohort.data if analysis.repeats else analysis.split.test.data
    return (
        f"{text} Of the held-out patients, {tested.event_fraction:.1%} had the event. The mean predicted "
        f"risk was {span(plain, '.1%')} without a correction, and {span(corrected, '.1%')} with one."
    )


def _counted(analysis: AuditAnalysis, metric: str) -> Iterable[tuple[Estimand, Estimand, Estimate]]:
    for (estimand, baseline), difference in analysis.contrasts.items():
        counts = estimand.pipeline._replace(recalibration="none") in analysis.verdict.auroc
        if estimand.metric == metric and counts and np.isfinite(difference.value):
            yield estimand, baseline, difference


def _recalibration(analysis: AuditAnalysis) -> str:
    ends = [
        difference.interval()
        for estimand, _, difference in _counted(analysis, "brier")
        if estimand.pipeline.recalibration != "none"
    ]
    if not ends:
        return ""
    return (
        "After recalibration, the Brier score was significantly worse than without a correction in "
        f"{sum(lower > 0 for lower, _ in ends)} of {len(ends)} models, and significantly better in "
        f"{sum(upper < 0 for _, upper in ends)}."
    )


def _threshold(analysis: AuditAnalysis) -> str:
    sensitivity, specificity = (
        [
            100 * difference.value
            for estimand, versus, difference in _counted(analysis, metric)
            if (estimand.threshold, versus.threshold) == (0.5, EVENT_FRACTION)
        ]
        for metric in ("sensitivity", "specificity")
    )
    if analysis.balanced or not sensitivity:
        return ""
    return (
        f"Classification: an uncorrected model can use a threshold of "
        f"{analysis.event_fraction:.1%}, the event fraction. Compared with that, corrected models at 50% "
        f"differed by {span(sensitivity, '+z.1f')} percentage points in sensitivity, and by "
        f"{span(specificity, '+z.1f')} in specificity."
    )


def _size(analysis: AuditAnalysis) -> str | Text:
    """Points to `imblab plan` where the cohort is smaller than Riley and colleagues' formula asks."""
    cohort = analysis.cohort
    signal = analysis.signal
    if signal.patients >= signal.formula_n:
        return ""
    text = f"The cohort is small for a model with {signal.terms} terms: "
    text += f"it has {signal.patients:,} patients, and "
    if not signal.found:
        return (
            f"{text}they predict no better than noise would. For even a faint signal, the criteria of "
            f"Riley et al. (2019) require {signal.formula_n:,}. No correction makes up for that."
        )
    return Text(
        f"{text}the criteria of Riley et al. (2019) require {signal.formula_n:,}. No correction makes "
        "up for that. To see "
        "how many you need: ",
        cohort.command("plan", "plan", cohort.options),
    )
