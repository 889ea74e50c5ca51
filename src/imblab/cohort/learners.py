"""Make a user's own methods mean on a cohort what they would mean on its data frame."""

from collections.abc import Iterator
from dataclasses import replace

from imblab.cohort.cohort import Cohort
from imblab.cohort.terms import Terms
from imblab.core.comparison import Comparison
from imblab.core.corrections.library import Sampler
from imblab.core.models.estimators import column_selections, fitted_part, picks_by_position
from imblab.core.models.library import Learner
from imblab.errors import InputError, quoted
from imblab.notices import Kind, Notice


def with_columns(comparison: Comparison, terms: Terms) -> Comparison:
    """A measure, and a learner that picks columns, get the predictors as a frame and not as terms."""
    models = (
        replace(model, as_frame=terms.as_frame)
        if isinstance(model, Learner) and model.picks_columns
        else model
        for model in comparison.models
    )
    measures = (replace(one, as_frame=terms.as_frame) for one in comparison.own_measures)
    return replace(comparison, models=tuple(models), own_measures=tuple(measures))


def check_positions(comparison: Comparison, cohort: Cohort) -> None:
    """Refuse positions where it matters whether the columns that are no predictors count."""
    used = list(dict.fromkeys(predictor.name for predictor in cohort.predictors))
    sheet = cohort.columns
    offered = sheet["column"][
        (sheet["role"] != "outcome") & ~sheet["column"].isin(cohort.options.exclude)
    ]
    if cohort.options.predictors:
        offered = cohort.options.predictors
    shifting = [name for name in offered if name not in used]
    if len(offered) == len(used) or list(offered)[: len(used)] == used:
        return
    for method in (*comparison.corrections, *comparison.models):
        selections = (
            column_selections(method.instance()) if isinstance(method, Learner | Sampler) else []
        )
        if any(map(picks_by_position, selections)):
            raise InputError(
                f'"{method.name}" picks columns by position, and it is not clear whether it counts '
                f"{quoted(shifting, 5)}, which it does not get. Pick them by name, or list the columns "
                "that the positions count in predictors."
            )


def already_fitted(comparison: Comparison) -> Iterator[Notice]:
    found = {
        model.label: part
        for model in comparison.models
        if isinstance(model, Learner) and (part := fitted_part(model.instance()))
    }
    if found:
        summary = f"{quoted(found)} holds a model that is already fitted"
        yield Notice(
            Kind.ALREADY_FITTED,
            f"{summary} ({', '.join(dict.fromkeys(found.values()))}), as a FrozenEstimator does. No "
            "correction can change it, and if it has seen these patients, its results are far too "
            "good. Pass it unfitted.",
            shorter=(f"{summary}, so its results may be far too good.",),
        )
