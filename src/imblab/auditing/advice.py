"""What a user whose own pipeline was audited should change in their code."""

from imblab.auditing.analysis import AuditAnalysis
from imblab.core.models.estimators import has_search
from imblab.core.models.samplers import PASSTHROUGH, samplers_in
from imblab.settings.inner_samplers import OwnPipeline


def advice(analysis: AuditAnalysis) -> tuple[str, str] | None:
    """Returns the advice about the first of the user's pipelines, and the Python that follows it."""
    comparison = analysis.split.comparison
    if not comparison.own_pipelines:
        return None
    own = comparison.own_pipelines[0]
    model = comparison.model(own.model)
    assert isinstance(model, OwnPipeline)
    estimator = model.whole.instance()
    names = list(samplers_in(estimator))
    settings = ", ".join(
        f'{name}="{PASSTHROUGH}"' if name.isidentifier() else f'**{{{name!r}: "{PASSTHROUGH}"}}'
        for name in names
    )
    code = (
        f"FixedThresholdClassifier(clone(pipeline).set_params({settings}), "
        f"threshold={analysis.event_fraction:.3g})"
    )
    text = f'In your own code, replace the sampler of "{model.label}" by "{PASSTHROUGH}"'
    if has_search(estimator):
        text += ", and take any settings of it out of your search"
    text += (
        ". Then choose the threshold from the costs of the two errors. The event fraction, as below, "
        "flags patients much as a balancing sampler does."
    )
    if own in (*analysis.verdict.rank_better, *analysis.verdict.more_accurate):
        text = (
            "Here the sampler helped, so you may keep it: CalibratedClassifierCV(pipeline) then corrects "
            "its risks."
        )
    return text, code
