"""A table of estimates with their Monte Carlo standard errors, laid out by the factors that a user names."""

from collections.abc import Mapping

import pandas as pd

from imblab.display.printing import PrintedTable, decimals_for, number
from imblab.study.columns import RUN
from imblab.study.config import Study
from imblab.study.factors import factor_heading
from imblab.study.summaries.accounts import fewest_used
from imblab.study.summaries.estimates import estimates_of
from imblab.study.view_words import (
    SELF_EXPLAINING,
    about_the_choice,
    about_the_estimates,
    about_the_test_sets,
    combinations_of,
    in_order,
    texts_of,
    unnamed_factors,
)
from imblab.study.views import OwnTable

_USUAL_DECIMALS = 3
_MOST_DECIMALS = 6
"""An error that needs more is one of rounding, as between two equal pipelines."""


def estimate_table(
    study: Study, table: OwnTable, summaries: Mapping[str, pd.DataFrame]
) -> PrintedTable:
    """Returns one of the user's own tables. A factor that varies and is not named joins the rows."""
    cells = estimates_of(study, table, summaries)
    if cells.empty:
        return PrintedTable(
            table.title, "No result of the study meets its conditions.", ["Measure"]
        )
    texts = texts_of(study, table, cells)
    rows = [*table.rows, *unnamed_factors(table.named, texts)]
    across = in_order(study, cells, texts, list(table.columns))
    by_column: dict[tuple[str, ...], dict[tuple[str, ...], int]] = {column: {} for column in across}
    places = zip(
        combinations_of(texts, rows), combinations_of(texts, list(table.columns)), strict=True
    )
    for place, (row, column) in enumerate(places):
        by_column[column][row] = place
    printed = [
        dict(zip(own, _formatted(cells.iloc[list(own.values())]), strict=True))
        for own in by_column.values()
    ]
    body = [
        [*row, *(column.get(row, "") for column in printed)]
        for row in in_order(study, cells, texts, rows)
    ]
    columns = [*map(factor_heading, rows), *(_heading(table, column) for column in across)]
    caption = (
        f"{about_the_estimates(study, table, cells)}, with its Monte Carlo standard error in "
        "parentheses."
    )
    if fewest_used(cells):
        caption += " Square brackets give the replicates that were used."
    caption += about_the_choice(study, table, cells) + about_the_test_sets(table, cells)
    return PrintedTable(table.title, caption, columns, body, stub=len(rows))


def _formatted(column: pd.DataFrame) -> list[str]:
    """Returns a column's cells as text, all with the decimals that show its smallest error."""
    supported = [
        one for one in map(decimals_for, column["se"]) if one is not None and one <= _MOST_DECIMALS
    ]
    digits = max(supported, default=_USUAL_DECIMALS)
    texts = []
    for estimate, error, used, run in column[["estimate", "se", "replicates", RUN]].itertuples(
        index=False
    ):
        text = (
            f"{number(estimate, digits)} ({number(error, digits)})"
            if estimate == estimate
            else "NA"
        )
        texts.append(text if used == run else f"{text} [{used:,} of {run:,}]")
    return texts


def _heading(table: OwnTable, levels: tuple[str, ...]) -> str | tuple[str, str]:
    """A level that does not speak for itself comes with its factor's name."""
    if len(levels) == 1 and table.columns[0] not in SELF_EXPLAINING:
        return factor_heading(table.columns[0]), levels[0]
    words = [
        level if factor in SELF_EXPLAINING else f"{factor_heading(factor)}: {level}"
        for factor, level in zip(table.columns, levels, strict=True)
        if level
    ]
    if len(table.columns) > 1 and words:
        return words[0], ", ".join(words[1:])
    return (
        words[0]
        if words
        else (str.upper if table.is_of_spread else str.capitalize)(table.statistic)
    )
