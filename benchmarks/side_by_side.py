"""This checkout beside an earlier commit, in turns, in CPU time on one worker with compiled kernels.

./run python benchmarks/side_by_side.py [COMMIT] [PART ...]

The parts are large_audit, small_audit, simulation, wide_imputation and near_separation.
"""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import ROOT, Cost, cohort_file, measure
from sklearn.datasets import load_breast_cancer

RELEASE = "fb4cc9b"
TIMED_FIT = """
import sys, time, pandas, imblab
cohort = pandas.read_csv(sys.argv[1])
imblab.fit(cohort.iloc[:, -4:], "died", gaps=sys.argv[2], bootstrap=0)
start = time.process_time()
imblab.fit(cohort, "died", gaps=sys.argv[2], bootstrap=0)
print(time.process_time() - start)
"""


def in_turns(name: str, earlier: Path, turns: int, *arguments: object) -> None:
    """`{}` in an argument stands for a new folder."""
    costs: dict[Path, list[Cost]] = {earlier: [], ROOT: []}
    for _ in range(turns):
        for checkout, own in costs.items():
            with tempfile.TemporaryDirectory() as out:
                words = [str(word).replace("{}", out) for word in arguments]
                source = str(checkout / "src")
                own.append(
                    measure(sys.executable, "-m", "imblab", *words, cwd=out, PYTHONPATH=source)
                )
    then, now = (statistics.median(cost.cpu for cost in own) for own in costs.values())
    large, small = (max(cost.megabytes for cost in own) for own in costs.values())
    if name:
        print(
            f"{name}: {now:.1f} CPU s against {then:.1f}, {then / now:.2f} times as fast; ", end=""
        )
        print(f"{small:.0f} MB against {large:.0f}, {small / large:.0%}", flush=True)


def audit(name: str, earlier: Path, turns: int, rows: int) -> None:
    file = cohort_file(earlier, rows, "mixed")
    in_turns(name, earlier, turns, "audit", file, "--outcome=died", "--jobs=1", "--out={}/out")


def large_audit(earlier: Path) -> None:
    audit("An audit of 200,000 rows with categories", earlier, 3, 200_000)


def small_audit(earlier: Path) -> None:
    audit("An audit of 800 rows with categories", earlier, 7, 800)


def wide_imputation(earlier: Path) -> None:
    """2,000 patients and 80 predictors, a quarter of them binary, each missing for a tenth."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=(2000, 80)) + rng.normal(0, 0.5, (2000, 1))
    died = rng.logistic(size=len(x)) < x[:, :8].sum(axis=1) / 4 - 1.5
    x[:, 3::4] = x[:, 3::4] > 0.5
    x[rng.random(x.shape) < 0.1] = np.nan
    frame = pd.DataFrame(x.round(4)).add_prefix("x").assign(died=died * 1)
    fit("A fit with 80 incomplete predictors", earlier, frame, "multiple")


def near_separation(earlier: Path) -> None:
    frame = load_breast_cancer(as_frame=True).frame.rename(columns={"target": "died"})
    fit("Firth's fit of the Wisconsin breast cancer data", earlier, frame)


def fit(name: str, earlier: Path, frame: pd.DataFrame, gaps: str = "drop") -> None:
    """Times `imblab.fit` without start-up, its report or the bootstrap."""
    file = earlier / "cohort.csv"
    frame.to_csv(file, index=False)
    costs: dict[Path, list[float]] = {earlier: [], ROOT: []}
    for _ in range(3):
        for checkout, own in costs.items():
            cost = measure(
                sys.executable, "-c", TIMED_FIT, file, gaps, PYTHONPATH=str(checkout / "src")
            )
            own.append(float(cost.output.split()[-1]))
    then, now = map(statistics.median, costs.values())
    print(f"{name}: {now:.1f} CPU s against {then:.1f}, {then / now:.2f} times as fast", flush=True)


def simulation(earlier: Path) -> None:
    arguments = "run", "-j1", "simulate", "--config"
    in_turns("", earlier, 1, *arguments, "replicates=2", "only=[4,16]")
    in_turns("24 scenarios × 500 replicates", earlier, 3, *arguments, "replicates=500")


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (large_audit, small_audit, simulation, wide_imputation, near_separation)
    }
    [commit] = [word for word in sys.argv[1:] if word not in parts] or [RELEASE]
    with tempfile.TemporaryDirectory() as folder:
        measure("git", "clone", "-q", ROOT, folder)
        measure("git", "checkout", "-q", commit, cwd=Path(folder))
        # An installed package has its bytecode, and so must both sides here.
        measure(sys.executable, "-m", "compileall", "-q", Path(folder, "src"), ROOT / "src")
        audit("", Path(folder), 1, 30_000)
        for name in [word for word in sys.argv[1:] if word in parts] or parts:
            parts[name](Path(folder))
