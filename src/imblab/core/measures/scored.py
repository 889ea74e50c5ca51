"""What a measure is computed from."""

from collections.abc import Callable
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
    """The tally of the logits before the shift."""
    shift: float = 0.0
    threshold: float = np.nan
    true: float = np.nan
    """The true positives at that threshold."""
    false: float = np.nan
    distance: float = np.nan
    """The mean distance from the true risks, where the pass over the rows took that too."""

    @property
    def ranks(self) -> Tally:
        return self.tally

    @property
    def above_each_value(self) -> tuple[np.ndarray, np.ndarray]:
        """The true and false positives of each threshold that flags another set of rows."""
        return self.ranks.events[::-1].cumsum(), self.ranks.others[::-1].cumsum()

    @property
    def calibrated_by(self) -> "Counted | None":
        """The rows that give the calibration intercept and slope. None if there are too few."""
        return self


@dataclass(kw_only=True)
class Scored(Counted):
    """One use of a model on a test set, with its rows: their outcomes `y`, their `risk`, and whether
    each is `flagged`.
    """

    test: Dataset
    prediction: Prediction
    """The model's prediction after the shift."""
    flagged: np.ndarray
    ranked: Tally
    has_logit: np.ndarray | None = None
    """Where risks of exactly 0 or 1 are set aside: which rows have other risks."""
    with_logit: "Scored | None" = None
    """The use on those rows, if they have both outcomes."""

    unshifted_coefficients: Callable[[], np.ndarray | None] = lambda: None
    """Gives a linear model's intercept and slopes before the shift. It is called only where needed."""

    def coefficients(self) -> np.ndarray | None:
        """Returns the intercept and slopes that give the risks, or None unless the model is linear."""
        found = self.unshifted_coefficients()
        return None if found is None else np.r_[found[0] + self.shift, found[1:]]

    @property
    def calibrated_by(self) -> "Scored | None":
        return self if self.has_logit is None else self.with_logit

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
    """Returns the true positives less the false ones, which are weighted by the threshold's odds.

    As counts, or row by row.
    """
    # No risk exceeds a threshold of 1, so its infinite weight never meets a false positive.
    return true - false * (threshold / (1 - threshold) if threshold < 1 else 0.0)
