"""A user's own pipeline with a sampler: what it does, and what resampling before the split would claim."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from imblab.auditing.split import run_split
from imblab.cohort.cohort import Cohort
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import Fold
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import LEAKED
from imblab.core.measures.classification import f1_of_counts

COLUMNS = ["model", "version", "auroc", "lower", "upper", "f1", "f1_at_event_fraction"]
AS_GIVEN = "with the sampler"
WITHOUT = "without the sampler"
LEAKY = "resampled before the split"


def own_pipelines_table(
    cohort: Cohort,
    comparison: Comparison,
    aurocs: pd.DataFrame,
    test: Dataset,
    predictions: Mapping[Pipeline, Prediction],
) -> pd.DataFrame:
    """`aurocs` has each pipeline's estimate. The F1 scores are those of the out-of-sample `predictions`."""
    aurocs = aurocs[aurocs["metric"] == "auroc"].set_index(list(Pipeline._fields))
    rows = []
    for own in comparison.own_pipelines:
        versions = {AS_GIVEN: own, WITHOUT: Pipeline(own.model, str(comparison.baseline))}
        if not all(pipeline in predictions for pipeline in versions.values()):
            continue
        for version, pipeline in versions.items():
            scores = [
                _f1(test.y, predictions[pipeline], cut) for cut in (0.5, cohort.data.event_fraction)
            ]
            rows.append(
                [
                    own.model,
                    version,
                    *aurocs.loc[tuple(pipeline), ["estimate", "lower", "upper"]],
                    *scores,
                ]
            )
        rows.append([own.model, LEAKY, _leaked_auroc(cohort, comparison, own), *[np.nan] * 4])
    return pd.DataFrame(rows, columns=COLUMNS)


def _f1(y: np.ndarray, prediction: Prediction, threshold: float) -> float:
    flagged = prediction.positive(threshold)
    return f1_of_counts(np.sum(flagged & y), np.sum(flagged & ~y), y.sum(), np.sum(~y))


def _leaked_auroc(cohort: Cohort, comparison: Comparison, own: Pipeline) -> float:
    """The whole cohort is resampled, and then cross-validated."""
    alone = replace(
        comparison,
        corrections=(comparison.correction(own.correction),),
        models=(comparison.model(own.model),),
        recalibrations=(),
        thresholds=(),
        extra_measures=(LEAKED,),
    )
    everyone = np.ones(cohort.data.rows, bool)
    leaked = (
        run_split(cohort, Fold(everyone * 1, everyone, cohort.options.seed), alone)
        .results[own]
        .leaked_auroc
    )
    return np.nan if leaked is None else leaked
