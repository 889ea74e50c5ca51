"""The F1 score and Matthews' correlation coefficient (MCC): at a threshold, and at the best of all."""

from collections.abc import Callable
from typing import Any

import numpy as np

from imblab.core.measures.measure import Measure, of_mean
from imblab.core.measures.scored import Counted, Scored

OfCounts = Callable[[Any, Any, float, float], Any]
"""A measure as a function of the true and false positives, the events and the others."""
Influence = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Each row's influence on a measure, from the outcomes and the flags."""


def f1_of_counts(true: Any, false: Any, events: float, others: float) -> Any:
    return 2 * true / (true + false + events)


def _on_f1(y: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    hits = 2.0 * (y & flagged)
    both = 1.0 * y + flagged
    return (hits - both * hits.sum() / both.sum()) / both.sum()


def _mcc(true: Any, false: Any, events: float, others: float) -> Any:
    """Returns Matthews' correlation coefficient. It is 0 where nobody is flagged or everybody is, as in
    scikit-learn.
    """
    spread = (true + false) * (events + others - true - false) * events * others
    return (true * others - false * events) / (spread + (spread == 0)) ** 0.5


def _on_mcc(y: np.ndarray, flagged: np.ndarray) -> np.ndarray:
    a, b = ((flags - flags.mean()) / (flags.std() or np.nan) for flags in (y, flagged))
    return of_mean(a * b - (a * b).mean() * (a**2 + b**2) / 2)


def _declared(
    label: str, of_counts: OfCounts, influence: Influence, lowest: float
) -> tuple[Measure, Measure]:
    def at_each(scored: Counted) -> np.ndarray:
        return of_counts(
            *scored.above_each_value, scored.tally.event_count, scored.tally.other_count
        )

    def on_the_best(scored: Scored) -> np.ndarray:
        flagged = int(np.add(*scored.above_each_value)[at_each(scored).argmax()])
        ranking = scored.prediction.ranking
        return influence(scored.y, ranking >= np.sort(ranking)[-flagged])

    shared: dict[str, Any] = {"limits": (lowest, 1), "needs": "counts", "digits": 3}
    at_a_threshold = Measure(
        label,
        lambda scored: of_counts(
            scored.true, scored.false, scored.tally.event_count, scored.tally.other_count
        ),
        lambda scored: influence(scored.y, scored.flagged),
        needs_threshold=True,
        **shared,
    )
    # The test rows choose that threshold, so only a large test set gives an honest value.
    best = Measure(
        f"Best {label}",
        lambda scored: float(at_each(scored).max()),
        on_the_best,
        ignores_shift=True,
        only_in_studies=True,
        **shared,
    )
    return at_a_threshold, best


F1, BEST_F1 = _declared("F1", f1_of_counts, _on_f1, 0)
MCC, BEST_MCC = _declared("MCC", _mcc, _on_mcc, -1)
