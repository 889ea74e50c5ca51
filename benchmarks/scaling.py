"""How time and memory grow.

./run python benchmarks/scaling.py [sizes] [cores] [merge] [dry_run] [growth] [wide_fit]
    [neighbours] [plan]
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from measuring import ROOT, Cost, cohort_file, measure, snakemake

from imblab.store import parquet
from imblab.store.inventory import take_inventory
from imblab.store.recipe import recipe_of
from imblab.study.config import load_study
from imblab.study.replicate import replicate_tables


def show(name: str, cost: Cost) -> None:
    print(f"{name}: {cost.cpu:.1f} CPU s, {cost.wall:.1f} s, {cost.megabytes:.0f} MB", flush=True)


def sizes(folder: Path) -> None:
    for fraction, p in ((0.01, 24), (0.1, 12), (0.3, 24)):
        for n, test_n in ((5000, 100_000), (50_000, 100_000), (5000, 1_000_000)):
            grid = {"event_fraction": fraction, "n": n, "p": p, "auroc": 0.75, "test_n": test_n}
            config = {"grid": grid, "replicates": 100, "outdir": f"{fraction}-{n}-{test_n}"}
            (folder / "c.json").write_text(json.dumps(config))
            snakemake(folder, "simulate", "-j1", "--configfile", "c.json")
            [log] = (folder / str(config["outdir"])).glob("logs/chunks/*/*/*.log")
            print(grid, log.read_text().splitlines()[-1], flush=True)


def cores(folder: Path) -> None:
    for count in (1, 2):
        show(
            f"simulate -j{count}",
            snakemake(folder, "simulate", f"-j{count}", "--config", f"outdir=j{count}"),
        )


def merge(folder: Path) -> None:
    """On synthetic chunks: one real replicate's rows, repeated with noise."""
    rng = np.random.default_rng(1)
    for replicates in (2000, 20_000):
        study = load_study({"replicates": replicates, "outdir": folder / str(replicates)})
        for chunk in take_inventory(study).missing:
            [one] = replicate_tables(chunk.scenario, chunk.comparison, chunk.replicates[:1], 1)
            table = one.take(np.tile(np.arange(len(one)), len(chunk.replicates)))
            columns = {name: table[name] for name in table.column_names}
            columns["replicate"] = np.repeat(chunk.replicates, len(one))
            for name in study.comparison.measures:
                columns[name] = columns[name].to_numpy() + rng.normal(0, 0.01, len(table))
            origin = {"fingerprint": "", "recipe": recipe_of(chunk, {})}
            parquet.write(chunk.path(study.outdir), [pa.table(columns)], origin)
        merged = f"'{study.outdir}/replicates.parquet'"
        paths = "list(study.outdir.glob('chunks/*/*/*.parquet'))"
        start = (
            "from pathlib import Path; from imblab.study.config import load_study; "
            f"study = load_study({study.config!r}); "
        )
        for name, code in (
            (
                "merge",
                f"from imblab.store.merge import merge; merge(study, {paths}, Path({merged}), {{}})",
            ),
            (
                "summaries",
                f"from imblab.study.summaries.cells import summarise; summarise(study, Path({merged}))",
            ),
        ):
            show(
                f"{name}, {replicates * 24 * 16:,} rows",
                measure(sys.executable, "-c", start + code),
            )


def dry_run(folder: Path) -> None:
    cost = snakemake(folder, "-n", "--config", "replicates=20900", "chunk_size=100")
    show(f"dry run of {cost.output.count('rule simulate_chunk:'):,} chunks", cost)


def growth(folder: Path) -> None:
    """From a usual size to ten times that, on one worker."""
    for shape in ("mixed", "numbers"):
        for rows in (2000, 20_000, 200_000):
            file = cohort_file(folder, rows, shape)
            out = folder / f"{shape}{rows}"
            common = [file, "--outcome=died", "--jobs=1", f"--out={out}"]
            commands = [
                ["audit", *common],
                ["fit", *common],
                ["predict", out, file, f"--out={out}.csv"],
            ]
            for command in commands if shape == "mixed" else commands[:1]:
                cost = measure(sys.executable, "-m", "imblab", *command)
                show(f"{command[0]}, {rows:,} rows, {shape}", cost)


def wide_fit(folder: Path) -> None:
    common = [
        cohort_file(folder, 40_000, "wide"),
        "--outcome=died",
        "--jobs=1",
        f"--out={folder / 'out'}",
    ]
    show(
        "fit, 40,000 rows and 20 predictors",
        measure(sys.executable, "-m", "imblab", "fit", *common),
    )


def neighbours(folder: Path) -> None:
    from imblab.core.kernels.neighbours import nearest_neighbours

    rng = np.random.default_rng(1)
    # The first search loads the kernel.
    nearest_neighbours(rng.normal(size=(3000, 20)), 5)
    for rows in (10_000, 100_000):
        x = rng.normal(size=(rows, 20))
        start = time.process_time()
        nearest_neighbours(x, 5)
        print(f"neighbours of {rows:,} rows: {time.process_time() - start:.2f} CPU s")


def plan(folder: Path) -> None:
    _second_run(
        "described plan",
        "plan",
        "--p",
        10,
        "--event-fraction",
        0.2,
        "--auroc",
        0.85,
        "--out",
        folder,
    )
    _second_run(
        "Rotterdam plan",
        "plan",
        ROOT / "resources/rotterdam.csv",
        "--outcome",
        "died",
        "--out",
        folder,
    )


def _second_run(name: str, *arguments: object) -> None:
    """The first compiles the kernels."""
    measure(sys.executable, "-m", "imblab", *arguments)
    show(name, measure(sys.executable, "-m", "imblab", *arguments))


if __name__ == "__main__":
    parts = {
        part.__name__: part
        for part in (sizes, cores, merge, dry_run, growth, wide_fit, neighbours, plan)
    }
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as temporary:
            parts[name](Path(temporary))
