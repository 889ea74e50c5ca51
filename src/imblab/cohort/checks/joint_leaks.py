"""Notice columns that give the outcome away together, as the days of admission and of death do.

Honest predictors add up: the squared separations of several come to about that of their model.
A few weak columns that are nearly perfect together hold the outcome in their difference.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from imblab.cohort.checks.crosstab import Crosstab
from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.checks.leaks import is_follow_up
from imblab.errors import quoted
from imblab.notices import Kind

_NEARLY_PERFECT = 0.95
_BEYOND_THE_SUM = 3
_MOST_TOGETHER = 4
_MOST_SETS = 5
_SURELY_NEEDED = 5
"""The t statistic of each member. The best few of many columns of noise stay below it."""
_MOST_ROWS_OF_A_CLASS = 2500
_FIRST_LOOK = 100
_FEWEST = 10
_SLIPS = 0.02
_SAME_CALENDAR = 0.3
"""A patient's days lie closer together than this share of the spread between patients."""


def joint_leaks(columns: dict[str, np.ndarray], y: np.ndarray, known: set[str]) -> Iterator[Doubt]:
    """Yields a doubt for each column of numbers that gives the outcome away together with others.

    Those that are `known` to leak alone get no second doubt.
    """
    if len(columns) < 2:
        return
    classes = np.flatnonzero(y), np.flatnonzero(~y)
    rows = np.concatenate(
        [members[:: 1 + len(members) // _MOST_ROWS_OF_A_CLASS] for members in classes]
    )
    names = list(columns)
    x = np.array([values[rows] for values in columns.values()])
    y = y[rows]
    found: dict[int, Doubt] = {}

    def doubt(members: list[int], finding: str) -> None:
        for member in members:
            partners = quoted(names[other] for other in members if other != member)
            found.setdefault(member, Doubt(names[member], Kind.LEAK, finding.format(partners)))

    intervals = list(_intervals(x))
    starts = set()
    for pair in intervals:
        if finding := _by_the_interval(x[pair], y):
            doubt(pair, finding)
            starts.add(pair[0])
    for start, end in intervals:
        if start in starts and np.nanstd(x[end] - x[start]) < _SAME_CALENDAR * np.nanstd(x[start]):
            finding = f'looks like a later date than "{names[start]}", from which the outcome can be counted'
            found.setdefault(end, Doubt(names[end], Kind.LEAK, finding))
    for _ in range(_MOST_SETS):
        rest = np.array(
            [place for place in range(len(x)) if place not in found and names[place] not in known],
            int,
        )
        members = _in_the_model(x[rest], y)
        if not members:
            break
        auroc, places = members
        doubt(
            list(rest[places]),
            f"gives the outcome away together with {{}}: their AUROC is {auroc:.3f}",
        )
    yield from (found[place] for place in sorted(found) if names[place] not in known)


def _intervals(x: np.ndarray) -> Iterator[list[int]]:
    """Pairs on one scale, of which the second is never before the first."""
    first_look = x[:, :: 1 + x.shape[1] // _FIRST_LOOK]
    lowest = np.fmin.reduce(x, axis=1)
    highest = np.fmax.reduce(x, axis=1)
    for start in range(len(x)):
        overlap = (lowest < highest[start]) & (lowest[start] < highest)
        plausible = overlap & ((first_look < first_look[start]).mean(axis=1) <= 3 * _SLIPS)
        for end in np.flatnonzero(plausible):
            before = (x[end] < x[start]).sum()
            after = (x[end] > x[start]).sum()
            if after and before <= _SLIPS * (before + after):
                yield [start, int(end)]


def _by_the_interval(pair: np.ndarray, y: np.ndarray) -> str | None:
    interval = pair[1] - pair[0]
    table = Crosstab(interval, y)
    auroc = table.auroc_alone(unordered=False)
    if min(table.events.sum(), table.others.sum()) < _FEWEST or auroc < 0.7:
        return None
    alone = _alone(pair, y)
    if auroc >= _NEARLY_PERFECT and _beyond_the_sum(auroc, alone):
        return f"gives the outcome away together with {{}}: their difference has an AUROC of {auroc:.3f}"
    if auroc > alone.max() + 0.03 and is_follow_up(table, interval, y):
        return "differs from {} by what looks like a follow-up time"
    return None


def _alone(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.nan_to_num(
        [Crosstab(values, y).auroc_alone(unordered=False) for values in x], nan=0.5
    )


def _beyond_the_sum(auroc: float, alone: np.ndarray) -> bool:
    return bool(ndtri(min(auroc, 0.9999)) ** 2 > _BEYOND_THE_SUM * (ndtri(alone) ** 2).sum())


def _in_the_model(x: np.ndarray, y: np.ndarray) -> tuple[float, list[int]] | None:
    """Fisher's discriminant on all columns, from which the least needed is dropped in turn.

    Adding the best in turn would miss a pair of which neither says anything alone.
    """
    count, rows = x.shape
    if not 2 <= count <= rows / 2:
        return None
    known = ~np.isnan(x)
    mean = np.where(known, x, 0).sum(axis=1) / np.maximum(1, known.sum(axis=1))
    z = np.where(known, x - mean[:, None], 0)
    z /= np.maximum(z.std(axis=1), 1e-300)[:, None]
    target = (y - y.mean()) / y.std()
    # The small ridge lets columns that are collinear be dropped like any others.
    inverse = np.linalg.inv(z @ z.T / rows + 1e-9 * np.eye(count))
    products = z @ target / rows
    kept = list(range(count))
    best = None
    while len(kept) > 1:
        beta = inverse @ products[kept]
        needed = beta**2 / np.maximum(inverse.diagonal(), 1e-300)
        noise = max(1e-12, 1 - beta @ products[kept]) / (rows - len(kept) - 1)
        if len(kept) <= _MOST_TOGETHER and needed.min() > _SURELY_NEEDED**2 * noise:
            auroc = Crosstab(beta @ z[kept], y).auroc
            if auroc >= _NEARLY_PERFECT and _beyond_the_sum(auroc, _alone(x[kept], y)):
                best = auroc, list(kept)
        least = int(needed.argmin())
        inverse = inverse - np.outer(inverse[least], inverse[least]) / inverse[least, least]
        inverse = np.delete(np.delete(inverse, least, 0), least, 1)
        del kept[least]
    return best
