"""Notice a predictor that is known only after the outcome, by its name and by its values."""

import shlex

import numpy as np

from imblab.cohort.names import suggests
from imblab.cohort.predictors import Predictor
from imblab.measures.tally import Tally

_GIVES_AWAY = 0.98
"""No honest predictor has this AUROC alone."""
_BY_SHAPE, _BY_NAME_AND_SHAPE = 0.75, 0.62
"""The AUROC from which a column that is shaped like a follow-up time is taken for one."""
_LONGEST_TAIL, _WHATEVER_THE_TAIL = 2.5, 0.92
"""Times until a study closes reach at most so much farther above their median than below it."""
_NEAR_ZERO = 0.15
"""Times start from 0 if their lowest lie under this share of the median."""
_FEWEST_TIMES = 8
_NOT_CHANCE = 12
"""A cell that is empty where so many rows are expected is not so by chance: e⁻¹² is 6 in a million."""
_SLIPS = 0.02
_ODDS_RATIOS = {"outcome": 2.5, "status": 8}
"""From these on, a column with such a name is taken for a second record of the outcome."""


def hindsight(predictor: Predictor, values: np.ndarray, y: np.ndarray) -> str | None:
    name, missing = predictor.name, np.isnan(values)
    known, outcomes = values[~missing], y[~missing]
    finding = None
    if missing.any() and abs(Tally.exact(y, missing * 1.0).auroc - 0.5) >= _GIVES_AWAY - 0.5:
        finding = "gives the outcome away by where it is missing"
    elif 0 < outcomes.sum() < len(outcomes):
        levels, codes = np.unique(known, return_inverse=True)
        rows, events = np.bincount(codes), np.bincount(codes, outcomes)
        ranked = (events / rows)[codes] if predictor.factor else known
        auroc = Tally.exact(outcomes, ranked).auroc
        if (
            not predictor.factor
            and len(levels) >= _FEWEST_TIMES
            and _is_follow_up(name, known, outcomes, auroc)
        ):
            finding = (
                f"looks like a follow-up time: alone it has an AUROC of {max(auroc, 1 - auroc):.3f}"
            )
        elif max(auroc, 1 - auroc) >= _GIVES_AWAY:
            finding = (
                f"gives the outcome away: alone it has an AUROC of {max(auroc, 1 - auroc):.3f}"
            )
        elif predictor.factor or len(levels) <= 3:
            finding = _as_flag(predictor, levels, rows, events)
    return finding and (
        f'"{name}" {finding}. If it is known only after the outcome, the models look better than they '
        f"are: leave it out with --exclude {shlex.quote(name)}."
    )


def _is_follow_up(name: str, time: np.ndarray, y: np.ndarray, auroc: float) -> bool:
    """Events end the follow-up early, from its very start, while the others last until it closes."""
    # A column of probabilities is low among the events too, if it predicts survival.
    if np.quantile(time, 0.02) < 0 or time.max() <= 1:
        return False
    events, others = time[y], time[~y]
    errors = abs(auroc - 0.5) / np.sqrt((len(time) + 1) / (12 * len(events) * len(others)))
    if suggests(name, "follow-up"):
        return not suggests(name, "past") or (errors > 3 and 1 - auroc >= _BY_NAME_AND_SHAPE)
    # Such a time can say nothing alone, and still give the outcome away beside another.
    if suggests(name, "survival time") and np.quantile(time, 0.02) < _NEAR_ZERO * np.median(time):
        return True
    if suggests(name, "bare time"):
        # A calendar year starts far from 0. Where the "event" is survival, it goes with long times.
        starts_low = np.quantile(time, 0.02) < 0.5 * np.median(time)
        return starts_low and errors > 2 and (auroc < 0.5 or auroc >= _BY_SHAPE)
    from_the_start = np.quantile(events, 0.05) < _NEAR_ZERO * np.median(others)
    if errors < 4 or not from_the_start:
        return False
    if suggests(name, "time") and not suggests(name, "past"):
        return 1 - auroc >= _BY_NAME_AND_SHAPE
    # A protective marker can be low among the events too, but then it has a long tail among the others.
    low, middle, high = np.quantile(others, [0.02, 0.5, 0.98])
    # Or it is bell-shaped, and then the events reach little lower than the others do.
    bell_shaped = np.quantile(events, 0.05) > low / 3 and np.median(events) > 0.6 * middle
    short_tailed = high - middle < _LONGEST_TAIL * (middle - low) + 1e-9
    return not bell_shaped and 1 - auroc >= (_BY_SHAPE if short_tailed else _WHATEVER_THE_TAIL)


def _as_flag(
    predictor: Predictor, levels: np.ndarray, rows: np.ndarray, events: np.ndarray
) -> str | None:
    """A second record of the outcome has a value that every event has, or that only events have."""
    fraction, others = events.sum() / rows.sum(), rows - events
    for level, own, cases, rest in zip(levels, rows, events, others, strict=True):
        label, outside = predictor.label(level), rows.sum() - own
        if own * (1 - fraction) >= _NOT_CHANCE and rest <= _SLIPS * own * (1 - fraction):
            where = f'{cases:,.0f} of the {own:,} rows where it is "{label}"'
            return f"follows the outcome: {where} have the event"
        lacking = events.sum() - cases
        odds_ratio = (cases + 0.5) * (others.sum() - rest + 0.5) / ((rest + 0.5) * (lacking + 0.5))
        named = any(
            odds_ratio >= least and suggests(predictor.name, kind)
            for kind, least in _ODDS_RATIOS.items()
        )
        strong = (
            named
            and not suggests(predictor.name, "past")
            and cases >= max(_NOT_CHANCE, events.sum() / 4)
        )
        if strong or (outside * fraction >= _NOT_CHANCE and lacking <= _SLIPS * outside * fraction):
            where = f"{cases:,.0f} of the {events.sum():,.0f} rows with the event"
            return f'follows the outcome: it is "{label}" in {where}'
    return None
