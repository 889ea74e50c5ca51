"""For one run, some of Slurm's commands on the PATH are this module, which calls the real ones.

Each wrapper does what Snakemake's plugin has no setting for.
"""

import os
import shlex
import shutil
import sys
from collections.abc import Callable
from math import inf
from pathlib import Path

from imblab.running.slurm.exchange import PATIENCE_MINUTES, Exchange
from imblab.running.slurm.queue import cancel, sent_jobs, states
from imblab.running.slurm.sending import Refused, Submission
from imblab.sources import PACKAGE

FOLDER = "imblab-slurm-"


def _sbatch(exchange: Exchange, name: str, arguments: list[str]) -> None:
    """The plugin counts every refusal as a failed attempt, and tries again at once."""
    if not {"--job-name", "--comment"} <= set(arguments):
        _as_it_is(exchange, name, arguments)
    script = sys.stdin.read() if "/dev/stdin" in arguments else ""
    try:
        print(Submission(exchange, arguments, script).send().as_sbatch_names_it)
    except Refused as refusal:
        sys.exit(str(refusal))
    except KeyboardInterrupt:
        exchange.stop("")
        sys.exit("It was interrupted.")


def _status(exchange: Exchange, name: str, arguments: list[str]) -> None:
    """The plugin waits for ever on a job that is preempted, `CANCELLED by 1000`, purged, on another
    cluster or unable to start, and when `sacct` has no database. Its guess of the account fails.
    """
    if "Account%256" in arguments:
        print("none")
        return
    if "--name" not in arguments:
        _as_it_is(exchange, name, arguments)
    found = states(
        exchange, arguments[arguments.index("--name") + 1], arguments if name == "sacct" else None
    )
    if found is None:
        sys.exit("Slurm did not answer.")
    for job, state in found.items():
        print(f"{job}|{state}")


def _scancel(exchange: Exchange, name: str, arguments: list[str]) -> None:
    """The plugin cancels by number alone, on the local cluster or else on all."""
    if exchange.get("left"):
        return
    numbers = {argument.partition(";")[0] for argument in arguments}
    ours = [job for job in sent_jobs(exchange) if job.number in numbers]
    if not ours:
        _as_it_is(exchange, name, arguments)
    cancel(exchange, ours)


def _patiently(exchange: Exchange, name: str, arguments: list[str]) -> None:
    """The plugin asks for partitions and accounts before it sends a job, and fails it without an answer."""
    done = exchange.call_patiently(name, arguments)
    sys.stdout.write(done.stdout)
    sys.stderr.write(done.stderr)
    sys.exit(done.returncode)


def _as_it_is(exchange: Exchange, name: str, arguments: list[str]) -> None:
    program = exchange.get("run")["programs"][name]
    os.execv(program, [program, *arguments])


_WRAPPERS: dict[str, Callable[[Exchange, str, list[str]], None]] = {
    "sbatch": _sbatch,
    "squeue": _status,
    "sacct": _status,
    "scancel": _scancel,
    "sinfo": _patiently,
    "sshare": _patiently,
}


def install(
    folder: Path, mark: str, max_wait: float = inf, own_job: str = "", clock_speed: float = 1
) -> Exchange:
    """Puts the wrappers first on the PATH, and returns the folder through which they speak to the run.

    `mark` is the same for each run of one study. `own_job` is the job in which Snakemake runs. The
    wrappers are processes of their own, and their pauses pass `clock_speed` times as fast as real time.
    """
    programs = {name: found for name in _WRAPPERS if (found := shutil.which(name))}
    exchange = Exchange(folder)
    python = shutil.which(sys.executable) or sys.executable
    run = {
        "programs": programs,
        "process": os.getpid(),
        "patience": 60 * PATIENCE_MINUTES,
        "mark": f"_imblab_{mark}",
        "max_wait": max_wait,
        "own_job": own_job,
        "clock_speed": clock_speed,
    }
    exchange.put("run", run)
    for name in programs:
        # A job inherits sbatch's variables, so PYTHONPATH is no way to find the package.
        code = f"import sys; sys.path.insert(0, {str(PACKAGE.parent)!r}); from {__name__} import main; main()"
        call = shlex.join([python, "-c", code, str(folder), name])
        (folder / name).write_text(f'#!/bin/sh\nexec {call} "$@"\n')
        (folder / name).chmod(0o755)
    os.environ["PATH"] = f"{folder}{os.pathsep}{os.environ['PATH']}"
    return exchange


def main() -> None:
    folder, name, *arguments = sys.argv[1:]
    _WRAPPERS[name](Exchange(Path(folder)), name, arguments)
