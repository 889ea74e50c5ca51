"""How often an oversampled file is recognised, and how often a real one is taken for oversampled.

./run python benchmarks/resampled.py FILE:OUTCOME ...
"""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from imblearn.combine import SMOTEENN
from imblearn.over_sampling import ADASYN, SMOTE, SMOTENC, RandomOverSampler

from imblab.cohort.checks.resampled import signs_of_resampling
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.terms import Terms

File = tuple[list[Predictor], np.ndarray, np.ndarray]


def as_written(values: np.ndarray) -> int:
    return next(
        (d for d in range(6) if np.allclose(values, values.round(d), rtol=1e-7, atol=0)), 12
    )


def oversampled(
    predictors: list[Predictor], x: np.ndarray, y: np.ndarray
) -> Iterator[tuple[dict, File]]:
    """Shuffled, with the categories as codes. A file is also rounded as the original is."""
    rng = np.random.default_rng(1)
    factors = [
        place
        for place, column in enumerate(x.T)
        if predictors[place].factor or len(set(column)) < 3
    ]
    numbers = [replace(one, kind="linear") for one in predictors]
    decimals = list(map(as_written, x.T))
    own_ratio = min(y.mean(), 1 - y.mean()) / max(y.mean(), 1 - y.mean())
    for kind, ratio in product((RandomOverSampler, SMOTE, SMOTENC, ADASYN, SMOTEENN), (1.0, 0.5)):
        if own_ratio > 0.8 * ratio or (kind is SMOTENC and len(factors) in (0, x.shape[1])):
            continue
        sampler = kind(*[factors] * (kind is SMOTENC), sampling_strategy=ratio, random_state=1)
        try:
            made, outcomes = sampler.fit_resample(x, y)
        except (ValueError, RuntimeError):
            continue
        order = rng.permutation(len(outcomes))
        rounded = np.column_stack(
            [column.round(d) for column, d in zip(made.T, decimals, strict=True)]
        )
        for is_rounded in (False, True)[: 1 + (kind is not RandomOverSampler)]:
            about = {"sampler": kind.__name__, "ratio": ratio, "rounded": is_rounded}
            yield about, (numbers, (rounded if is_rounded else made)[order], outcomes[order])
    if own_ratio < 0.4:
        cuts = (np.unique(np.quantile(column, [0.2, 0.4, 0.6, 0.8])) for column in x.T[:12])
        codes = np.column_stack(list(map(np.searchsorted, cuts, x.T)))
        made, outcomes = SMOTE(random_state=1).fit_resample(codes, y)
        yield (
            {"sampler": "SMOTE on codes", "ratio": 1.0, "rounded": True},
            (numbers[:12], made * 1.0, outcomes),
        )


def real(predictors: list[Predictor], x: np.ndarray, y: np.ndarray) -> Iterator[tuple[str, File]]:
    rng = np.random.default_rng(1)
    numbers = [replace(one, kind="linear") for one in predictors]
    yield "as it is", (predictors, x, y)
    size = min(y.sum(), (~y).sum())
    matched = np.concatenate(
        [rng.choice(np.flatnonzero(y == side), size, False) for side in (0, 1)]
    )
    lacking = np.where(rng.random(x.shape) < 0.05 + 0.3 * y[:, None], np.nan, x)
    by_outcome = np.where(
        y[:, None], np.nanmean(lacking[y], axis=0), np.nanmean(lacking[~y], axis=0)
    )
    thirds = (
        np.column_stack([np.searchsorted(np.nanquantile(c, [1 / 3, 2 / 3]), c) for c in x.T]) * 1.0
    )
    variants = {
        "mean-imputed": np.where(np.isnan(lacking), np.nanmean(lacking, axis=0), lacking),
        "mean-imputed by outcome": np.where(np.isnan(lacking), by_outcome, lacking),
        **{f"{count} categories": thirds[:, :count] for count in (3, 6, 10)},
    }
    yield "case-control", (predictors, x[matched], y[matched])
    for name, values in variants.items():
        yield name, (numbers[: values.shape[1]], values, y)
        yield f"{name}, case-control", (numbers[: values.shape[1]], values[matched], y[matched])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    recognised = []
    mistaken = []
    for file, outcome in (argument.rsplit(":", 1) for argument in sys.argv[1:]):
        cohort = read_cohort(file, Options.given(outcome, gaps="fill"))
        predictors, x, y = cohort.predictors, cohort.data.x, cohort.data.y
        completed = Terms.learn(predictors, x).completed(x)
        for about, made in oversampled(predictors, completed, y):
            recognised.append(
                about | {"file": file[-20:], "found": bool(signs_of_resampling(*made, None))}
            )
        for kind, made in real(predictors, x, y):
            mistaken.append(
                {"file": file[-20:], "kind": kind, "found": bool(signs_of_resampling(*made, None))}
            )
    found, wrong = pd.DataFrame(recognised), pd.DataFrame(mistaken)
    print(found.groupby(["sampler", "rounded", "ratio"])["found"].agg(["sum", "count"]))
    print(
        f"Recognised: {found['found'].sum()} of {len(found)}. Missed:\n{found[~found['found']].to_string()}"
    )
    print(
        f"Real files taken for oversampled: {wrong['found'].sum()} of {len(wrong)}\n{wrong[wrong['found']]}"
    )
