"""Sentences that say on how many replicates some estimates rest, and why not on all."""

from collections.abc import Iterator

import pandas as pd

from imblab.core.raised_warnings import UNKNOWN
from imblab.errors import as_a_list
from imblab.study.columns import LEFT_OUT, RUN, UNCONVERGED
from imblab.study.config import Study
from imblab.study.summaries.results import BETWEEN_REASONS

_MOST_REASONS = 3
_MOST_LINES = 6
_MOST_MEASURES = 3


def fewest_used(rows: pd.DataFrame) -> str:
    """Returns " [6 of 20]" for the row of a summary with the least share of its replicates, or nothing."""
    worst = _least_complete(rows)
    return "" if worst is None else f" [{worst['replicates']:,} of {worst[RUN]:,}]"


def _least_complete(rows: pd.DataFrame) -> pd.Series | None:
    shares = (rows["replicates"] / rows[RUN]).to_numpy(float)
    return rows.iloc[shares.argmin()] if (shares < 1).any() else None


def account_of(rows: pd.DataFrame) -> str:
    """Returns the sentences that follow a statement from these rows of a summary, each after a space."""
    return "".join(
        f" {text[0].upper()}{text[1:]}" for text in (_left_out(rows), _unconverged(rows)) if text
    )


def _left_out(rows: pd.DataFrame, subject: str = "") -> str:
    worst = _least_complete(rows)
    if worst is None:
        return ""
    short = rows[rows["replicates"] < rows[RUN]]
    reasons = list(
        short[LEFT_OUT].dropna().str.split(BETWEEN_REASONS, regex=False).explode().unique()
    )
    if len(reasons) > _MOST_REASONS:
        reasons[_MOST_REASONS:] = ["for other reasons, which summary.csv lists"]
    count = f"{'up to ' * (len(short) > 1)}{worst[RUN] - worst['replicates']:,} of {worst[RUN]:,} replicates"
    estimates = f"{len(short):,} estimates" if len(short) > 1 else "one estimate"
    return f"{count} are left out of {estimates}{subject}, because {as_a_list(reasons, 'or')}."


def _unconverged(rows: pd.DataFrame) -> str:
    some = rows[rows[UNCONVERGED] > 0]
    if some.empty:
        return ""
    worst = some.iloc[(some[UNCONVERGED] / some["replicates"]).argmax()]
    count = (
        f"{'up to ' * (len(some) > 1)}{worst[UNCONVERGED]:,} of {worst['replicates']:,} replicates"
    )
    return f"in {count} a fit of {as_a_list(some['model'].unique())} did not converge. Those are included."


def about_left_out(study: Study, summary: pd.DataFrame) -> list[str]:
    """Returns a sentence for each model and reason for which estimates rest on fewer replicates."""
    comparison = study.comparison
    lines = []
    for (model, _), rows in summary[summary["replicates"] < summary[RUN]].groupby(
        ["model", LEFT_OUT], sort=False
    ):
        measures = [comparison.catalogue[name].label for name in rows["metric"].unique()]
        subject = f" ({as_a_list(measures)})" if len(measures) <= _MOST_MEASURES else ""
        share = (rows["replicates"] / rows[RUN]).min()
        lines.append((share, f"{comparison.model(model).label}: {_left_out(rows, subject)}"))
    shown = [line for _, line in sorted(lines)[:_MOST_LINES]]
    return shown + ["summary.csv accounts for the other estimates."] * (len(lines) > _MOST_LINES)


def about_warnings(study: Study, warnings: pd.DataFrame) -> Iterator[str]:
    """Yields a sentence for each model and kind of warning, from the rows of warnings.csv."""
    comparison = study.comparison
    counts = warnings.groupby(["model", "kind_of_warning", "recalibration"], sort=False)[
        "replicates"
    ].sum()
    # A model's warning stands in the rows of its recalibrations too, and counts once.
    for (name, kind), count in counts.groupby(level=[0, 1], sort=False).max().items():
        model = comparison.model(name)
        share = f"{count:,} of {study.fits_of(model):,} fits"
        if kind == UNKNOWN:
            yield (
                f"{model.label}: the warnings of {share} are unknown, as version 1.4 or earlier stored "
                "them."
            )
        else:
            yield f"{model.label}: {share} raised the warning {kind}."


def account_in_scenario(summary: pd.DataFrame, scenario: int, *, recalibrated: bool) -> str:
    """Returns the `account_of` a scenario's fits. Every fit that counts has a Brier score."""
    rows = summary[(summary["scenario"] == scenario) & (summary["metric"] == "brier")]
    return account_of(rows if recalibrated else rows[~rows["recalibrated"]])
