"""An audit's conclusion, and the models that it is about."""

from collections.abc import Iterable

import numpy as np

from imblab.auditing.analysis import AuditAnalysis
from imblab.auditing.split import Estimand
from imblab.auditing.verdict import GAIN_THAT_MATTERS
from imblab.core.comparison import Pipeline


def conclusion(analysis: AuditAnalysis) -> tuple[str, Pipeline | None]:
    """The headline, and the corrected model that it and its evidence are about."""
    verdict = analysis.verdict.about(analysis.split.comparison.own_pipelines)
    candidates = _worth_choosing(analysis, verdict.auroc)
    promising = max(
        candidates,
        key=lambda pipeline: verdict.auroc[pipeline].interval()[1],
        default=None,
    )
    if analysis.balanced:
        share = analysis.cohort.data.event_fraction
        return (
            f"The outcome is already balanced ({share:.1%} events), so there is no imbalance to correct.",
            promising,
        )
    if promising is None and any(
        np.isfinite(difference.value) for difference in analysis.contrasts.values()
    ):
        return (
            "These data cannot tell: the test set is too small for confidence intervals of the differences.",
            None,
        )
    if promising is None:
        return (
            "These data cannot tell: no corrected model could be compared with an uncorrected one.",
            None,
        )
    if verdict.rank_better:
        best = max(
            _worth_choosing(analysis, verdict.rank_better),
            key=lambda pipeline: verdict.auroc[pipeline].value,
        )
        text = (
            f"A correction did help: {labels_of(analysis, best)} discriminated better than the "
            "uncorrected model."
        )
        if best in verdict.less_accurate:
            text += " But it made the risks less accurate, so recalibrate before you use them."
        return text, best
    if verdict.more_accurate:
        best = min(
            _worth_choosing(analysis, verdict.more_accurate),
            key=lambda pipeline: verdict.brier[pipeline].value,
        )
        return (
            f"A correction did help: {labels_of(analysis, best)} gave more accurate risks than the "
            "uncorrected model.",
            best,
        )
    room = verdict.auroc[promising].interval()[1]
    label = labels_of(analysis, promising)
    data = "The data"
    if len(verdict.auroc) < len(analysis.verdict.auroc):
        data = "For your own samplers, the data"
    elif len(candidates) < len(verdict.auroc):
        data = (
            "Among the models that discriminate about as well as the best uncorrected one, the data"
        )
    allowed = f"{data} still allow a gain in AUROC of up to {room:.3f}, for {label}."
    if room < 0.0005:
        allowed = f"{data} allow no gain in AUROC above 0.001, even for {label}."
    if verdict.less_accurate:
        harm = "correcting made the predicted risks less accurate"
        harm += ", and no correction was shown to improve discrimination"
        return f"Do not correct the imbalance: {harm}. {allowed}", promising
    if room < GAIN_THAT_MATTERS:
        return (
            f"Do not correct the imbalance: no correction improved discrimination meaningfully. {allowed}",
            promising,
        )
    return f"These data cannot tell whether a correction helps or harms. {allowed}", promising


def models_to_show(analysis: AuditAnalysis, focus: Pipeline | None) -> list[Pipeline]:
    """The headline's model with each correction, and the best uncorrected model."""
    best = best_uncorrected(analysis)
    leading = focus or best
    if not leading:
        return []
    corrections = analysis.split.comparison.corrections
    plain = uncorrected(analysis, leading.model)
    pipelines = [plain, leading, *(Pipeline(leading.model, one.name) for one in corrections), best]
    return [
        pipeline
        for pipeline in dict.fromkeys(filter(None, pipelines))
        if pipeline in analysis.split.results
    ]


def best_uncorrected(analysis: AuditAnalysis) -> Pipeline | None:
    plain = (uncorrected(analysis, model.name) for model in analysis.split.comparison.models)
    aurocs = {pipeline: analysis.estimate(Estimand(pipeline, "auroc")) for pipeline in plain}
    return max((v for v in aurocs if np.isfinite(aurocs[v])), key=aurocs.__getitem__, default=None)


def _worth_choosing(analysis: AuditAnalysis, pipelines: Iterable[Pipeline]) -> list[Pipeline]:
    """Returns the pipelines that rank patients about as well as the best uncorrected model, or correct
    one that does.

    What a correction gains for a model that is far behind would mislead. If all are, all are kept.
    """
    pipelines = list(pipelines)
    best = best_uncorrected(analysis)
    enough = analysis.estimate(Estimand(best, "auroc")) - GAIN_THAT_MATTERS if best else 0
    return [
        pipeline
        for pipeline in pipelines
        if any(
            analysis.estimate(Estimand(candidate, "auroc")) >= enough
            for candidate in (pipeline, uncorrected(analysis, pipeline.model))
        )
    ] or pipelines


def labels_of(analysis: AuditAnalysis, *pipelines: Pipeline) -> str:
    return ", ".join(map(analysis.split.comparison.label, pipelines))


def uncorrected(analysis: AuditAnalysis, model: str) -> Pipeline:
    return Pipeline(model, str(analysis.split.comparison.baseline))
