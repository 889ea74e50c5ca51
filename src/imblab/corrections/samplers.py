"""Corrections by any class with imbalanced-learn's `fit_resample`."""

from dataclasses import replace

import numpy as np

from imblab import plugins
from imblab.data.dataset import Dataset
from imblab.errors import MethodFailure
from imblab.study.methods import Method


def resample(method: Method, data: Dataset, seed: int, nominal: tuple[int, ...] = ()) -> Dataset:
    """The sampler sees a category as indicators. A new row takes its nearer parent's category."""
    arguments = dict(method.arguments)
    if method.ratio != 1:
        if _reaches(data, method.ratio):
            return data
        arguments["sampling_strategy"] = method.ratio
    plain = [column for column in range(data.x.shape[1]) if column not in nominal]
    levels = [np.unique(data.x[:, column]) for column in nominal]
    indicators = [data.x[:, [c]] == values for c, values in zip(nominal, levels, strict=True)]
    given = np.hstack([data.x[:, plain], *indicators])
    with plugins.guarded(seed):
        sampler = plugins.build(method.use, arguments, seed)
        wide, y = (np.asarray(a, np.float64) for a in sampler.fit_resample(given, data.y * 1))
    if y.ndim != 1 or wide.shape != (len(y), given.shape[1]) or not np.isfinite(wide).all():
        raise MethodFailure("fit_resample returned rows of the wrong shape, or missing values")
    if set(np.unique(y)) != {0, 1}:
        raise MethodFailure("the corrected set does not hold both outcomes")
    x, start = np.empty((len(y), data.x.shape[1])), len(plain)
    x[:, plain] = wide[:, :start]
    for column, values in zip(nominal, levels, strict=True):
        x[:, column] = values[wide[:, start : start + len(values)].argmax(axis=1)]
        start += len(values)
    return Dataset(x, y == 1)


def smote_with_categories(
    method: Method, data: Dataset, seed: int, nominal: tuple[int, ...]
) -> Dataset:
    """SMOTE-NC, which gives a new row the commonest category among the neighbours."""
    if data.smaller_class_size < 2:
        raise MethodFailure("SMOTE needs at least two rows of the smaller class")
    if _reaches(data, method.ratio):
        return data
    use, arguments = "imblearn.over_sampling.SMOTENC", {"categorical_features": list(nominal)}
    if len(nominal) == data.x.shape[1]:
        use, arguments = "imblearn.over_sampling.SMOTEN", {}
    neighbours = {"k_neighbors": min(5, data.smaller_class_size - 1)}
    return resample(replace(method, use=use, arguments=arguments | neighbours), data, seed)


def _reaches(data: Dataset, ratio: float) -> bool:
    return int(ratio * (data.rows - data.smaller_class_size)) <= data.smaller_class_size
