"""What is missing, and whether the patients who lack a value differ in their outcome."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from imblab.errors import quoted
from imblab.notices import Kind, Notice

COLUMNS = [
    "predictor",
    "missing",
    "share",
    "events",
    "event_fraction_missing",
    "event_fraction_known",
]
_GREAT_ODDS_RATIO = 2
_ALPHA = 0.01
"""Shared among the incomplete predictors, by Bonferroni's correction."""
_FEWEST = 10


def missing_table(counts: Mapping[str, np.ndarray], y: np.ndarray) -> pd.DataFrame:
    """`counts` has each predictor's missing values among the non-events and the events of `y`."""
    rows = []
    for name, (others, events) in counts.items():
        if missing := int(others + events):
            known = (y.sum() - events) / ((len(y) - missing) or np.nan)
            rows.append([name, missing, missing / len(y), int(events), events / missing, known])
    return pd.DataFrame(rows, columns=COLUMNS)


def informative_missingness(table: pd.DataFrame) -> Iterator[Notice]:
    """Yields a warning if the odds of the event differ twofold where a value is missing, and
    significantly by Fisher's exact test.
    """
    found = []
    for row in table.itertuples():
        known = round(row.missing / row.share) - row.missing
        if min(row.missing, known) < _FEWEST:
            continue
        lacking = row.event_fraction_missing
        having = row.event_fraction_known
        odds = sorted([lacking * (1 - having), having * (1 - lacking)])
        if odds[1] >= _GREAT_ODDS_RATIO * odds[0]:
            # It takes long to load, and few cohorts need it.
            from scipy.stats import fisher_exact

            events = round(having * known)
            cells = [[row.events, row.missing - row.events], [events, known - events]]
            if (p_value := fisher_exact(cells).pvalue) < _ALPHA / len(table):
                found.append((p_value, -odds[1] / (odds[0] or 1e-9), row))
    if not found:
        return
    first, *rest = (row for *_, row in sorted(found))
    summary = (
        f'{first.event_fraction_missing:.0%} of the patients who lack "{first.predictor}" had the event, '
        f"against {first.event_fraction_known:.0%} of the others."
    )
    more = f" The same holds for {quoted((row.predictor for row in rest), 4)}." if rest else ""
    yield Notice(
        Kind.INFORMATIVE_MISSINGNESS,
        f"{summary}{more} So the values are not missing completely at random. Find out why: if the "
        "reason is the missing value itself, no imputation removes the bias.",
        shorter=(
            f"{summary} Find out why it is missing.",
            summary,
        ),
        columns=tuple(row.predictor for row in (first, *rest)),
        figures={
            "event_fraction_missing": first.event_fraction_missing,
            "event_fraction_known": first.event_fraction_known,
        },
    )
