"""A user's own pipeline with a sampler: what it does, and what resampling before the split would claim."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from imblab.auditing.split import HeldOut
from imblab.cohort.cohort import Cohort
from imblab.cohort.split import prepared
from imblab.core import plugins
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import inner_folds
from imblab.core.data.prediction import Prediction
from imblab.core.data.stream import Stream
from imblab.core.measures.classification import f1_of_counts
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.errors import MethodFailure
from imblab.settings.inner_samplers import OwnPipeline

MEASURES = ("calibration_intercept", "calibration_slope", "brier")
"""The measures beside the AUROC, each of which has its columns of the estimate and its two ends."""

_ENDS = ("", "_lower", "_upper")
COLUMNS = [
    *("model", "version", "auroc", "lower", "upper", "f1", "f1_at_event_fraction"),
    *(name + end for name in MEASURES for end in _ENDS),
    *("f1_at_own_threshold", "remark"),
]
AS_GIVEN = "with the sampler"
WITHOUT = "without the sampler"
LEAKY = "resampled before the split"


def own_pipelines_table(
    cohort: Cohort,
    comparison: Comparison,
    estimates: pd.DataFrame,
    folds: Sequence[HeldOut],
    moved: float,
) -> pd.DataFrame:
    """Returns each version of each pipeline. The F1 scores are those of the held-out patients together.

    `estimates` has the measures that the conclusion rests on, and `moved` is the event fraction.
    """
    rows: list[dict[str, Any]] = []
    for own in comparison.own_pipelines:
        versions = {AS_GIVEN: own, WITHOUT: Pipeline(own.model, str(comparison.baseline))}
        for one in comparison.recalibrations:
            versions[f"{AS_GIVEN}, recalibrated ({one.label})"] = own._replace(
                recalibration=one.name
            )
        found = {
            version: _measured(pipeline, estimates)
            | _f1_scores(cohort.data.y, pipeline, folds, moved)
            for version, pipeline in versions.items()
            if all(pipeline in fold.predictions for fold in folds)
        }
        if found.keys() >= {AS_GIVEN, WITHOUT}:
            first = {version: found.pop(version) for version in (AS_GIVEN, WITHOUT)}
            every = first | {LEAKY: _leaked(cohort, comparison, own, moved)} | found
            rows += [
                {"model": own.model, "version": version} | cells for version, cells in every.items()
            ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _measured(pipeline: Pipeline, estimates: pd.DataFrame) -> dict[str, Any]:
    own = estimates[(estimates[list(pipeline._fields)] == list(pipeline)).all(axis=1)]
    figures = own.drop_duplicates("metric").set_index("metric")[["estimate", "lower", "upper"]]
    cells = dict(zip(("auroc", "lower", "upper"), figures.loc["auroc"], strict=True))
    return cells | {
        name + end: value
        for name in MEASURES
        for end, value in zip(_ENDS, figures.loc[name], strict=True)
    }


def _f1_scores(
    y: np.ndarray, pipeline: Pipeline, folds: Sequence[HeldOut], moved: float
) -> dict[str, Any]:
    cuts: dict[str, Sequence[float | None]] = {
        "f1": [0.5] * len(folds),
        "f1_at_event_fraction": [moved] * len(folds),
        "f1_at_own_threshold": [fold.own_thresholds[pipeline] for fold in folds],
    }
    outcomes = np.concatenate([y[fold.rows] for fold in folds])
    scores = {}
    for name, each in cuts.items():
        pairs = zip(folds, each, strict=True)
        flags = [fold.predictions[pipeline].positive(cut) for fold, cut in pairs if cut is not None]
        if len(flags) == len(folds):
            scores[name] = _f1(outcomes, np.concatenate(flags))
    return scores


def _f1(y: np.ndarray, flagged: np.ndarray) -> float:
    return f1_of_counts(np.sum(flagged & y), np.sum(flagged & ~y), y.sum(), np.sum(~y))


def _leaked(cohort: Cohort, comparison: Comparison, own: Pipeline, moved: float) -> dict[str, Any]:
    """The steps up to the last sampler see all patients, and the rest is cross-validated."""
    from sklearn.model_selection import cross_val_predict

    seed = cohort.options.seed
    parts = prepared(cohort, cohort.data, cohort.data, comparison, Stream(seed))
    model = parts.comparison.model(own.model)
    assert isinstance(model, OwnPipeline)
    try:
        x, y, rest = model.resampled(parts.test.data, seed)
        rows = Dataset(np.empty((len(y), 0)), np.asarray(y) == 1)
        folds = [(fold.train, np.flatnonzero(fold.test)) for fold in inner_folds(rows, seed)]
        with plugins.guarded(seed):
            risk = cross_val_predict(rest, x, y, cv=folds, method="predict_proba")[:, 1]
    except MethodFailure as failure:
        return {"remark": f"There is no such estimate, since {failure}."}
    prediction = Prediction.from_risk(risk)
    scores = Scorer(rows, prediction, (), has_logit=prediction.has_logit).score(
        DecisionRule(0.0, 0.5)
    )
    return {name: scores[name] for name in ("auroc", *MEASURES)} | {
        "f1": _f1(rows.y, risk > 0.5),
        "f1_at_event_fraction": _f1(rows.y, risk > moved),
    }
