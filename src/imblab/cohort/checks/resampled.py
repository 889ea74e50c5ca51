"""Has the file been oversampled already? It then holds copies or synthetic rows of one outcome.

Each sign is looked for in one outcome's rows, and held against the other's, which share whatever is
natural to the file: its repeats, its rounding and its imputed cells.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from imblab.cohort.checks.crowding import QUERIES, crowding, is_shared_by_the_others, nearest
from imblab.cohort.columns.predictors import Predictor
from imblab.errors import quoted
from imblab.notices import Kind, Notice

_MOST_SHARE = 0.8
"""The largest share of the rows that an oversampled outcome can have. Cleaning, as by ENN, makes it the
majority.
"""
_FEWEST_ROWS = 30
_FEWEST_SIGNS = 8
_LEAST_SHARE = 0.08
"""The share of an outcome's rows that must show a sign of oversampling."""
_MOST_DECIMALS = 6

_NEIGHBOURS = 16
_MOST_COLUMNS = 24
_SMALLEST_EXCESS = 0.2
_STANDARD_ERRORS = 5
_FEWEST_FOR_BALANCE = 40
_NEAR_A_HALF = (0.015, 0.05)
"""The least and the greatest distance that counts. ADASYN misses a half by about the first."""


class Resampling(NamedTuple):
    """The finding that a file was oversampled: the headline of any answer, and its warning."""

    headline: str
    warning: Notice
    of_events: bool
    """Whether the events were oversampled, and not the non-events."""


def signs_of_resampling(
    predictors: Sequence[Predictor], x: np.ndarray, y: np.ndarray, group: np.ndarray | None
) -> Resampling | None:
    """`x` has the predictors' values or codes. One patient's rows may repeat, so `group` tells rows apart."""
    if min(y.sum(), (~y).sum()) < _FEWEST_ROWS:
        return None
    numbers = [place for place, one in enumerate(predictors) if not one.factor]
    has_patients = group is not None and len(np.unique(group)) > len(group) / 10
    group = group if has_patients else None
    once = (
        slice(None)
        if group is None
        else ~pd.DataFrame({"group": group, "y": y}).duplicated().to_numpy()
    )
    of_events = (
        crowding(x[once], y[once]) if min(y[once].sum(), (~y[once]).sum()) >= _FEWEST_ROWS else None
    )
    for is_event in (True, False):
        own = y == is_event
        if own.mean() > _MOST_SHARE:
            continue
        crowded = of_events if is_event or not of_events else of_events.reversed()
        rows = f"of the {own.sum():,} rows {'with' if is_event else 'without'} the event"
        # Patients who are simply alike, as healthy ones may be, repeat too.
        if (has_patients or not crowded or crowded.is_large) and (copies := _copies(x, own, group)):
            return _found(f"{copies:,} {rows} are copies of others", is_event)
        count, columns = _fractions(x, own, numbers, [one.name for one in predictors])
        if count:
            why = f"have finer fractions in {quoted(columns, 3)} than the other rows have"
            return _found(f"{count:,} {rows} {why}, as synthetic rows do", is_event)
        if (not crowded or crowded.is_possible) and _lie_between(x[:, numbers], own):
            return _found(
                f"many {rows} lie on a line between two others, as synthetic rows do", is_event
            )
        if crowded and crowded.is_clear and not is_shared_by_the_others(x[once], own[once]):
            why = "lie far nearer to each other than real patients do, as synthetic rows do"
            return _found(f"many {rows} {why}", is_event)
    return None


def _found(evidence: str, of_events: bool) -> Resampling:
    headline = (
        f"This file seems to have been oversampled already: {evidence}. Every estimate from it is too "
        "good, because a row and its copies or synthetic relatives end up in both the training and the "
        "test data. Run imblab on the original file."
    )
    summary = (
        "The file seems to hold copies or synthetic rows of one outcome, so use the original file."
    )
    more = "Its event fraction is artificial too, so its risks and sample sizes hold for no real patients."
    return Resampling(
        headline, Notice(Kind.OVERSAMPLED, f"{summary} {more}", shorter=(summary,)), of_events
    )


def _copies(x: np.ndarray, own: np.ndarray, group: np.ndarray | None) -> int:
    """The number of repeated rows of this outcome, if chance does not explain them.

    Rows that are alike by chance have either outcome. Where most rows repeat, as with a few categories,
    the rare combinations still occur only once in a real sample.
    """
    pattern = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(x + 0.0), index=False))[0]
    if group is not None:
        first = (
            ~pd.DataFrame({"pattern": pattern, "group": group, "own": own}).duplicated().to_numpy()
        )
        pattern = pattern[first]
        own = own[first]
    ours, theirs = (np.bincount(pattern[rows], minlength=pattern.max() + 1) for rows in (own, ~own))
    copies = int(ours.sum() - np.count_nonzero(ours))
    only_ours = int(np.sum((ours > 1) & (theirs == 0)))
    by_chance = int(np.sum((theirs > 0) & (ours + theirs > 1)))
    # Random copies make some rows thrice. Two records of each patient do not.
    thrice = np.count_nonzero(ours) * pdtrc(1, copies / np.count_nonzero(ours))
    is_random = copies >= _LEAST_SHARE * ours.sum() and np.count_nonzero(ours > 2) >= thrice // 5
    if is_random and only_ours >= max(_FEWEST_SIGNS, 4 * by_chance):
        return copies
    rare_ours, rare_theirs = (
        a[(a > 0) & (b <= 1)] > 1 for a, b in ((ours, theirs), (theirs, ours))
    )
    enough = min(len(rare_ours), len(rare_theirs)) >= 20
    return copies if enough and rare_ours.mean() > 0.75 and rare_theirs.mean() < 0.5 else 0


def _is_rounded(values: np.ndarray, decimals: int) -> np.ndarray:
    """Returns which values have no more decimals than these, with room for single precision."""
    return np.abs(values - values.round(decimals)) <= 2e-7 * np.abs(values) + 1e-12


def _decimals(values: np.ndarray) -> int | None:
    """Returns the number of decimals that nearly all distinct values have.

    A few may be imputed means. None if they are not rounded.
    """
    distinct = np.unique(values[:: 1 + len(values) // 5000])
    distinct = distinct[~np.isnan(distinct)]
    for decimals in range(_MOST_DECIMALS):
        others = np.count_nonzero(~_is_rounded(distinct, decimals))
        if others <= min(2, len(distinct) // 3):
            return decimals
    return None


def _fractions(
    x: np.ndarray, own: np.ndarray, numbers: list[int], names: list[str]
) -> tuple[int, list[str]]:
    """The rows of this outcome that have more decimals than the other's ever do, and in which columns.

    Interpolation leaves fractions in most rounded columns. One such column may be natural, unless it
    otherwise holds only 0 and 1.
    """
    finer: dict[str, np.ndarray] = {}
    flags = set[str]()
    measured = set[str]()
    for place in numbers:
        theirs = x[~own, place]
        theirs = theirs[~np.isnan(theirs)]
        decimals = _decimals(theirs) if len(theirs) >= _FEWEST_ROWS and np.ptp(theirs) else None
        if decimals is None:
            continue
        is_flag = np.isin(theirs, (0, 1)).all()
        (flags if is_flag else measured).add(names[place])
        # Cases and controls may come from two sources, one of which has one more decimal.
        decimals += not is_flag
        ours = x[own, place]
        found = ~_is_rounded(ours, decimals) & ~np.isnan(ours)
        expected = found.mean() * len(theirs)
        is_clear = min(len(np.unique(ours[found])), expected) >= _FEWEST_SIGNS
        if is_clear and np.count_nonzero(~_is_rounded(theirs, decimals)) <= expected / 20:
            finer[names[place]] = found
    if not (flags & finer.keys() or 2 * len(finer) > len(measured)):
        return 0, []
    return int(np.any(list(finer.values()), axis=0).sum()), list(finer)


def _lie_between(x: np.ndarray, own: np.ndarray) -> bool:
    """Whether this outcome's rows lie on segments between their neighbours more often than the other's."""
    rng = np.random.default_rng(1)
    sample = x[:: 1 + len(x) // 2000]
    distinct = np.array([len(np.unique(column)) for column in sample.T]) * (
        np.isnan(sample).mean(axis=0) < 0.2
    )
    x = x[
        :,
        [
            place
            for place in np.argsort(-distinct, kind="stable")[:_MOST_COLUMNS]
            if distinct[place] > 2
        ],
    ]
    complete = ~np.isnan(x).any(axis=1)
    size = min(np.count_nonzero(complete & rows) for rows in (own, ~own))
    if x.shape[1] < 2 or size < _FEWEST_ROWS:
        return False
    decimals = [_decimals(column) for column in x[complete & ~own].T]
    steps = np.array([10.0 ** -(_MOST_DECIMALS if one is None else one) for one in decimals])
    # Equally many rows of each outcome have equally near neighbours.
    ours, theirs = (
        _excess(x[rng.permutation(np.flatnonzero(complete & rows))[:size]], steps)
        for rows in (own, ~own)
    )
    error = np.sqrt((ours.var() + theirs.var()) / len(ours))
    return bool(
        ours.mean() - max(theirs.mean(), 0) > max(_SMALLEST_EXCESS, _STANDARD_ERRORS * error)
    )


def _excess(x: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Returns on how many segments each of the first rows lies beyond chance, as a Pearson residual.

    Chance is a uniform place in the box whose corners are the segment's ends. `steps` has each column's
    rounding.
    """
    x = x / steps
    queries = x[:QUERIES]
    near = np.hstack(
        [nearest(x * scale, _NEIGHBOURS) for scale in (steps, 1 / x.std(axis=0).clip(1e-9))]
    )
    excess = np.zeros(len(queries))
    for number, (row, places) in enumerate(zip(queries, near, strict=True)):
        others = x[np.unique(places)] - row
        # Every segment from a row's twin passes by it. A patient's other record may be such a twin.
        others = others[(np.abs(others) > 1 + 1e-6).any(axis=1)]
        first, second = np.triu_indices(len(others), 1)
        inside = (others[first] * others[second] <= 1e-6).all(axis=1)
        start = others[first[inside]]
        way = others[second[inside]] - start
        lengths = np.abs(way)
        longest = lengths.argmax(axis=1)[:, None]
        share = -np.take_along_axis(start, longest, 1) / np.take_along_axis(way, longest, 1)
        on_it = (np.abs(start + share * way) <= 1 + 1e-6).all(axis=1)
        chances = np.minimum(1, 2 / (lengths + 1))
        np.put_along_axis(chances, longest, 1, 1)
        chance = chances.prod(axis=1)
        telling = chance < 0.2
        expected = chance[telling].sum()
        excess[number] = (on_it[telling].sum() - expected) / np.sqrt(expected + 0.5)
    return excess.clip(-2, 2)


def is_balanced(y: np.ndarray) -> bool:
    """Returns whether the events are as near a half as in a random part of a file that was balanced."""
    standard_error = 0.5 / np.sqrt(len(y))
    margin = np.clip(2.5 * standard_error, *_NEAR_A_HALF)
    return bool(len(y) >= _FEWEST_FOR_BALANCE and abs(y.mean() - 0.5) <= margin)
