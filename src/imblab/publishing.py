"""A level that few patients have could tell a reader their outcomes, so its counts are not published."""

import pandas as pd

FEWEST_TO_COUNT = 5


def rare(baseline: pd.DataFrame) -> pd.Series:
    """Returns which rows of the baseline table are about a level that too few patients have."""
    patients = baseline.groupby(["predictor", "level"])["n"].transform("max")
    return (baseline["level"] != "") & (patients < FEWEST_TO_COUNT)


def masked(baseline: pd.DataFrame) -> pd.DataFrame:
    hidden = rare(baseline)
    return baseline.assign(**{name: baseline[name].mask(hidden) for name in ("n", "share")})


def masked_strata(table: pd.DataFrame) -> pd.DataFrame:
    """Returns a table of centres or subgroups, without the figures of those that have too few patients."""
    hidden = table["rows"].between(1, FEWEST_TO_COUNT - 1)
    figures = ("rows", "events", "estimate", "lower", "upper")
    return table.assign(**{name: table[name].mask(hidden) for name in figures})


def masked_missing(table: pd.DataFrame) -> pd.DataFrame:
    hidden = table["missing"] < FEWEST_TO_COUNT
    outcomes = ("events", "event_fraction_missing", "event_fraction_known")
    return table.assign(**{name: table[name].mask(hidden) for name in outcomes})
