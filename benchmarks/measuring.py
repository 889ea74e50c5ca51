"""Run a command, and measure it with all its children."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    """The peak of the largest single process."""
    output: str


def measure(*command: object, cwd: Path = ROOT, **variables: str) -> Cost:
    start = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)),
        cwd=cwd,
        env=os.environ | ONE_THREAD | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(output[-3000:])
    megabytes = usage.ru_maxrss * (1e-6 if sys.platform == "darwin" else 1024e-6)
    return Cost(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, megabytes, output)


def snakemake(folder: Path, *arguments: object, **variables: str) -> Cost:
    return measure(sys.executable, "-m", "imblab", "run", *arguments, cwd=folder, **variables)


def cohort_file(folder: Path, rows: int, shape: str) -> Path:
    """A made-up registry, as `cohorts.py` describes it."""
    file = folder / f"{shape}_{rows}.csv"
    measure(sys.executable, Path(__file__).with_name("cohorts.py"), rows, shape, file)
    return file
