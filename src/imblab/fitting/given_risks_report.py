"""What `imblab evaluate` says of a user's risks, and what it leaves on disk."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from imblab.core.data.prediction import log_odds
from imblab.display.answer import Answer
from imblab.display.pages import render
from imblab.display.printing import TABLE_FORMATS, percent
from imblab.errors import Caution, quoted
from imblab.files.results_folder import REPORT
from imblab.fitting.assessment import Assessment
from imblab.fitting.given_risks import GivenRisks, RiskColumn
from imblab.fitting.performance_tables import measures_table, thresholds_table
from imblab.fitting.written_rows import rows_as_given

REPAIRED = "repaired.csv"
FRAMES = ("metrics", "calibration_curve", "decision_curve")
WRITTEN = [
    REPAIRED,
    *(f"{stem}.csv" for stem in FRAMES),
    *(f"{stem}.{form}" for stem in ("performance", "thresholds") for form in TABLE_FORMATS),
]
_FAR_IN_LOG_ODDS, _FEWEST_FOR_A_MEAN = np.log(1.25), 20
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
    if given.fractions:
        repair += (
            " The prior formula holds only for risks that are calibrated to the balanced data."
        )
        repair += " A forest's seldom are."
    warnings = list(_warnings(given))
    if given.outcome is None:
        return Answer(
            "The risks were shifted. Without outcomes, they could not be checked.",
            [repair],
            [repair],
            warnings,
        )
    verdicts: dict[str, list[str]] = {}
    for name, assessment in given.assessments.items():
        verdicts.setdefault(assessment.verdict, []).append(name)
    figures = [one.in_figures(_subject(given, name)) for name, one in given.assessments.items()]
    if not given.event:
        return Answer(f"The risks {next(iter(verdicts))}.", figures, [], warnings)
    headline = " ".join(f"The risks in {quoted(names)} {text}." for text, names in verdicts.items())
    event = f'The event is "{given.outcome}" = {given.event}.'
    short = figures if len(figures) <= _MOST_IN_FULL else []
    return Answer(headline, [*figures, event, repair], [*short, event, repair], warnings)


def _subject(given: GivenRisks, name: str) -> str:
    return f'"{name}"' if given.event else "The model"


def _warnings(given: GivenRisks) -> Iterator[Caution]:
    rows, assessments = len(given.table.frame), given.assessments
    if (fewest := min((one.test.rows for one in assessments.values()), default=rows)) < rows:
        text = f"Up to {rows - fewest:,} of the {rows:,} rows lack an outcome or a risk, and were not judged."
        if len({np.isnan(column.risk).tobytes() for column in given.columns}) > 1:
            text += " The columns are judged on different rows, so compare them with care."
        yield Caution(text)
    each = (one.warnings(_subject(given, name)) for name, one in assessments.items())
    yield from dict.fromkeys(chain.from_iterable(each))
    if given.fractions:
        yield from _beside_the_event_fraction(given.columns, given.fractions[0])
    if stuck := [
        c.name
        for c in given.columns
        if not c.shift and c.after and c.after.is_off and not given.fractions
    ]:
        yield Caution(f"No shift can give {quoted(stuck)} the right mean, so it is left as it was.")


def _beside_the_event_fraction(columns: list[RiskColumn], wanted: float) -> Iterator[Caution]:
    for column in columns:
        risk = column.repair(column.risk[~np.isnan(column.risk)])
        mean, error = float(risk.mean()), risk.std() / np.sqrt(len(risk))
        far = abs(log_odds(mean) - log_odds(wanted)) > _FAR_IN_LOG_ODDS
        if far and abs(mean - wanted) > 3 * error and len(risk) >= _FEWEST_FOR_A_MEAN:
            summary = (
                f'After the prior formula, the mean of "{column.name}" is {percent(mean)}, far from the '
                f"event fraction of {percent(wanted)}."
            )
            yield Caution(
                f"{summary} Unless these patients are unusual, the formula does not hold for this model. "
                "With outcomes, leave out the two fractions, and the shift is found from the data.",
                summary,
            )


def files_of(given: GivenRisks) -> dict[str, Any]:
    from imblab.display.curves import CALIBRATION_NOTE, DECISION_NOTE
    from imblab.display.style import data_url
    from imblab.fitting.figures import draw_calibration, draw_decisions

    rows = rows_as_given(given.table, {c.name: c.repair(c.risk) for c in given.columns})
    files: dict[str, Any] = {REPAIRED: rows}
    shown: dict[str, Any] = {"checked": given.outcome is not None}
    if given.outcome is not None:
        both = {title: one for column in given.columns for title, one in _versions(column)}
        caption = (
            "After the shift, the intercept is 0 by construction." if not given.fractions else ""
        )
        performance = measures_table({title: one.metrics for title, one in both.items()}, caption)
        at_thresholds = given.stacked("at_thresholds")
        thresholds = thresholds_table(
            at_thresholds, given.event_fraction, "the risks as they were given"
        )
        shown |= {
            "performance": performance,
            "thresholds": thresholds,
            "calibration": data_url(draw_calibration, both),
            "decisions": data_url(
                draw_decisions, {t: one.decision_curve for t, one in both.items()}
            ),
        }
        files |= performance.texts("performance") | thresholds.texts("thresholds")
        files["thresholds.csv"] = at_thresholds
        files |= {f"{stem}.csv": given.stacked(stem) for stem in FRAMES}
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
