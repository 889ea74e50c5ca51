"""What surrounds the work of one job: its study, its entries in the ledger, and a log of how it ended."""

import gc
import os
import platform
import resource
import signal
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imblab.errors import InputError
from imblab.running.job_log import failure_lines, record_line

if TYPE_CHECKING:
    from imblab.study.config import Study


@contextmanager
def study_job(snakemake: Any) -> Iterator["Study"]:
    """Yields the study of a rule's script, from `snakemake.params.study`.

    All that is printed goes to `snakemake.log`, and the process ends with the block.
    """
    from imblab.running.study_folder import StudyFolder
    from imblab.study.config import load_study
    from imblab.study.stopping import ReplicateCount

    # The collector would walk the libraries' objects again and again.
    gc.freeze()
    gc.set_threshold(100_000)
    with logged(snakemake.log[0]):
        known = snakemake.params.study
        counts = {scenario: ReplicateCount(*count) for scenario, count in known["counts"].items()}
        study = replace(load_study(known["config"], known["cohorts"]), counts=counts)
        outputs = list(map(Path, snakemake.output))
        folder = StudyFolder(study.outdir)
        folder.note(outputs, finished=False)
        yield study
        folder.note(filter(Path.exists, outputs), finished=True)


@contextmanager
def logged(log: str | None = None) -> Iterator[None]:
    """Records when the block started and how it ended, and then ends the process.

    Without a `log`, the shell has sent this process's output to one.
    """
    if log:
        with Path(log).open("w") as file:
            for stream in (sys.stdout, sys.stderr):
                os.dup2(file.fileno(), stream.fileno())
    print(f"Started on {platform.node()} at {time.ctime()}, as process {os.getpid()}.", flush=True)
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGINT, _stop)
    # A user's module in the study's folder is found, as it is by the Snakefile.
    sys.path.append(str(Path.cwd()))
    try:
        yield
    except (Exception, _Stopped) as error:
        print(failure_lines(_cause_of(error)))
        _exit_now(1)
    else:
        seconds = round(time.process_time(), 1)
        peak = round(_peak())
        print(f"Finished in {seconds} CPU seconds, with {peak} MB.")
        print(record_line(is_finished=True, cpu_seconds=seconds, megabytes=peak))
        _exit_now(0)


def _cause_of(error: BaseException) -> str:
    """Returns the cause in words. The traceback of an error that imblab does not expect is printed."""
    if isinstance(error, InputError | _Stopped):
        return str(error)
    if isinstance(error, MemoryError):
        return "it ran out of memory."
    if isinstance(error, OSError):
        return f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}."
    traceback.print_exc()
    return f"{type(error).__name__}: {error}"


def _peak() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class _Stopped(BaseException):
    """A job was told to stop. It is no `Exception`, so that it never passes for the failure of a method."""


def _stop(number: int, frame: Any) -> None:
    if number == signal.SIGINT:
        raise _Stopped("it was interrupted.")
    raise _Stopped("it was told to stop: cancelled, or out of time.")


def _exit_now(code: int) -> None:
    """Ends the process at once.

    All files are closed by now, and taking the interpreter apart would cost 0.2 s a job.
    """
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(code)
