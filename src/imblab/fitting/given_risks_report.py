"""What `imblab evaluate` says of a user's risks, and what it leaves on disk."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.measures.catalogue import OBSERVED_EXPECTED
from imblab.core.measures.evaluation import Spread, risk_groups
from imblab.display.answer import Answer
from imblab.display.curves import CALIBRATION_NOTE, DECISION_NOTE
from imblab.display.pages import render
from imblab.display.printing import TABLE_FORMATS, percent, with_interval
from imblab.display.style import data_url
from imblab.errors import Caution, quoted
from imblab.files.results_folder import REPORT
from imblab.fitting.figures import Judged, draw_calibration, draw_decisions
from imblab.fitting.given_risks import Checked, GivenRisks, RiskColumn
from imblab.fitting.performance_tables import measures_table, thresholds_table
from imblab.fitting.written_rows import rows_as_given

REPAIRED = "repaired.csv"
_FRAMES = ("metrics", "calibration_curve", "decision_curve")
WRITTEN = [
    REPAIRED,
    *(f"{stem}.csv" for stem in _FRAMES),
    *(f"{stem}.{form}" for stem in ("performance", "thresholds") for form in TABLE_FORMATS),
]
_FEW_EVENTS = 100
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
    figures = [_figures(column.name, column.before) for column in given.columns if column.before]
    event = f'The event is "{given.outcome}" = {given.event}.'
    short = figures if len(figures) <= _MOST_IN_FULL else []
    return Answer(
        " ".join(_verdicts(given)), [*figures, event, repair], [*short, event, repair], warnings
    )


def _verdicts(given: GivenRisks) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for column in given.columns:
        if column.before:
            names.setdefault(_verdict(column.before), []).append(column.name)
    return (f"The risks in {quoted(own)} {verdict}." for verdict, own in names.items())


def _verdict(checked: Checked) -> str:
    _, lower, upper = checked.measure("calibration_slope")
    faults = []
    if checked.is_off:
        faults.append(
            f"too {'high' if checked.measure(OBSERVED_EXPECTED)['estimate'] < 1 else 'low'} on average"
        )
    if upper < 0:
        return "fall as the event gets likelier, so they may be those of the other outcome"
    if upper < 1 or lower > 1:
        faults.append("too extreme" if upper < 1 else "too moderate")
    if checked.looks_balanced:
        return f"are {' and '.join(faults)}, and look like those of a model that was trained on balanced data"
    if np.isnan(checked.measure(OBSERVED_EXPECTED)["lower"]):
        return "cannot be judged, since the groups are too few for intervals"
    return f"are {' and '.join(faults)}" if faults else "show no clear miscalibration"


def _figures(name: str, checked: Checked) -> str:
    auroc, ratio, slope = (
        with_interval(checked.measure(metric), digits, "unknown size")
        for metric, digits in (("auroc", 3), (OBSERVED_EXPECTED, 2), ("calibration_slope", 2))
    )
    test = checked.test
    return (
        f'"{name}" has an AUROC of {auroc} and a calibration slope of {slope}. Its mean is '
        f"{percent(checked.risk.mean())}, and {percent(test.event_fraction)} of {test.rows:,} rows had the "
        f"event: observed over expected is {ratio}."
    )


def _warnings(given: GivenRisks) -> Iterator[Caution]:
    checked = [column.before for column in given.columns if column.before]
    rows = len(given.table.frame)
    if checked and (fewest := min(own.test.rows for own in checked)) < rows:
        text = f"Up to {rows - fewest:,} of the {rows:,} rows lack an outcome or a risk, and were not judged."
        if len({np.isnan(column.repaired).tobytes() for column in given.columns}) > 1:
            text += " The columns are judged on different rows, so compare them with care."
        yield Caution(text)
    if checked and (fewest := min(own.test.smaller_class_size for own in checked)) < _FEW_EVENTS:
        yield Caution(
            f"The rarer outcome has only {fewest} rows, and a validation should have {_FEW_EVENTS}. So "
            "miscalibration could go unseen, and the shift is uncertain."
        )
    if certain := [c.name for c in given.columns if np.isin(c.repaired, (0, 1)).any()]:
        yield Caution(
            f"Some risks in {quoted(certain)} are exactly 0 or 1. No shift moves those, and they can "
            "dominate the calibration intercept and slope."
        )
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
        before = {column.name: both[column.name].evaluation for column in given.columns}
        caption = (
            "After the shift, the intercept is 0 by construction." if not given.fractions else ""
        )
        performance = measures_table(
            {title: own.evaluation.metrics for title, own in both.items()}, caption
        )
        at_thresholds = given.threshold_table
        thresholds = thresholds_table(
            at_thresholds, given.event_fraction, "the risks as they were given"
        )
        judged = {
            title: Judged(
                own.evaluation, Spread.of(own.test.y, own.risk), risk_groups(own.test, own.risk)
            )
            for title, own in both.items()
        }
        shown |= {
            "performance": performance,
            "thresholds": thresholds,
            "calibration": data_url(draw_calibration, judged),
            "decisions": data_url(
                draw_decisions, {t: own.evaluation.decision_curve for t, own in both.items()}
            ),
        }
        files |= performance.texts("performance") | thresholds.texts("thresholds")
        files["thresholds.csv"] = at_thresholds
        for stem in _FRAMES:
            frames = {name: getattr(evaluation, stem) for name, evaluation in before.items()}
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


def _versions(column: RiskColumn) -> Iterator[tuple[str, Checked]]:
    if column.before and column.after:
        yield column.name, column.before
        yield f"{column.name}, shifted", column.after
