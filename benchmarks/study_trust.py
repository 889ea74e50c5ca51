"""How far a study's errors and its alarm can be trusted.

study_trust.py bands [SEEDS]     how often a median ± 1.96 errors covers the truth
study_trust.py slope [SEEDS]     how often the findings call the calibration slope worse or better
study_trust.py auto [SEEDS]      the precision and coverage of medians with `replicates: auto`
study_trust.py common [SEEDS]    the same, for corrections that fail in some replicates
study_trust.py alarm RESULTS     how often parts of the finished paper's study raise the alarm
"""

import sys
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pandas as pd

import imblab
from imblab.core.measures.monte_carlo import quantiles_with_errors
from imblab.store.inventory import take_inventory
from imblab.store.merge import merge
from imblab.store.writing import write_chunk
from imblab.study.config import Study, load_study
from imblab.study.summaries.agreement import reproduction
from imblab.study.summaries.calibration_changes import SLOPE, calibration_changes
from imblab.study.summaries.cells import summarise
from imblab.study.summaries.verdicts import verdicts

METRICS = ["auroc", "calibration_intercept", "calibration_slope"]
CELL = ["event_fraction", "metric", "model", "correction"]


def finished(**config: object) -> dict[str, pd.DataFrame]:
    # A chunk prints its tracebacks, for its log.
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
        study = load_study(config | {"outdir": folder})
        paths = {chunk.path(study.outdir): chunk for chunk in take_inventory(study).missing}
        for path, chunk in paths.items():
            write_chunk(chunk, path)
        merge(study, list(paths), study.outdir / "replicates.parquet", {})
        return summarise(study, study.outdir / "replicates.parquet")


def bands(seeds: int) -> None:
    """The truth is the mean of the medians over all seeds, each of which has its own test set."""
    grid = {"event_fraction": [0.01, 0.1], "n": 2500, "p": 3, "auroc": 0.75}
    config = {"grid": grid, "replicates": 100, "corrections": ["none", "rus"], "recalibrations": []}
    runs = [finished(**config, seed=seed) for seed in range(1, seeds + 1)]
    for name, value, error in (
        ("summary", "median", "median_se"),
        ("differences", "median_difference", "median_difference_se"),
    ):
        rows = pd.concat(run[name] for run in runs).query("metric in @METRICS")
        miss = (rows[value] - rows.groupby(CELL)[value].transform("mean")).abs()
        rows["replicates alone"] = miss <= 1.96 * rows[error]
        rows["both errors"] = miss <= 1.96 * np.hypot(rows[error], rows["test_se"])
        covered = 100 * rows.groupby(CELL)[["replicates alone", "both errors"]].mean()
        print(f"{value}, % covered\n{covered.round().to_string()}")


def slope(seeds: int) -> None:
    """SMOTE moves the logarithm of ridge's slope 0.55 farther from 0 at 1% events, and 0.05 at 30%."""
    grid = {"event_fraction": [0.01, 0.3], "n": 2500, "p": 12, "auroc": 0.75, "test_n": 10_000}
    config = {"grid": grid, "replicates": 20, "models": ["ridge"], "corrections": ["none", "smote"]}
    runs = (finished(**config, recalibrations=[], seed=seed) for seed in range(1, seeds + 1))
    found = pd.concat(
        calibration_changes(run["summary"], run["differences"], SLOPE, "none") for run in runs
    )
    print(100 * found.groupby("event_fraction")[["worse", "better"]].mean())


class PickyTwin:
    """A correction that changes nothing, and fails on the sets that would give an overfitted model."""

    def fit_resample(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.linalg.norm(x[y == 1].mean(axis=0) - x[y == 0].mean(axis=0)) > 0.8:
            raise ValueError("too hard")
        return x, y


class UnreliableHarm:
    """Undersampling to 20 patients, which does harm, and fails in a random half of the replicates."""

    def fit_resample(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if np.random.random() < 0.5:
            raise ValueError("bad luck")
        rows = np.r_[np.flatnonzero(y)[:10], np.flatnonzero(y == 0)[:10]]
        return x[rows], y[rows]


def common(seeds: int) -> None:
    """Any verdict on the twin's slope is wrong, and so is the lack of one on the other's."""
    grid = {"event_fraction": 0.2, "n": 120, "p": 4, "auroc": 0.7}
    corrections = ["none", *(f"{__file__}:{name}" for name in ("PickyTwin", "UnreliableHarm"))]
    config = {"grid": grid, "replicates": 200, "models": ["slr"], "corrections": corrections}
    found = []
    for seed in range(1, seeds + 1):
        run = finished(**config, recalibrations=[], evaluation="exact", seed=seed)
        rows = run["differences"].assign(
            verdict=verdicts(run["summary"], run["differences"], "none").abs() > 0
        )
        found.append(rows[rows["metric"] == SLOPE])
    rows = pd.concat(found).assign(stated=lambda rows: rows["verdict"] & ~rows["changes_on_common"])
    print(rows.groupby("correction")[["verdict", "stated"]].sum())


def auto(seeds: int) -> None:
    """Each replicate has its own test set, so that the replicates' error is the only one."""
    design = {
        "n": 400,
        "p": 3,
        "event_fraction": 0.15,
        "auroc": 0.75,
        "test_n": 1000,
        "test_set": "replicate",
    }
    for corrections, wanted in ((["none"], 0.004), (["none", "rus"], 0.003)):
        settings = design | {"corrections": corrections, "models": ["slr"], "recalibrations": []}
        runs = []
        for seed in range(1, seeds + 1):
            rows = imblab.simulate(
                **settings, seed=seed, replicates="auto", precision={"auroc": wanted}
            )
            values = rows.query("threshold == 0.5 and correction == @corrections[-1]")["auroc"]
            runs.append(quantiles_with_errors(values.to_numpy()) | {"replicates": len(values)})
        found = pd.DataFrame(runs)
        whole = imblab.simulate(**settings, seed=0, replicates=20_000)
        miss = found["median"] - whole.loc[whole["correction"] == corrections[-1], "auroc"].median()
        error = (miss**2).mean() ** 0.5
        covered = (miss.abs() <= 1.96 * found["median_se"]).mean()
        print(
            f"{corrections}: an error of {error:.4f} for {wanted}, and {covered:.0%} covered",
            end="",
        )
        print(f", with {found['replicates'].mean():.0f} replicates.", flush=True)


def alarm(results: Path) -> None:
    """A wrong study has SMOTE's intercepts 0.14 too low, as from balancing exactly at 30% events."""
    rows = pd.read_parquet(results / "replicates.parquet")
    rng = np.random.default_rng(1)
    for size, runs in ((2, 100), (10, 100), (40, 100), (200, 30)):
        raised = []
        for run in range(runs + 5):
            part = rows[rows["replicate"].isin(1 + rng.choice(2000, size, replace=False))].copy()
            if run >= runs:
                wrong = (
                    (part["correction"] == "smote")
                    & ~part["recalibrated"]
                    & (part["event_fraction"] == 0.3)
                )
                part.loc[wrong, "calibration_intercept"] -= 0.14
            with tempfile.TemporaryDirectory() as folder:
                raised.append(checked(load_study({"outdir": folder, "replicates": size}), part))
        misses, alarms = np.transpose(raised)
        print(
            f"{size} replicates: of {runs} right studies, {misses[:runs].sum()} missed a number and "
            f"{alarms[:runs].sum()} raised the alarm. Of 5 wrong ones, {alarms[runs:].sum()} raised it.",
            flush=True,
        )


def checked(study: Study, rows: pd.DataFrame) -> tuple[bool, bool]:
    rows.to_parquet(study.outdir / "replicates.parquet")
    tables = summarise(study, study.outdir / "replicates.parquet")
    table = reproduction(study, tables["summary"], tables["separation"], tables["failures"])
    return table["agrees"].eq(False).any(), table["beyond_chance"].any()


if __name__ == "__main__":
    if sys.argv[1:2] == ["alarm"]:
        alarm(Path(sys.argv[2]))
    else:
        {"auto": auto, "slope": slope, "bands": bands, "common": common}[sys.argv[1]](
            int(sys.argv[2]) if len(sys.argv) > 2 else 100
        )
