"""Figure S1: what each correction does to a small set with two predictors."""

import numpy as np
from matplotlib.figure import Figure

from imblab.corrections import resampling
from imblab.data.dataset import Dataset
from imblab.data.stream import Stream
from imblab.results.figures.style import captioned, fit_above_caption
from imblab.study.methods import CORRECTIONS, PAPER_CORRECTIONS

_EVENTS, _ROWS = 100, 2000


def draw_illustration() -> Figure:
    stream, y = Stream(1), np.arange(_ROWS) < _EVENTS
    data = Dataset(stream.normals(2 * _ROWS).reshape(-1, 2) + 1.2 * y[:, None], y)
    caption = (
        "Figure S1. Visualization of imbalance correction methods. Red dots are events, and grey "
        "triangles are non-events. The copies made by ROS lie on top of their originals."
    )
    figure, share = captioned(6, caption)
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    for axes, name in zip(panels.flat, PAPER_CORRECTIONS, strict=True):
        shown = getattr(resampling, name)(data, stream)
        axes.plot(*shown.x[~shown.y].T, "^", color="0.65", markersize=3, markeredgewidth=0)
        axes.plot(*shown.x[shown.y].T, "o", color="#c0301a", markersize=2.6, markeredgewidth=0)
        counts = f"{shown.events} events, {shown.rows - shown.events} non-events"
        axes.set(
            title=f"{CORRECTIONS[name].label}: {counts}", xlabel="Predictor 1", ylabel="Predictor 2"
        )
        axes.label_outer()
    fit_above_caption(figure, share)
    return figure
