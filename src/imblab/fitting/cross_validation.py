"""What a model will do in new patients, by cross-validation.

The bootstrap's test rows include its training rows, so with many terms for few events it promises
too much. Here no row is scored by a model that saw it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import Fold, Scheme
from imblab.core.data.prediction import FLAT_LOGITS, Prediction
from imblab.core.measures.catalogue import MEASURES
from imblab.core.measures.intervals import standard_error
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.parallel import Workers
from imblab.errors import MethodFailure
from imblab.fitting.optimism import METRICS, scale_of
from imblab.validation.estimate import Estimate
from imblab.validation.resampling import MODEL_FOLDS, for_each_fold, ten_fold

_MOST_REPEATS = 5
_ENOUGH_EVENTS = 500
_RESAMPLES_FOR_A_REPEAT = 40
Develop = Callable[[Fold], np.ndarray]
"""Returns the logits of all rows, by a model of the fold's training rows. May raise `MethodFailure`."""


class OutOfFold(NamedTuple):
    """Each row's logit, from a model that was fitted without that row. NaN where there is no such model."""

    logit: np.ndarray
    standardised: np.ndarray
    """The logits, standardised by that model's logits of all rows, so that the folds' intercepts and
    scales rank nobody.
    """


def out_of_fold_logits(
    develop: Develop, scheme: Scheme, workers: Workers, progress: str = ""
) -> OutOfFold:
    """The folds' test rows must not overlap."""

    def test_logits(fold: Fold) -> np.ndarray:
        try:
            logit = develop(fold)
        except MethodFailure:
            return np.full((2, fold.test.sum()), np.nan)
        spread = logit.std() if np.ptp(logit) else np.inf
        return np.array([logit[fold.test], (logit[fold.test] - logit.mean()) / spread])

    found = np.full((2, len(scheme[0].test)), np.nan)
    for fold, logits in zip(
        scheme, for_each_fold(test_logits, scheme, workers, progress), strict=True
    ):
        found[:, fold.test] = logits
    return OutOfFold(*found)


def repeats_for(data: Dataset, resamples: int) -> int:
    """Returns the number of repeats of cross-validation. More events need fewer.

    Whoever asks for few resamples wants a quick answer.
    """
    wanted = min(
        ceil(_ENOUGH_EVENTS / data.smaller_class_size), resamples // _RESAMPLES_FOR_A_REPEAT
    )
    return int(np.clip(wanted, 1, _MOST_REPEATS))


@dataclass(frozen=True)
class CrossValidation:
    """The repeated cross-validation of a model, and the performance that it expects in new patients."""

    data: Dataset
    repeats: list[OutOfFold]

    @classmethod
    def of(
        cls,
        develop: Develop,
        data: Dataset,
        seed: int,
        repeats: int,
        workers: Workers,
        progress: bool,
    ) -> "CrossValidation":
        schemes = (ten_fold(data, seed, repeat) for repeat in range(repeats))
        return cls(
            data,
            [
                out_of_fold_logits(develop, scheme, workers, "Cross-validating" * progress)
                for scheme in schemes
            ],
        )

    @property
    def folds(self) -> int:
        return min(MODEL_FOLDS, self._units)

    @property
    def _units(self) -> int:
        return self.data.rows if self.data.group is None else len(np.unique(self.data.group))

    @property
    def method(self) -> str:
        text = f"{self.folds}-fold cross-validation{'' if self.data.group is None else ' by group'}"
        return text if len(self.repeats) == 1 else f"{len(self.repeats)} repeats of {text}"

    def expected(self, overfitting: float, spread: float) -> pd.DataFrame:
        """Returns the cross-validated measures, with 95% confidence intervals from influence functions,
        as LeDell, Petersen and van der Laan (2015) give for the AUROC.

        `overfitting` is the share of the model's fit that is noise, from 0 to 1. Each row also trains the
        other rows' models, and that doubles the variance where all is noise. `spread` is the standard
        deviation of the model's logits: a penalty may have shrunk it more than the folds' models.
        """
        df = min(self._units, self.data.smaller_class_size) - 1
        rows = []
        for name in METRICS:
            value, se = self._estimate(name, spread)
            se = (se or np.nan) * np.sqrt(1 + overfitting)
            figures = np.array(Estimate(value, se, df, scale_of(name)).with_interval)
            if name == "calibration_slope":
                # Without a signal the estimate falls on either side of 0, where the truth is.
                figures[[0, 2]] = figures[[0, 2]].clip(0)
            rows.append([name, *figures, self.method])
        return pd.DataFrame(rows, columns=["metric", "estimate", "lower", "upper", "method"])

    def _estimate(self, name: str, spread: float) -> tuple[float, float]:
        """The mean over the repeats, and its error from each row's mean influence."""
        measure = MEASURES[name]
        values = []
        influences = []
        for repeat in self.repeats:
            known = ~np.isnan(repeat.logit)
            ranks = measure.ignores_shift
            test = self.data.take(known)
            logit = ((spread or 1) * repeat.standardised if ranks else repeat.logit)[known]
            if not test.smaller_class_size or (
                name == "calibration_slope" and spread < FLAT_LOGITS
            ):
                continue
            scored = Scorer(test, Prediction(logit)).scored(DecisionRule(0.0, 0.5))
            value = measure.value(scored)
            if np.isfinite(value) and measure.influence:
                values.append(value)
                influences.append(np.zeros(self.data.rows))
                influences[-1][known] = measure.influence(scored)
        if 2 * len(values) < len(self.repeats):
            return np.nan, np.nan
        influence = np.mean(influences, axis=0)
        error = max(standard_error(influence), standard_error(influence, self.data.group))
        return float(np.mean(values)), error
