"""Keep Snakemake from waiting for ever on a Slurm job that is gone.

Its plugin takes a job for running when the state is PREEMPTED or `CANCELLED by 1000`, when Slurm
has purged the job, and when `sacct` has no database. So for one run, `sbatch`, `squeue` and `sacct`
on the PATH are this module, which calls the real ones and answers in states that the plugin knows.
"""

import atexit
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from imblab.sources import PACKAGE

_COMMANDS = ("sbatch", "squeue", "sacct")
_FOLDER = "imblab-slurm-"
_ENDED_BADLY = ("PREEMPTED", "REVOKED", "LAUNCH_FAILED")
_EVERY_JOB = ("--states=all", "--all", "--array")
"""Plain `squeue` leaves out hidden partitions, and gives an array's pending tasks one line."""
_GONE = "UNKNOWN"
"""The plugin then looks for the job's output, and retries the job if that is missing."""


def watch_for_lost_jobs(scratch: Path) -> None:
    real = {name: found for name in _COMMANDS if (found := shutil.which(name))}
    if not {"sbatch", "squeue"} <= real.keys() or Path(real["sbatch"]).parent.name.startswith(
        _FOLDER
    ):
        return
    scratch.mkdir(exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix=_FOLDER, dir=scratch)).resolve()
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    (folder / "submitted").touch()
    python = shutil.which(sys.executable) or sys.executable
    for name, program in real.items():
        call = shlex.join([python, "-m", __name__, str(folder), real["squeue"], name, program])
        (folder / name).write_text(
            f'#!/bin/sh\nPYTHONPATH={shlex.quote(str(PACKAGE.parent))} exec {call} "$@"\n'
            if name != "sbatch"
            else _SBATCH.format(
                program=shlex.quote(program), file=shlex.quote(str(folder / "submitted"))
            )
        )
        (folder / name).chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"


_SBATCH = """#!/bin/sh
job=$({program} "$@") || exit
printf '%s\\n' "$job" >>{file}
printf '%s\\n' "$job"
"""


def states(
    submitted: list[str], queued: dict[str, str] | None, accounted: dict[str, str]
) -> dict[str, str]:
    """`queued` is None where `squeue` gave no answer. Then no job is taken for gone."""
    gone = {} if queued is None else dict.fromkeys(submitted, _GONE)
    found = {
        job: state.partition(" ")[0] for job, state in (gone | accounted | (queued or {})).items()
    }
    return {job: "FAILED" if state in _ENDED_BADLY else state for job, state in found.items()}


def _ask(*command: str) -> dict[str, str] | None:
    # Variables such as SQUEUE_PARTITION would hide jobs too.
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")
    }
    done = subprocess.run(command, capture_output=True, text=True, env=variables)
    lines = (line.split("|") for line in done.stdout.splitlines() if "|" in line)
    return None if done.returncode else {job.strip(): state.strip() for job, state, *_ in lines}


def main(folder: str, squeue: str, name: str, program: str, *arguments: str) -> None:
    if "--name" not in arguments:
        os.execv(program, [program, *arguments])
    # This is read first, so that a job submitted in between is not taken for gone. A job on
    # another cluster has that cluster's name after its number, and this squeue would not see it.
    submitted = [job for job in Path(folder, "submitted").read_text().split() if job.isdigit()]
    run = arguments[arguments.index("--name") + 1]
    queued = _ask(squeue, *_EVERY_JOB, "--format=%i|%T", "--noheader", "--name", run)
    accounted = _ask(program, *arguments) if name == "sacct" else None
    if queued is None and accounted is None:
        sys.exit("Slurm did not answer.")
    for job, state in states(submitted, queued, accounted or {}).items():
        print(f"{job}|{state}")


def make_path_shell_safe() -> None:
    """Snakemake does not quote Python's path in the command of a cluster job. So a Python whose path
    has spaces or the like is reached through PATH, which jobs inherit.
    """
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name


if __name__ == "__main__":
    main(*sys.argv[1:])
