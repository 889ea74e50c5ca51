"""How often the verdict of `imblab evaluate` is wrong, both ways: evaluate_trust.py [COHORTS]"""

import sys
from collections import Counter

import numpy as np
from scipy.special import expit

from imblab.core.data.dataset import Dataset
from imblab.validation.assessment import Assessment

TRUTHS = {
    "calibrated": lambda logit: logit,
    "odds 7% too low": lambda logit: logit + np.log(1.07),
    "odds 3 times too low": lambda logit: logit + np.log(3),
    "non-linear": lambda logit: logit + 0.45 * ((logit + 2.2) ** 2 - 1),
    "odds a half too high": lambda logit: logit - np.log(1.5),
    "observed/expected of 1.25": lambda logit: logit + 0.297,
    "slope of 0.7": lambda logit: -2 + 0.7 * (logit + 2.2),
}
"""The true logit, from the predicted one. That is normal, and gives about 13% events."""
DESIGNS = ((150, 1), (1000, 1), (5000, 1), (20_000, 1), (3000, 3))
"""Rows, and the visits of each patient."""


def verdict(rng: np.random.Generator, truth: str, rows: int, visits: int) -> str:
    """With several visits, a patient has the same risk and the same outcome at each."""
    logit = rng.normal(-2.2, 1, rows // visits)
    y = rng.random(len(logit)) < expit(TRUTHS[truth](logit))
    group = np.arange(rows) // visits if visits > 1 else None
    test = Dataset(np.empty((rows, 0)), y.repeat(visits), group=group)
    found = Assessment(test, expit(logit).repeat(visits)).calibration
    words = found.in_words() if found else ""
    if found and found.is_slight:
        return "slightly miscalibrated"
    if found and found.is_miscalibrated:
        return "much miscalibrated" if "much" in words else "miscalibrated"
    return "calibrated" if "well calibrated" in words else "too few to say"


if __name__ == "__main__":
    cohorts = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    for truth in TRUTHS:
        for rows, visits in DESIGNS:
            rng = np.random.default_rng([rows, visits])
            counts = Counter(verdict(rng, truth, rows, visits) for _ in range(cohorts))
            shares = ", ".join(f"{n} {count / cohorts:.1%}" for n, count in sorted(counts.items()))
            print(f"{truth}, {rows} rows of {rows // visits} patients: {shares}", flush=True)
