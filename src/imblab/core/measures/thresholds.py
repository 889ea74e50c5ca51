"""Thresholds by name: the event fraction, and those that are learnt from the training predictions."""

import numpy as np

from imblab.core.measures.classification import f1_of_counts
from imblab.core.measures.tally import Tally

Threshold = float | str
"""A risk, or the name of a rule that gives one."""
EVENT_FRACTION = "event_fraction"
LEARNT = {
    "youden": lambda true, false, events, others: true * others - false * events,
    "f1": f1_of_counts,
}
"""The index that each learnt threshold maximises, by the rule's name.

Youden's index is multiplied out, so that equal values stay equal.
"""
OWN = "own"
"""The threshold that an estimator has chosen for itself. An audit adds it where a model has one."""

BY_FIT = (*LEARNT, OWN)
"""The thresholds that differ from one fit to the next."""

RULES = {EVENT_FRACTION: "event fraction", "youden": "Youden", "f1": "best F1"}
"""The label of each rule for a threshold."""


def threshold_label(threshold: Threshold) -> str:
    return (
        (RULES | {OWN: "the model itself"}).get(threshold, threshold)
        if isinstance(threshold, str)
        else f"{threshold:g}"
    )


def learnt_threshold(rule: str, y: np.ndarray, risk: np.ndarray) -> float:
    """Returns the threshold that maximises Youden's index (1950) or the F1 score in these rows.

    It lies midway between the lowest risk that is flagged and the next below, as in R's pROC. Of several
    that are equally good, it is the highest.
    """
    tally = Tally.exact(y, risk)
    true = tally.events[::-1].cumsum()
    false = tally.others[::-1].cumsum()
    best = int(np.argmax(LEARNT[rule](true, false, tally.event_count, tally.other_count)))
    descending = np.r_[tally.values[::-1], 0.0]
    return float(descending[best : best + 2].mean())
