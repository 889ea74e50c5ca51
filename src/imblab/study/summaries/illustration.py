"""The data behind Figure S1: a small set with two predictors, after each of the paper's corrections."""

import numpy as np

from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import Dataset, Features
from imblab.core.data.stream import Stream
from imblab.settings.methods import PAPER_CORRECTIONS

_EVENTS = 100
_ROWS = 2000
_SHIFT = 1.2


def corrected_examples() -> dict[str, Dataset]:
    """Returns one example data set after each correction, by the correction's label."""
    stream = Stream(1)
    y = np.arange(_ROWS) < _EVENTS
    data = Dataset(stream.normals(2 * _ROWS).reshape(-1, 2) + _SHIFT * y[:, None], y)
    methods = [CORRECTIONS[name] for name in PAPER_CORRECTIONS]
    return {method.label: method.resample(data, Features(), stream) for method in methods}
