"""Make a user's own methods mean on a cohort what they would mean on its data frame."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.cohort.options import MissingMethod
from imblab.cohort.own_columns import OwnColumns
from imblab.cohort.terms import Terms
from imblab.core.comparison import Comparison
from imblab.core.corrections.library import Sampler
from imblab.core.models.estimators import column_selections, fitted_part, imputes, picks_by_position
from imblab.core.models.library import Learner
from imblab.errors import InputError, MethodFailure, quoted
from imblab.notices import Kind, Notice

_TRIAL_ROWS = 100


def with_columns(comparison: Comparison, terms: Terms, own: OwnColumns) -> Comparison:
    """A measure, and the learners that want columns, get the predictors as a frame and not as terms."""
    models = (
        replace(model, as_frame=partial(own.frame, terms))
        if isinstance(model, Learner) and model.name in own.learners
        else model
        for model in comparison.models
    )
    measures = (replace(one, as_frame=terms.as_frame) for one in comparison.own_measures)
    return replace(comparison, models=tuple(models), own_measures=tuple(measures))


def with_learners(cohort: Cohort, comparison: Comparison, source: object = None) -> Cohort:
    """Returns the cohort with the columns for the learners that want them and can take them.

    Where the `source` is a data frame, its columns go to them as they are.
    """
    wanting = [one for one in comparison.models if isinstance(one, Learner) and one.wants_columns]
    if not wanting:
        return cohort
    own = _as_given(cohort, source, wanting) if isinstance(source, pd.DataFrame) else OwnColumns()
    has_text = any(one.levels for one in cohort.predictors)
    names = []
    notices = []
    for learner in wanting:
        may_refuse = has_text and not learner.picks_columns
        if may_refuse and not _fits(cohort, learner, own) and _fits(cohort, learner, None):
            text = f'"{learner.label}" cannot take text, so it got each category as indicators of its levels.'
            notices.append(Notice(Kind.TERMS_FOR_A_PIPELINE, text))
        else:
            names.append(learner.name)
    remarks = replace(cohort.remarks, notices=[*cohort.remarks.notices, *notices])
    return replace(cohort, remarks=remarks, for_learners=replace(own, learners=names))


def _as_given(cohort: Cohort, source: pd.DataFrame, learners: list[Learner]) -> OwnColumns:
    """A column that imblab would ignore is there too, if a learner asks for it by name."""
    own_names = {
        " ".join(str(name).split()): name for name in source.columns[~source.columns.duplicated()]
    }
    selections = (one for learner in learners for one in column_selections(learner.instance()))
    asked = {name for one in selections for name in np.ravel(one).tolist() if isinstance(name, str)}
    sheet = cohort.columns.set_index("column")
    used = list(dict.fromkeys(one.name for one in cohort.predictors))
    ignored = [] if cohort.options.predictors else sheet.index[sheet["role"] == "ignore"]
    further = [
        name
        for name in ignored
        if own_names.get(name) in asked and name not in cohort.options.exclude
    ]
    order = [name for name in sheet.index if name in (*used, *further)] if further else used
    is_imputed = cohort.missing.method not in (MissingMethod.KEEP, MissingMethod.DROP)
    changed = {
        one.name
        for one in cohort.predictors
        if sheet.at[one.name, "missing_values"]
        or one.if_missing
        or one.merges
        or any(len(level) > 1 for level in one.levels)
        or (one.had_missing and is_imputed)
    }
    unchanged = {
        name: own_names[name] for name in order if name in own_names and name not in changed
    }
    given = source.loc[:, ~source.columns.duplicated()][list(unchanged.values())].iloc[
        cohort.row_numbers - 1
    ]
    names = {name: own_names.get(name, name) for name in order}
    return OwnColumns(as_given=given.set_axis(list(unchanged), axis=1), names=names)


def _fits(cohort: Cohort, learner: Learner, own: OwnColumns | None) -> bool:
    """Returns whether a trial succeeds on some patients: with these columns, or else with the terms.

    The incomplete patients come first, so that the trial meets missing values if there are any.
    """
    data = cohort.data
    order = np.argsort(~np.isnan(data.x).any(axis=1), kind="stable")
    events, others = (order[data.y[order] == side] for side in (True, False))
    half = _TRIAL_ROWS // 2
    rows = data.take(
        np.unique(np.r_[events[:half], events[-half:], others[: 2 * half], others[-2 * half :]])
    )
    terms = Terms.learn(cohort.predictors, data.x)
    is_kept = cohort.missing.method is MissingMethod.KEEP
    rows = replace(rows, x=terms.expand_with_missing(rows.x) if is_kept else terms.of(rows.x))
    learner = replace(learner, as_frame=partial(own.frame, terms) if own else None)
    try:
        for version in learner.versions:
            first = {name: values[0] for name, values in version.grid.items()}
            version.train(rows, 1, first).predict_rows(rows)
    except MethodFailure:
        return False
    return True


def takes_missing_values(cohort: Cohort, comparison: Comparison, source: object) -> bool:
    """Returns whether every model is the user's own, and can be fitted to a cohort that keeps them."""
    learners = [one for one in comparison.models if isinstance(one, Learner) and one.is_the_users]
    if len(learners) < len(comparison.models):
        return False
    own = with_learners(cohort, comparison, source).for_learners
    return all(_fits(cohort, one, own if one.name in own.learners else None) for one in learners)


def refuse_idle_imputers(comparison: Comparison, cohort: Cohort, who: str) -> None:
    """Refuses a pipeline whose imputer would see no missing value, unless the user chose that with `gaps`."""
    if len(cohort.missing.table) and not cohort.options.missing_method:
        for model in comparison.models:
            if isinstance(model, Learner) and imputes(model.instance()):
                raise InputError(
                    f'"{model.name}" has an imputer, and {who} cannot pass missing values on '
                    'to it. Choose how they are handled with "gaps". An audit can pass them on.'
                )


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
