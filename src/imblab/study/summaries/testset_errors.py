"""`test_se`: the error of a summary that comes from the scenario's one fixed test set."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from imblab.core.comparison import Comparison
from imblab.core.data.scenario import Scenario
from imblab.core.measures.testset_noise import shared_error
from imblab.study.columns import NOISE, NOISE_FILE, NOISE_KEYS, thresholds_or_rules
from imblab.study.summaries.keys import Key


class TestErrors:
    """The Monte Carlo errors that one scenario's replicates share through their test set."""

    __test__ = False  # pytest would take it for a class of tests.

    def __init__(self, replicates: Path, scenario: Scenario, comparison: Comparison) -> None:
        measures = comparison.catalogue
        self._comparison = comparison
        self._fixed = scenario.test_set == "fixed"
        self._parts = dict[Key, dict[int, np.ndarray]]()
        path = replicates.with_name(NOISE_FILE)
        # One that lies beside other replicates says nothing of these.
        if not (self._fixed and path.exists() and _fingerprint(path) == _fingerprint(replicates)):
            return
        table = pd.read_parquet(path, filters=[("scenario", "=", scenario.scenario)])
        table["threshold"] = thresholds_or_rules(table)
        for name, column in table.set_index(NOISE_KEYS[1:]).filter(like=NOISE).items():
            metric = str(name).removeprefix(NOISE)
            for (
                replicate,
                model,
                correction,
                recalibration,
                cut,
            ), parts in column.dropna().items():
                threshold = cut if measures[metric].needs_threshold else None
                key = Key(model, correction, recalibration, threshold, metric)
                self._parts.setdefault(key, {})[replicate] = parts.astype(float)

    def of(self, key: Key, less: Key | None = None) -> float:
        """Returns the test set's part in the error of a measure, or of a paired difference.

        NaN where the chunks do not tell.
        """
        if not self._fixed or not self._comparison.uses_test_rows(key.metric):
            return 0.0
        parts = self._parts.get(key, {})
        if less is not None:
            theirs = self._parts.get(less, {})
            parts = {number: parts[number] - theirs[number] for number in parts if number in theirs}
        return shared_error(np.array([parts[n] for n in sorted(parts)])) if parts else np.nan


def _fingerprint(path: Path) -> str:
    return json.loads((pq.read_metadata(path).metadata or {}).get(b"imblab", "{}")).get(
        "fingerprint"
    )


def whole_error(table: pd.DataFrame, of_replicates: str) -> pd.Series:
    """Returns the Monte Carlo standard error from the replicates and, as far as it is known, from the
    test set.
    """
    return np.hypot(table[of_replicates], table["test_se"].fillna(0))
