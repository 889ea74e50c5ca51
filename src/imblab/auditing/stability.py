"""How much each pipeline's risks would change with another sample of patients.

There is no correction for optimism here: it is known to fail for flexible learners such as forests.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from imblab.cohort.cohort import Cohort
from imblab.cohort.split import prepared
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import Fold
from imblab.core.data.stream import Stream
from imblab.core.parallel import Workers
from imblab.core.train_and_test import compare
from imblab.validation.instability import Instability
from imblab.validation.resampling import BootstrapSamples, for_each_fold


def stability_table(
    cohort: Cohort,
    data: Dataset,
    comparison: Comparison,
    count: int,
    workers: Workers,
    progress: bool,
) -> pd.DataFrame:
    """The mean absolute distance of the resamples' risks from those of the fit to all of `data`."""
    seed = cohort.options.seed
    comparison = replace(comparison, extra_measures=())

    def risks(train: Dataset, seed: int) -> dict[Pipeline, np.ndarray]:
        if not train.smaller_class_size:
            return {}
        parts = prepared(cohort, train, data, comparison, Stream(seed))
        results = compare(parts.comparison, parts.train, parts.test, lambda _: [])
        return {r.pipeline: parts.test.predict(r.model).risk for r in results if r.model}

    found = {pipeline: Instability(risk) for pipeline, risk in risks(data, seed).items()}
    # The copies of a row must share a fold wherever a method cross-validates.
    grouped = data if data.group is not None else replace(data, group=np.arange(data.rows))

    def repeat(sample: Fold) -> dict[Pipeline, np.ndarray]:
        return risks(grouped.take(sample.train), sample.seed)

    for resampled in for_each_fold(
        repeat, BootstrapSamples(data, seed, count), workers, "Resampling" * progress
    ):
        for pipeline in resampled.keys() & found.keys():
            found[pipeline].add(resampled[pipeline])
    rows = []
    for pipeline in comparison.pipelines():
        one = found.get(pipeline, Instability(np.zeros(1)))
        counts = {"resamples": one.count, "failed": count - one.count}
        rows.append(pipeline.as_columns() | {"instability": one.by_row.mean()} | counts)
    return pd.DataFrame(rows)
