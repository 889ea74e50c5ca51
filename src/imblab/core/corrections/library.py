"""Corrections by any class with imbalanced-learn's `fit_resample`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from imblab.core import plugins
from imblab.core.corrections.categories import on_indicators
from imblab.core.corrections.contract import CORRECTIONS, Correction
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream
from imblab.errors import InputError, MethodFailure

_ADASYN = "imblearn.over_sampling.ADASYN"


@dataclass(frozen=True, kw_only=True)
class Sampler(Correction):
    """A correction by an object with imbalanced-learn's `fit_resample`."""

    seconds: float = 0.03
    options: tuple[str, ...] = ("ratio", "arguments")

    def _resample(self, data: Dataset, nominal: tuple[int, ...], stream: Stream) -> Dataset:
        if self.ratio != 1 and reaches(data, self.ratio):
            return data
        if nominal and hasattr(self.instance(), "categorical_features"):
            # It is told which columns are categories, so they must stay where they are.
            return self._fit_resample(data, stream.seed)
        return on_indicators(partial(self._fit_resample, seed=stream.seed), data, nominal)

    def instance(self) -> Any:
        return plugins.build(self.use, self.arguments, 1)

    def _fit_resample(self, data: Dataset, seed: int) -> Dataset:
        strategy: dict[str, Any] = {} if self.ratio == 1 else {"sampling_strategy": self.ratio}
        minority, majority = data.minority_and_majority()
        if thinned := self.ratio < 1 and self.use == _ADASYN and self.version_below_1 > 1:
            # It rounds each row's share of the new rows, often to none. So it makes too many.
            strategy = {"sampling_strategy": {int(data.y[minority[0]]): data.rows + len(minority)}}
        with plugins.guarded(seed):
            sampler = plugins.build(self.use, self.arguments | strategy, seed)
            x, y = (np.asarray(a, np.float64) for a in sampler.fit_resample(data.x, data.y * 1))
        spoilt = np.isinf(x).any() or (np.isnan(x).any() and not data.lacks_values)
        if y.ndim != 1 or x.shape != (len(y), data.x.shape[1]) or spoilt:
            raise MethodFailure(
                "unusable_resample",
                "fit_resample returned rows of the wrong shape, or missing values",
            )
        if set(np.unique(y)) != {0, 1}:
            raise MethodFailure(
                "one_class_after_correction", "the corrected set does not hold both outcomes"
            )
        # This class gives up without an error.
        gave_up = type(sampler).__name__ == "BorderlineSMOTE" and len(y) == data.rows
        if gave_up and not reaches(data, self.ratio):
            raise MethodFailure(
                "no_border_rows",
                "it found no rows on the border between the classes, and added none",
            )
        made = Dataset(x, y == 1, group=_nearest_groups(data, x))
        wanted = round(self.ratio * len(majority)) - len(minority)
        return with_new_rows(made, data.rows, wanted, Stream(seed)) if thinned else made

    def provenance(self, pinned: Mapping[str, str]) -> list[str]:
        return plugins.provenance(self.use, self.arguments, pinned)

    def check(self) -> None:
        arguments = dict(self.arguments)
        if self.ratio != 1:
            if "sampling_strategy" in arguments:
                raise InputError("it has both a ratio and a sampling_strategy. Keep one")
            if not hasattr(self.instance(), "sampling_strategy") and not plugins.accepts(
                plugins.load(self.use), "sampling_strategy"
            ):
                raise InputError("a ratio needs a sampler that takes sampling_strategy")
            # The trial set has a ratio of a half already.
            arguments["sampling_strategy"] = 0.9
        plugins.try_out(plugins.checked(self.use, arguments, ["fit_resample"]).fit_resample)


def reaches(data: Dataset, ratio: float) -> bool:
    return int(ratio * (data.rows - data.smaller_class_size)) <= data.smaller_class_size


def with_new_rows(made: Dataset, originals: int, wanted: int, stream: Stream) -> Dataset:
    """The originals, which come first, and so many of the other rows at random."""
    new = stream.sample(made.rows - originals, min(wanted, made.rows - originals))
    return made.take(np.r_[:originals, originals + np.sort(new)])


def _nearest_groups(data: Dataset, x: np.ndarray) -> np.ndarray | None:
    """A sampler does not say where a row came from, so it joins the nearest original's group."""
    if data.group is None:
        return None
    from sklearn.metrics import pairwise_distances_argmin

    return data.group[pairwise_distances_argmin(x, data.x)]


def _sampler(name: str, label: str, use: str, **declaration: Any) -> None:
    CORRECTIONS[name] = Sampler(name=name, label=label, use=use, **declaration)


_sampler("smote_enn", "SMOTE-ENN", "imblearn.combine.SMOTEENN")
_sampler("smote_tomek", "SMOTE-Tomek", "imblearn.combine.SMOTETomek")
_sampler("borderline_smote", "Borderline SMOTE", "imblearn.over_sampling.BorderlineSMOTE")
_sampler("adasyn", "ADASYN", _ADASYN, version_below_1=2)
