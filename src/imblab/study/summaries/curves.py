"""The stored calibration curves of one scenario, for each model and correction."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.core.data.scenario import Scenario
from imblab.core.measures.catalogue import CURVE, CURVE_RISKS
from imblab.study.config import Study
from imblab.study.summaries.values import read_scenario, usable

_MOST_SHOWN = 200
"""More curves than this only darken a panel."""


class Curves(NamedTuple):
    """The calibration curves of one pipeline over the replicates."""

    shown: np.ndarray
    """The observed proportions as [replicate, risk], with NaN where a model gave no such risk."""
    median: np.ndarray
    """The median curve over all replicates, at the risks that at least half of them reach."""


def replicate_curves(
    study: Study, replicates: Path, scenario: Scenario
) -> dict[tuple[str, str], Curves]:
    """Returns a scenario's calibration curves by model and correction, without recalibration."""
    rows = read_scenario(replicates, scenario, [CURVE])
    rows = rows[usable(study, rows) & ~rows["recalibrated"] & (rows["threshold"] == 0.5)]
    found = {}
    for key, curves in rows.groupby(["model", "correction"])[CURVE]:
        table = pd.DataFrame(np.stack(curves.to_numpy()), columns=list(CURVE_RISKS))
        median = table.median().where(2 * table.count() >= len(table))
        found[key] = Curves(table.to_numpy()[:_MOST_SHOWN], median.to_numpy())
    return found
