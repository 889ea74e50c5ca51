"""Notice a column that gives the outcome away, as one that is known only afterwards does.

A strong predictor shifts the odds. A record of the outcome has a structure that no measurement has:
a cell of its table with the outcome that stays empty, or the shape of a time that an event cuts short.
"""

import re

import numpy as np
from scipy.special import bdtr, pdtr

from imblab.cohort.checks.crosstab import Crosstab
from imblab.cohort.checks.names import suggests
from imblab.cohort.columns.predictors import Predictor

_NO_MEASUREMENT, _WITH_A_SHARP_CUT = 0.99, 0.97
"""The AUROCs from which a single column is doubted.

The best laboratory values reach the second, but overlap where they are cut.
"""
_BY_NAME, _IF_EMPTY, _EVEN_WITH_SLIPS, _SHARP = 4, 20, 100, 1000
"""The odds ratio that the data must prove, from the most corroborated case to the least."""
_ALPHA = 0.01
_MISSING_ALPHA = 1e-5
_SLIPS = 0.02
"""A cell counts as empty with up to this share of the rows that chance would put there."""
_MOSTLY_RIGHT = 0.85
_MANY_OF_THE_OTHERS, MOST_OF_THE_OTHERS = 1 / 3, 0.5
"""What is recorded only if no event came, such as a later score, is there for most such patients.
A test that fewer had may have been ordered for their milder illness."""
_FEWEST = 10
"""With fewer rows of an outcome, any pattern may be chance."""

_FEWEST_TIMES = 8
_NEAR_ZERO = 0.2
"""Times start from 0 if the events' earliest lie under this share of the others' median."""
_ABRUPT_END = 0.55
"""The distance from the 90th to the 99th percentile, over that from the median to the 90th. It is 0.8
in a bell curve, and 0.2 for times that last until a study closes.
"""


def leak(predictor: Predictor, values: np.ndarray, y: np.ndarray, outcome: str) -> str | None:
    """The finding, if there is one."""
    table = Crosstab(values, y)
    if min(table.events.sum(), table.others.sum()) < _FEWEST:
        return _by_one_value(predictor, table)
    alone = table.auroc_alone(predictor.kind == "category")
    # Beside the outcome "sepsis", "time_to_sepsis" means "time_to_event".
    name = re.sub(re.escape(outcome), " event ", predictor.name, flags=re.IGNORECASE)
    named = suggests(predictor.name, "follow-up") or suggests(name, "follow-up")
    # An event can prolong a stay. But a bare "duration" that is longer with the event is an exposure.
    named &= table.auroc < 0.5 or suggests(predictor.name, "stay")
    if not predictor.factor and is_follow_up(table, values, y, named):
        return f"looks like a follow-up time, with an AUROC of {alone:.2f} alone"
    if not predictor.factor and (
        alone >= _NO_MEASUREMENT or (alone >= _WITH_A_SHARP_CUT and _cuts_sharply(table))
    ):
        return f"gives the outcome away, with an AUROC of {alone:.3f} alone"
    if _one_outcome_each(table):
        return "gives the outcome away, as each of its values goes with one outcome"
    return _by_one_value(predictor, table)


def _proves(
    odds_ratio: float, a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray
) -> np.ndarray:
    """Whether a·d/(b·c) surely exceeds the odds ratio: under that, the smaller of b and c would be larger."""
    linear = a + d + odds_ratio * (b + c)
    constant = a * d - odds_ratio * b * c
    # With the margins fixed, (a − δ)(d − δ) = odds_ratio·(b + δ)(c + δ).
    root = np.sqrt(np.maximum(0, linear**2 + 4 * (odds_ratio - 1) * constant))
    shift = 2 * constant / np.maximum(1, linear + root)
    seen = np.minimum(b, c)
    return pdtr(seen, np.maximum(0, seen + shift)) < _ALPHA


def _cuts_sharply(table: Crosstab) -> bool:
    high, low = (table.events, table.others)[:: 1 if table.auroc > 0.5 else -1]
    c = high.cumsum()
    d = low.cumsum()
    a = high.sum() - c
    b = low.sum() - d
    return bool((_proves(_SHARP, a, b, c, d) & (a >= 9 * c) & (d >= 9 * b)).any())


def _one_outcome_each(table: Crosstab) -> bool:
    """Whether two rows with one value hardly ever differ in their outcome."""
    rows = table.events + table.others
    shared = rows > 1
    events = table.events[shared]
    others = table.others[shared]
    rows = rows[shared]
    if min(events.sum(), others.sum()) < _FEWEST or rows.sum() < 4 * len(table.values):
        return False
    expected = events.sum() * others.sum() / rows.sum()
    return (events * others / (rows - 1)).sum() <= 2 * _SLIPS * expected


def _graded(table: Crosstab) -> bool:
    """Whether the risk climbs by steps, as over a score. Its ends may then hold one outcome only."""
    rows = table.events + table.others
    risks = np.sort((table.events / rows)[rows >= _FEWEST])
    mixed = np.count_nonzero((risks > _SLIPS) & (risks < 1 - _SLIPS))
    return bool(mixed >= 2 and np.diff(risks).max() < 2 / 3)


def _by_one_value(predictor: Predictor, table: Crosstab) -> str | None:
    """A second record of the outcome has a value that every event has, or that only events have.

    Being missing counts as a value. Each value is set against all the rest, both ways round.
    """
    own_events = np.r_[table.events, table.missing[0]]
    own_others = np.r_[table.others, table.missing[1]]
    events = own_events.sum()
    others = own_others.sum()
    # A gap that only events have needs no proof of its size, only that it is no chance.
    in_events, in_others = map(int, table.missing)
    p_value = bdtr(in_others, in_events + in_others, others / (events + others))
    if in_others <= _SLIPS * in_events and p_value < _MISSING_ALPHA:
        return _follows("missing", in_events, in_others, events, others)
    # Of a measurement's many values, only one that most rows of an outcome have can be a flag.
    heavy = (2 * own_events >= events) | (2 * own_others >= others)
    places = np.flatnonzero(heavy | predictor.factor | (len(table.values) <= 3))
    a = np.r_[own_events[places], events - own_events[places]]
    b = np.r_[own_others[places], others - own_others[places]]
    c = events - a
    d = others - b
    fraction = events / (events + others)
    # A small group without events is only one at low risk.
    yes_or_no = len(table.values) == 2 and np.tile(places < 2, 2)
    spared = d >= np.where(yes_or_no, _MANY_OF_THE_OTHERS, MOST_OF_THE_OTHERS) * others
    every_event = (c <= _SLIPS * (c + d) * fraction) & spared
    only_events = b <= _SLIPS * (a + b) * (1 - fraction)
    accuracy = (a / events + d / others) / 2
    found = (every_event | only_events) & _proves(_IF_EMPTY, a, b, c, d)
    found &= np.tile(places == len(table.values), 2) | (not _graded(table))
    found |= (accuracy >= _MOSTLY_RIGHT) & _proves(_EVEN_WITH_SLIPS, a, b, c, d)
    if suggests(predictor.name, "outcome"):
        found |= _proves(_BY_NAME, a, b, c, d)
    if not found.any():
        return None
    best = int(np.argmax(found * accuracy))
    place = places[best % len(places)]
    complement = best >= len(places)
    value = f'"{predictor.label(table.values[place])}"' if place < len(table.values) else "missing"
    with_value = (c[best], d[best]) if complement else (a[best], b[best])
    return _follows(value, *with_value, events, others)


def _follows(value: str, in_events: float, in_others: float, events: float, others: float) -> str:
    return (
        f"follows the outcome: it is {value} in {in_events:,.0f} of the {events:,.0f} rows with the "
        f"event, and in {in_others:,.0f} of the {others:,.0f} without"
    )


def is_follow_up(table: Crosstab, time: np.ndarray, y: np.ndarray, named: bool = False) -> bool:
    """Events end the follow-up early, from its very start, while the others' lasts until it closes.

    Under a name such as "time", it is enough that it starts from 0 and goes with the outcome.
    """
    events = table.events.sum()
    others = table.others.sum()
    if len(table.values) < _FEWEST_TIMES or min(events, others) < _FEWEST:
        return False
    shorter = 1 - table.auroc
    errors = abs(shorter - 0.5) / np.sqrt((events + others + 1) / (12 * events * others))
    if errors < (2.5 if named else 4) or not (named or shorter >= 0.75):
        return False
    # A 0 may stand for missing, so the shape is that of the rest.
    cut_short = time[y & (time > 0)]
    whole = time[~y & (time > 0)]
    if not (len(cut_short) and len(whole)) or np.nanquantile(time, 0.02) < 0:
        return False
    (earliest, usual) = np.quantile(cut_short, [0.05, 0.5])
    (low, middle, high, highest) = np.quantile(whole, [0.02, 0.5, 0.9, 0.99])
    if named:
        return bool(min(earliest, low) < 2 * _NEAR_ZERO * max(middle, usual))
    # A probability, a percentage or a score out of 10 ends abruptly too.
    bounded = highest <= 1 or any(0.95 * end <= highest <= end for end in (10, 100))
    if bounded or earliest > _NEAR_ZERO * middle or earliest > 0.35 * usual or usual > 0.6 * middle:
        return False
    if shorter >= 0.92:
        return bool(highest - high <= high - middle or low > 0.6 * middle)
    return bool(highest - high <= _ABRUPT_END * (high - middle))
