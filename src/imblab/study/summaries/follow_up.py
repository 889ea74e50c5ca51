"""Hold our summaries against the medians of Carriero and colleagues, and their counts of fallbacks."""

import numpy as np
import pandas as pd

from imblab.settings.methods import is_from_follow_up
from imblab.sources import RESOURCES
from imblab.study.columns import DESIGN
from imblab.study.config import Study
from imblab.study.summaries.cells import UNCORRECTED

TABLE = "follow-up"
THEIR_REPLICATES = 2000
STANDARD_ERRORS = 4
ROUNDING = 1e-4
"""The relative error of the published quantiles, which have five significant digits."""
_ERROR_OF_MEDIAN = np.sqrt(np.pi / 2) / 1.349
"""The standard error of the median of one draw, in interquartile ranges, where the distribution is near
normal in its middle.
"""
_OFTEN = 0.05
_DIVERGED = (
    "In over 5% of their replicates, R's fit of this intercept diverged, which moves the median."
)


def medians(study: Study, summary: pd.DataFrame) -> pd.DataFrame:
    """Returns our medians beside the follow-up study's.

    If the runs agree, one distribution lies behind both. So their quartiles give the error of our
    median too, however few replicates we have.
    """
    ours = summary[~summary["recalibrated"]].drop(columns=DESIGN[1:])
    keys = ["scenario", "model", "correction", "metric"]
    table = _published(study).merge(ours, on=keys, suffixes=("_theirs", ""))
    spread = _ERROR_OF_MEDIAN * (table["q75_theirs"] - table["q25_theirs"])
    table["se"] = spread / np.sqrt(table["replicates"].clip(lower=1))
    table["tolerance"] = STANDARD_ERRORS * np.sqrt(
        table["se"] ** 2 + spread**2 / table["replicates_theirs"]
    )
    table["agrees"] = (table["median"] - table["median_theirs"]).abs() <= table["tolerance"]
    diverged = (table["share_diverged"] > _OFTEN) & (table["metric"] == "calibration_intercept")
    table["reason"] = diverged.map({True: _DIVERGED, False: None})
    return table.assign(
        table=TABLE, statistic="median", published=table["median_theirs"], ours=table["median"]
    )


def fallbacks(study: Study, failures: pd.DataFrame) -> pd.DataFrame:
    """Returns in how many replicates the uncorrected rows stood in for each correction, here and as
    published.
    """
    keys = ["scenario", "correction"]
    table = _published(study).drop_duplicates(keys).query("correction != 'none'")
    stood_in = failures[(failures["status"] == UNCORRECTED) & (failures["recalibration"] == "none")]
    counts = stood_in.groupby([*keys, "model"])["replicates"].sum().groupby(keys).max()
    return table[[*DESIGN, "correction"]].assign(
        table=TABLE,
        metric="uncorrected",
        published=(THEIR_REPLICATES * table["share_uncorrected"]).round(),
        ours=[counts.get(tuple(key), 0) for key in table[keys].to_numpy()],
        replicates=table["scenario"].map(
            {s.scenario: study.replicates_of(s) for s in study.scenarios}
        ),
    )


def _published(study: Study) -> pd.DataFrame:
    """Returns the follow-up study's published rows for what was run, under our scenario numbers."""
    table = pd.read_csv(RESOURCES / "carriero2025.csv").rename(columns={"scenario": "theirs"})
    for key, methods in (
        ("correction", study.comparison.corrections),
        ("model", study.comparison.models),
    ):
        table = table[
            table[key].isin([method.name for method in methods if is_from_follow_up(method)])
        ]
    return table.merge(
        pd.DataFrame(study.follow_up_numbers.items(), columns=["scenario", "theirs"])
    )
