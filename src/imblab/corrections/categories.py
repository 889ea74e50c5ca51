"""Unordered categories have no values in between, so a correction must not interpolate their codes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imblab.data.dataset import Dataset


def on_indicators(
    resample: Callable[[Dataset], Dataset], data: Dataset, nominal: tuple[int, ...]
) -> Dataset:
    """`resample` sees each category as indicators. A new row takes its nearer parent's category."""
    plain = [column for column in range(data.x.shape[1]) if column not in nominal]
    levels = [np.unique(data.x[:, column]) for column in nominal]
    indicators = [data.x[:, [c]] == values for c, values in zip(nominal, levels, strict=True)]
    wide = resample(replace(data, x=np.hstack([data.x[:, plain], *indicators])))
    x, start = np.empty((wide.rows, data.x.shape[1])), len(plain)
    x[:, plain] = wide.x[:, :start]
    for column, values in zip(nominal, levels, strict=True):
        x[:, column] = values[wide.x[:, start : start + len(values)].argmax(axis=1)]
        start += len(values)
    return replace(wide, x=x)
