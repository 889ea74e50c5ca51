"""What `imblab evaluate` says of a user's risks, and what it leaves on disk."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.display.answer import Answer
from imblab.display.curves import CALIBRATION_NOTE, DECISION_NOTE
from imblab.display.pages import render
from imblab.display.printing import TABLE_FORMATS, percent
from imblab.display.style import data_url
from imblab.errors import Caution, quoted
from imblab.files.results_folder import REPORT
from imblab.fitting.assessment import Assessment
from imblab.fitting.figures import draw_calibration, draw_decisions
from imblab.fitting.given_risks import GivenRisks, RiskColumn
from imblab.fitting.performance_tables import measures_table, thresholds_table
from imblab.fitting.written_rows import rows_as_given

REPAIRED = "repaired.csv"
_FRAMES = ("metrics", "calibration_curve", "decision_curve")
WRITTEN = [
    REPAIRED,
    *(f"{stem}.csv" for stem in _FRAMES),
    *(f"{stem}.{form}" for stem in ("performance", "thresholds") for form in TABLE_FORMATS),
]
_MOST_IN_FULL = 2
"""With more columns, the terminal gives the verdict on each and leaves the figures to the report."""


def answer(given: GivenRisks) -> Answer:
    how = "so that its mean is the event fraction"
    if given.fractions:
        now, trained = map(percent, given.fractions)
        how = f"by {given.columns[0].shift:+z.3f}, from an event fraction of {trained} in training to {now}"
    repair = (
        f"In {REPAIRED}, each column of risks is shifted on the logit scale {how}. A shift mends the mean "
        "and not the slope: risks that are too extreme stay so, and the ranking does not change."
    )
    warnings = list(_warnings(given))
    if given.outcome is None:
        return Answer(
            "The risks were shifted. Without outcomes, they could not be checked.",
            [repair],
            [repair],
            warnings,
        )
    figures = [
        column.before.in_figures(f'"{column.name}"') for column in given.columns if column.before
    ]
    event = f'The event is "{given.outcome}" = {given.event}.'
    short = figures if len(figures) <= _MOST_IN_FULL else []
    return Answer(
        " ".join(_verdicts(given)), [*figures, event, repair], [*short, event, repair], warnings
    )


def _verdicts(given: GivenRisks) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for column in given.columns:
        if column.before:
            names.setdefault(column.before.verdict, []).append(column.name)
    return (f"The risks in {quoted(own)} {verdict}." for verdict, own in names.items())


def _warnings(given: GivenRisks) -> Iterator[Caution]:
    checked = [column.before for column in given.columns if column.before]
    rows = len(given.table.frame)
    if checked and (fewest := min(own.test.rows for own in checked)) < rows:
        text = f"Up to {rows - fewest:,} of the {rows:,} rows lack an outcome or a risk, and were not judged."
        if len({np.isnan(column.repaired).tobytes() for column in given.columns}) > 1:
            text += " The columns are judged on different rows, so compare them with care."
        yield Caution(text)
    own = (c.before.warnings(f'"{c.name}"') for c in given.columns if c.before)
    yield from dict.fromkeys(chain.from_iterable(own))
    if stuck := [
        c.name
        for c in given.columns
        if not c.shift and c.after and c.after.is_off and not given.fractions
    ]:
        yield Caution(f"No shift can give {quoted(stuck)} the right mean, so it is left as it was.")


def files_of(given: GivenRisks) -> dict[str, Any]:
    rows = rows_as_given(given.table)
    for column in given.columns:
        rows.isetitem(given.table.frame.columns.get_loc(column.name), column.repaired)
    files: dict[str, Any] = {REPAIRED: rows}
    shown: dict[str, Any] = {"checked": given.outcome is not None}
    if given.outcome is not None:
        both = {title: own for column in given.columns for title, own in _versions(column)}
        before = {column.name: both[column.name] for column in given.columns}
        caption = (
            "After the shift, the intercept is 0 by construction." if not given.fractions else ""
        )
        performance = measures_table({title: own.metrics for title, own in both.items()}, caption)
        at_thresholds = given.threshold_table
        thresholds = thresholds_table(
            at_thresholds, given.event_fraction, "the risks as they were given"
        )
        shown |= {
            "performance": performance,
            "thresholds": thresholds,
            "calibration": data_url(draw_calibration, both),
            "decisions": data_url(
                draw_decisions, {t: own.decision_curve for t, own in both.items()}
            ),
        }
        files |= performance.texts("performance") | thresholds.texts("thresholds")
        files["thresholds.csv"] = at_thresholds
        for stem in _FRAMES:
            frames = {name: getattr(own, stem) for name, own in before.items()}
            files[f"{stem}.csv"] = pd.concat(frames, names=["model"]).reset_index("model")
    files[REPORT] = render(
        "fitting/templates/given_risks.html.j2",
        name=Path(given.table.source).name,
        given=given,
        answer=answer(given),
        calibration_note=CALIBRATION_NOTE,
        decision_note=DECISION_NOTE,
        **shown,
    )
    return files


def _versions(column: RiskColumn) -> Iterator[tuple[str, Assessment]]:
    if column.before and column.after:
        yield column.name, column.before
        yield f"{column.name}, shifted", column.after
