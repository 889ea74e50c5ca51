"""What one key of a config multiplies a replicate's CPU time by: fast_path.py [TURNS]

The variants take turns in one process, and each ratio is the median over the turns. The tuning
within folds is then timed in R.
"""

import sys
import time

import numpy as np
import pyarrow as pa
from measuring import ROOT, measure
from threadpoolctl import threadpool_limits

from imblab.study.config import load_study
from imblab.study.instability import Instability
from imblab.study.replicate import simulator_for

GRID = {"event_fraction": 0.1, "n": 2500, "p": 12, "auroc": 0.75}
DESIGNS = ({"binary": 3}, {"quadratic": 0.5}, {"test_shift": 0.5, "test_event_fraction": 0.02})
MEASURES = ("mape", "average_precision", "log_loss", "ici", "f1", "mcc", "instability")
VARIANTS = {"plain": {"grid": GRID}}
VARIANTS |= {", ".join(design): {"grid": GRID | design} for design in DESIGNS}
VARIANTS |= {name: {"grid": GRID, "measures": [name]} for name in MEASURES}
VARIANTS["within_folds"] = {
    "grid": GRID,
    "models": ["slr", {"use": "ridge", "tuning": "within_folds"}],
}
VARIANTS["exact"] = {"grid": GRID, "evaluation": "exact"}
VARIANTS["exact, mape"] = VARIANTS["exact"] | VARIANTS["mape"]
REPLICATES = range(11, 61)


def main(turns: int) -> None:
    studies = {name: load_study(config) for name, config in VARIANTS.items()}
    simulators = {name: simulator_for(s.scenarios[0], s.comparison) for name, s in studies.items()}
    seconds: dict[str, list[float]] = {name: [] for name in studies}
    for _ in range(1 + turns):
        for name, simulator in simulators.items():
            start = time.process_time()
            table = pa.concat_tables(simulator.tables(REPLICATES, 1, for_a_chunk=True))
            if name == "instability":
                len(Instability(simulator.scenario, simulator.comparison, table).table)
            seconds[name].append(time.process_time() - start)
    plain = np.array(seconds.pop("plain")[1:])
    print(f"plain: {1000 * np.median(plain) / len(REPLICATES):.1f} ms")
    for name, taken in seconds.items():
        print(f"{name}: {np.median(taken[1:] / plain):.2f}")
    scenario = studies["plain"].scenarios[0]
    design = [getattr(scenario, key) for key in ("event_fraction", "n", "p", "intercept", "beta")]
    in_r = measure("Rscript", ROOT / "benchmarks" / "baseline.R", *design, 1).output.split()[-1]
    ours = np.median(seconds["within_folds"][1:]) / len(REPLICATES)
    print(f"within_folds: {1000 * ours:.1f} ms, against {in_r} s in R")


if __name__ == "__main__":
    with threadpool_limits(1):
        main(int(sys.argv[1]) if len(sys.argv) > 1 else 7)
