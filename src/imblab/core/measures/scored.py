"""What a measure is computed from."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.tally import Tally


@dataclass
class Counted:
    """One use of a model on a test set, in counts alone. Bins and resamples can give these."""

    tally: Tally
    """Of the logits before the shift."""
    shift: float = 0.0
    threshold: float = np.nan
    true: float = np.nan
    """The true positives at that threshold."""
    false: float = np.nan

    @property
    def ranks(self) -> Tally:
        return self.tally


@dataclass(kw_only=True)
class Scored(Counted):
    """The same with its rows: their outcomes `y`, their `risk`, and whether each is `flagged`."""

    test: Dataset
    prediction: Prediction
    """After the shift."""
    flagged: np.ndarray
    ranked: Tally

    @property
    def ranks(self) -> Tally:
        return self.ranked

    @cached_property
    def y(self) -> np.ndarray:
        return self.test.y

    @cached_property
    def risk(self) -> np.ndarray:
        return self.prediction.risk


def net_benefit(true: Any, false: Any, threshold: float) -> Any:
    """True positives, less false ones that weigh the threshold's odds. As counts, or row by row."""
    # No risk exceeds a threshold of 1, so its infinite weight never meets a false positive.
    return true - false * (threshold / (1 - threshold) if threshold < 1 else 0.0)
