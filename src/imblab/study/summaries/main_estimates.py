"""A study's results by event fraction, where scenarios that are unlike are not pooled."""

from collections.abc import Iterator

import pandas as pd

from imblab.display.printing import PrintedTable, percent, span
from imblab.errors import as_a_list
from imblab.study.config import Study
from imblab.study.summaries.accounts import account_of, fewest_used

_MOST_FRACTIONS = 4
_BANDS = {"under 5%": 0.05, "5% to 20%": 0.2, "20% or more": 1.0}
"""The bands that stand for the event fractions where those are too many to list."""
_MEASURES = {
    "auroc": ("AUROC", "z.3f"),
    "calibration_intercept": ("Intercept", "z.2f"),
    "calibration_slope": ("Slope", "z.2f"),
}


def _by_event_fraction(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    fractions = rows["event_fraction"]
    if fractions.nunique() <= _MOST_FRACTIONS:
        yield from ((percent(fraction), some) for fraction, some in rows.groupby(fractions))
        return
    bands = pd.cut(fractions, [0, *_BANDS.values()], labels=list(_BANDS), right=False)
    yield from rows.groupby(bands, observed=True)


def _range(rows: pd.DataFrame, column: str, form: str) -> str:
    """Returns the range over the corrections of their medians over scenarios, as text.

    So one wild scenario decides nothing.
    """
    medians = rows.groupby("correction")[column].median().dropna()
    return span(medians, form) if len(medians) else ""


def ranges(rows: pd.DataFrame, column: str, form: str) -> str:
    """Returns a column's range at each event fraction, as in "0.1 to 0.2 at 1% events and 0.3 at 10%
    events".
    """
    return as_a_list(
        f"{_range(some, column, form)} at {at} events" for at, some in _by_event_fraction(rows)
    )


def _cell(rows: pd.DataFrame, form: str) -> str:
    return (_range(rows, "median", form) + fewest_used(rows)).strip()


def main_estimates(study: Study, summary: pd.DataFrame) -> PrintedTable:
    """A row for each model and event fraction, without a correction and with one."""
    cells = summary[~summary["recalibrated"] & summary["metric"].isin(list(_MEASURES))]
    rows = []
    for model in study.comparison.models:
        for fraction, some in _by_event_fraction(cells[cells["model"] == model.name]):
            is_plain = some["correction"] == study.comparison.baseline
            figures = [
                _cell(some[part & (some["metric"] == metric)], form)
                for metric, (_, form) in _MEASURES.items()
                for part in (is_plain, ~is_plain)
            ]
            rows.append([model.label, fraction, *figures])
    columns = [
        (name, part) for name, _ in _MEASURES.values() for part in ("uncorrected", "corrected")
    ]
    caption = (
        "Medians over the scenarios with that event fraction, without recalibration. A range runs over the "
        "corrections. A calibration intercept below 0 means that the risks are too high, and a calibration "
        "slope below 1 that they are too extreme."
    )
    if fewest_used(cells):
        caption += (
            " Square brackets give the fewest replicates on which one of a cell's medians rests."
        )
    caption += account_of(cells)
    return PrintedTable("Main estimates", caption, ["Model", "Events", *columns], rows, stub=2)
