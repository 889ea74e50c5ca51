"""How much each pipeline's risks would change with another sample of patients.

There is no correction for optimism here: it is known to fail for flexible learners such as forests.
"""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from tqdm import tqdm

from imblab.cohort.preparation import Cohort
from imblab.cohort.split import prepared
from imblab.core.bootstrap import Resamples
from imblab.core.compare import compare
from imblab.core.comparison import Comparison, Pipeline
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream, derived_seed
from imblab.core.parallel import Workers


def stability_table(
    cohort: Cohort,
    data: Dataset,
    comparison: Comparison,
    count: int,
    workers: Workers,
    progress: bool,
) -> pd.DataFrame:
    """The mean absolute distance of the resamples' risks from those of the fit to all of `data`."""
    seed, comparison = cohort.options.seed, replace(comparison, extra_measures=())

    def risks(train: Dataset, seed: int) -> dict[Pipeline, np.ndarray]:
        if not train.smaller_class_size:
            return {}
        parts = prepared(cohort, train, data, comparison, Stream(seed))
        results = compare(parts.comparison, parts.train, parts.test, lambda _: [])
        return {r.pipeline: parts.test.predict(r.model).risk for r in results if r.model}

    own, resamples = risks(data, seed), Resamples(data, seed, count)
    # The copies of a row must share a fold wherever a method cross-validates.
    grouped = data if data.group is not None else replace(data, group=np.arange(data.rows))

    def distances(number: int) -> dict[Pipeline, float]:
        train = grouped.take(np.repeat(np.arange(data.rows), resamples.counts(number)))
        found = risks(train, derived_seed(seed, "resample", number))
        return {one: np.abs(found[one] - own[one]).mean() for one in found if one in own}

    sums, used = defaultdict[Pipeline, float](float), Counter[Pipeline]()
    results = workers.map(distances, range(count))
    for found in tqdm(results, "Resampling", count, leave=False, disable=not progress):
        used.update(found.keys())
        for pipeline, distance in found.items():
            sums[pipeline] += distance
    return pd.DataFrame(
        one.as_columns()
        | {
            "instability": sums[one] / (used[one] or np.nan),
            "resamples": used[one],
            "failed": count - used[one],
        }
        for one in comparison.pipelines()
    )
