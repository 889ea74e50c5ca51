"""Write a made-up registry: cohorts.py ROWS mixed|numbers|wide FILE

A child's peak memory starts from its parent's, so the benchmarks let this process make their data.
"""

import sys

import numpy as np
import pandas as pd


def registry(rows: int, shape: str) -> pd.DataFrame:
    """Ten predictors, of which three are categories if `mixed`, or twenty numbers if `wide`. 10% events."""
    rng = np.random.default_rng(1)
    count = {"mixed": 6, "numbers": 9, "wide": 19}[shape]
    frame = pd.DataFrame(rng.normal(size=(rows, count)).round(3)).add_prefix("x")
    frame["age"] = rng.integers(20, 90, rows)
    for levels in (2, 4, 8) if shape == "mixed" else ():
        frame[f"kind{levels}"] = rng.choice(list("abcdefgh"[:levels]), rows)
    logit = -2.6 + 0.6 * frame.x0 + (frame.age - 55) / 30
    return frame.assign(died=1 * (rng.random(rows) < 1 / (1 + np.exp(-logit))))


if __name__ == "__main__":
    registry(int(sys.argv[1]), sys.argv[2]).to_csv(sys.argv[3], index=False)
