"""A table of counts, in which a row stands for several patients."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.missing_values import Columns
from imblab.files.limits import check_size
from imblab.files.table import Table
from imblab.notices import Kind, Notice

_PAIRED, _ALONE = 0.5, 0.98
"""The least shares of the rows that have a partner with the other outcome, and no twin with their own."""
_FEWEST_ROWS = 20


def expand(table: Table, name: str, notices: list[Notice]) -> pd.Series:
    """Repeat each row as often as it counts. Returns the number in the file of each row.

    The first of its copies keeps a row's number, so that messages name the right place.
    """
    counts = table.numbers(name).reindex(table.frame.index)
    wrong = ~((counts >= 0) & (counts % 1 == 0))
    if wrong.any():
        raise table.cell_error(
            wrong.idxmax(),
            name,
            "but a count is a whole number from 0 up",
            "Weights are not supported.",
        )
    check_size(
        f'{table.source}, by the counts in "{name}",', int(counts.sum()), table.frame.shape[1]
    )
    firsts = counts.index[counts > 0]
    copied = firsts.repeat(counts[firsts].astype(int) - 1)
    origin = pd.Series(
        [*firsts, *copied], np.r_[firsts, counts.index.max() + 1 + np.arange(len(copied))], np.int64
    )
    table.frame = table.frame.loc[origin].set_axis(origin.index)
    table.texts = {
        key: text.loc[origin].set_axis(origin.index) for key, text in table.texts.items()
    }
    text = f'By "{name}", the {len(counts):,} rows stand for {len(origin):,} patients.'
    figures = {"rows": len(counts), "patients": len(origin)}
    notices.append(Notice(Kind.COUNTS_EXPANDED, text, columns=(name,), figures=figures))
    return origin


def counted(columns: Columns, y: np.ndarray) -> Iterator[Doubt]:
    """Yields a doubt for each column that seems to count patients.

    Without the counts, such a table has each pattern once for each outcome, as no cohort has.
    """
    if len(y) < _FEWEST_ROWS or len(columns) < 2 or min(y.mean(), 1 - y.mean()) < _PAIRED / 2:
        return
    codes = [
        pd.factorize(values, use_na_sentinel=False)[0].astype(np.uint64) for _, values in columns
    ]
    # Sums of random multiples tell patterns apart, and let each column be left out in one step.
    keys = np.random.default_rng(0).integers(1, 2**63, len(codes), np.uint64)
    whole = sum(code * key for code, key in zip(codes, keys, strict=True))
    for (predictor, values), code, key in zip(columns, codes, keys, strict=True):
        if predictor.factor or code.max() < 3 or not ((values >= 0) & (values % 1 == 0)).all():
            continue
        pattern = pd.factorize(whole - code * key)[0]
        events, others = (np.bincount(pattern, rows)[pattern] for rows in (y, ~y))
        if (
            np.mean(events * others > 0) >= _PAIRED
            and np.mean(np.maximum(events, others) == 1) >= _ALONE
        ):
            finding = (
                f"looks like counts of patients, {values.sum():,.0f} in all: the other columns have each "
                "pattern once for each outcome"
            )
            yield Doubt(predictor.name, Kind.COUNTS, finding)
