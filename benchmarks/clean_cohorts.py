"""How often a clean cohort draws a doubt. Its predictors are honest, and some are very strong.

./run python benchmarks/clean_cohorts.py [COHORTS [FIRST_SEED]]
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort

NAMES = [
    "age",
    "bmi",
    "sbp",
    "weight",
    "glucose",
    "egfr",
    "cd4",
    "tte_lvef",
    "LV_ID",
    "rbc",
    "PR",
    "5FU_dose",
    "month",
    "days_since_onset",
    "prothrombin_time",
    "smoking_years",
    "prior_event",
    "performance_status",
    "site_of_tumour",
    "score",
    "nodes",
    "dose",
]


def predictor(rng: np.random.Generator, z: np.ndarray) -> np.ndarray:
    """One of the shapes that clinical data have, rising with the standard normal `z`."""
    shapes = [
        lambda: z.round(3),
        lambda: (65 + 12 * z).round(),
        lambda: (130 + 20 * z).round(),
        lambda: (4.6e6 + 4e5 * z).round(),
        lambda: np.exp(2 + rng.uniform(0.3, 1.3) * z).round(1),
        lambda: np.exp(5.5 + 0.8 * z).round(),
        lambda: (75 + 25 * z).clip(3).round(),
        lambda: (100 * expit(1.5 * z)).round(),
        lambda: expit(z).round(3),
        lambda: rng.poisson(np.exp(0.5 + 0.7 * z)),
        lambda: np.where(z > 0.3, np.exp(3 + z).round(), 0),
        lambda: np.digitize(z, [-1, -0.2, 0.5, 1.3]),
        lambda: (z > rng.uniform(-1, 1.8)) * 1,
        lambda: np.where(z > 0, "yes", "no"),
        lambda: np.array(list("cadb"))[np.digitize(z, [-0.7, 0.1, 0.9])],
    ]
    return shapes[rng.integers(len(shapes))]()


def clean_cohort(seed: int) -> pd.DataFrame:
    """In a third of the cohorts, one predictor has an AUROC of about 0.85 to 0.96 alone."""
    rng = np.random.default_rng(seed)
    rows = int(np.exp(rng.uniform(np.log(150), np.log(20_000))))
    count = rng.integers(3, len(NAMES))
    shared = rng.uniform(0, 0.7)
    z = shared**0.5 * rng.normal(size=(rows, 1)) + (1 - shared) ** 0.5 * rng.normal(
        size=(rows, count)
    )
    effects = rng.normal(size=count) * rng.uniform(0.3, 1.5) / count**0.5
    if seed % 3 == 0:
        effects[0] = rng.choice([-1, 1]) * rng.uniform(2, 4.5)
    score = z @ effects + rng.logistic(size=rows)
    fraction = max(expit(rng.uniform(logit(0.01), 0)), 25 / rows)
    names = rng.permutation(NAMES)
    frame = pd.DataFrame({name: predictor(rng, own) for name, own in zip(names, z.T, strict=False)})
    frame = frame.mask((rng.random(frame.shape) < 0.1) & (rng.random(count) < 0.15))
    return frame.assign(died=score > np.quantile(score, 1 - fraction))


if __name__ == "__main__":
    cohorts, first = map(int, [*sys.argv[1:], *("500", "0")[len(sys.argv) - 1 :]])
    doubted = 0
    best = []
    for seed in range(first, first + cohorts):
        sheet = read_cohort(clean_cohort(seed), Options.given("died")).columns
        doubts = sheet[sheet["doubt"] != ""]
        doubted += len(doubts) > 0
        best.append(sheet["auroc"].max())
        for row in doubts.itertuples():
            print(f"{seed}, {row.column} ({row.examples}): {row.doubt}")
    strong = np.count_nonzero(np.array(best) > 0.9)
    print(
        f"{doubted} of {cohorts} cohorts drew a doubt. In {strong}, one column has an AUROC above 0.9."
    )
