"""Hold our summaries against every number that the paper, or the follow-up study, gives."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.measures.monte_carlo import QUANTILES
from imblab.sources import RESOURCES
from imblab.study.columns import DESIGN
from imblab.study.config import Study
from imblab.study.summaries import follow_up
from imblab.study.summaries.alarm import ALPHA, p_values
from imblab.study.summaries.keys import Key
from imblab.study.summaries.values import Cells, cells_of, read_scenario

PAPER_REPLICATES = 2000
_ROUNDING = 0.005
_STANDARD_ERRORS = 4
_TEST_LEVEL = 0.0001
_COLUMNS = [
    *("table", *DESIGN, "model", "correction", "recalibrated", "threshold", "metric", "statistic"),
    *("published", "ours", "se", "tolerance", "replicates", "counted", "agrees", "reason"),
    "beyond_chance",
]
_REPEATED = "The paper's Table S5 repeats its Ridge columns in place of the SLR ones."
_ROUNDED = (
    "In R the risks of separated fits round to 0 and 1, which distorts this number. "
    'A published -100 is printed as "<-100".'
)
_DROPPED = "Separated sets were dropped here, but the paper's tables include them."
EXACT_HERE = (
    "Performance is exact here, and the published number carries the error of its test set."
)
_TOO_FEW = "Too few replicates could be used."


def reproduction(
    study: Study,
    summary: pd.DataFrame,
    separation: pd.DataFrame,
    failures: pd.DataFrame,
) -> pd.DataFrame:
    if study.paper_numbers:
        parts = [_counts(study, separation), _quantiles(study, summary, separation)]
    elif study.follow_up_numbers:
        parts = [_tested(follow_up.fallbacks(study, failures)), follow_up.medians(study, summary)]
    else:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(parts, ignore_index=True)
    fewest = 2 if study.paper_numbers else 1
    table.loc[table["reason"].isna() & (table["replicates"] < fewest), "reason"] = _TOO_FEW
    if study.comparison.is_exact:
        table.loc[table["reason"].isna() & (table["statistic"] != "count"), "reason"] = EXACT_HERE
    table["counted"] = table["reason"].isna()
    table["agrees"] = table["agrees"].astype(object).where(table["counted"])
    missed = table["agrees"].eq(False)
    table["beyond_chance"] = missed & (
        _p_values(study, table) < ALPHA / 2 if missed.any() else False
    )
    return table.reindex(columns=_COLUMNS)


def _p_values(study: Study, table: pd.DataFrame) -> pd.Series:
    """Returns each row's p-value times the number of tests of its kind, which is a count or a quantile."""

    @lru_cache(maxsize=1)
    def cells(number: int) -> Cells:
        scenario = next(one for one in study.scenarios if one.scenario == number)
        return cells_of(
            study,
            read_scenario(study.outdir / "replicates.parquet", scenario, study.comparison.measures),
        )

    def values(row: Any) -> np.ndarray:
        threshold = None if np.isnan(row.threshold) else row.threshold
        return cells(row.scenario)[
            Key(row.model, row.correction, row.recalibration, threshold, row.metric)
        ]

    is_count = table["statistic"] == "count"
    quantiles = table[table["counted"] & ~is_count].sort_values("scenario", kind="stable")
    if study.paper_numbers:
        found = p_values(quantiles.assign(theirs=PAPER_REPLICATES), values, _ROUNDING + 1e-12)
    else:
        # Only its medians are compared, but a few replicates show a fault against its quartiles.
        each = pd.concat(
            quantiles.assign(
                statistic=q,
                published=quantiles[f"{q}_theirs"],
                theirs=quantiles["replicates_theirs"],
            )
            for q in QUANTILES
        ).sort_values("scenario", kind="stable")
        found = (
            p_values(each.reset_index(drop=True), values, follow_up.ROUNDING)
            .groupby(each.index)
            .min()
        )
    return found.reindex(table.index).fillna(table["p_value"] * is_count.sum())


def _published(study: Study, name: str) -> pd.DataFrame:
    """The rows for what was run, under our scenario numbers."""
    table = pd.read_csv(RESOURCES / name).rename(columns={"scenario": "theirs"})
    numbers = pd.DataFrame(study.paper_numbers.items(), columns=["scenario", "theirs"])
    table = table[table["correction"].isin([method.name for method in study.paper_corrections])]
    return table.merge(numbers)


def _quantiles(study: Study, summary: pd.DataFrame, separation: pd.DataFrame) -> pd.DataFrame:
    cells = _published(study, "tables_s3_s8.csv")
    cells = cells[cells["model"].isin([method.name for method in study.paper_models])]
    moved = cells["threshold"] == "event_fraction"
    cells["threshold"] = (
        cells["threshold"].mask(moved).astype(float).mask(moved, cells["event_fraction"])
    )
    for name in QUANTILES:
        cells[name] = cells[name].astype("str").str.removeprefix("<").astype(float)
    ours = summary[summary["recalibration"].isin(["none", "intercept"])].drop(columns=DESIGN[1:])
    keys = ["scenario", "model", "correction", "recalibrated", "threshold", "metric"]
    cells = cells.merge(ours, on=keys, suffixes=("_published", ""))
    cells = cells.merge(separation[["scenario", "correction", "separated"]])

    slr = cells["model"] == "slr"
    rounded = slr & (cells["theirs"] == 4) & (cells["correction"] == "rus")
    cells["reason"] = None
    if study.config["separated"] == "drop":
        cells.loc[cells["separated"] > 0, "reason"] = _DROPPED
    cells.loc[rounded & cells["table"].isin(["S3", "S4", "S6"]), "reason"] = _ROUNDED
    cells.loc[slr & (cells["table"] == "S5"), "reason"] = _REPEATED

    table = pd.concat(
        cells.assign(
            statistic=q, published=cells[f"{q}_published"], ours=cells[q], se=cells[f"{q}_se"]
        )
        for q in QUANTILES
    ).sort_index(kind="stable")
    both_errors = table["se"] * np.sqrt(1 + table["replicates"] / PAPER_REPLICATES)
    table["tolerance"] = _ROUNDING + _STANDARD_ERRORS * both_errors
    # The last term keeps 0.995 within 0.005 of 1, which binary fractions would not.
    table["agrees"] = (table["ours"] - table["published"]).abs() <= table["tolerance"] + 1e-12
    return table


def _counts(study: Study, separation: pd.DataFrame) -> pd.DataFrame:
    table = _published(study, "table_s1.csv").rename(columns={"separated": "published"})
    table = table.merge(separation.drop(columns=DESIGN[1:]).rename(columns={"separated": "ours"}))
    return _tested(table).assign(table="S1", metric="separated")


def _tested(counts: pd.DataFrame) -> pd.DataFrame:
    """Fisher's exact test of our count against the published one, which is out of 2,000."""
    from scipy.stats import fisher_exact

    p_values = [
        fisher_exact([[ours, total - ours], [theirs, PAPER_REPLICATES - theirs]]).pvalue
        for ours, total, theirs in counts[["ours", "replicates", "published"]].to_numpy(int)
    ]
    return counts.assign(
        p_value=p_values, agrees=np.array(p_values) >= _TEST_LEVEL, statistic="count", reason=None
    )


def verdict(table: pd.DataFrame) -> str:
    if table.empty:
        return "No scenario and method has a published result here, so nothing was compared."
    counted = table[table["counted"]]
    if counted.empty:
        return "No number could be compared with the paper. reproduction.csv says why."
    agrees = counted["agrees"].astype(bool)
    counts = counted["statistic"] == "count"
    source = "the paper"
    numbers = "numbers in Tables S3–S8"
    counted_things = "counts in Table S1"
    if (table["table"] == follow_up.TABLE).any():
        source = "Carriero and colleagues"
        numbers = "medians"
        counted_things = "counts of fallbacks"
    share = f"{agrees[~counts].sum():,} of {(~counts).sum():,}"
    text = f"Agreement with {source}: {share} comparable {numbers} agree"
    if counts.all():
        text = f"Agreement with {source}: {agrees.sum()} of {counts.sum()} {counted_things} agree"
    elif counts.any():
        text += f", and {agrees[counts].sum()} of {counts.sum()} {counted_things}"
    text += "."
    if len(counted) < len(table):
        text += f" {len(table) - len(counted):,} more are set aside, each with its reason."
    if alarms := counted["beyond_chance"].eq(True).sum():
        text += f" {alarms:,} DO NOT AGREE, by an exact test: see reproduction.csv."
    elif not agrees.all():
        text += " The others do not differ significantly, by an exact test."
    if table["replicates"].max() < 200:
        text += " With so few replicates the check is rough."
    return text
