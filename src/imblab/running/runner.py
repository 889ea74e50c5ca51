"""Runs a rule's script, as one job. Its log says when it started, and how it ended."""

import gc
import os
import platform
import resource
import runpy
import signal
import sys
import time
import traceback
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from imblab.errors import InputError
from imblab.running.job_log import failure_lines, record_line
from imblab.sources import from_json

if TYPE_CHECKING:
    from imblab.study.config import Study


@dataclass
class Job:
    """What a script's `main` gets. Files have the names that the rule gives them."""

    settings: dict[str, Any]
    """The study's config, or for a chunk all that it needs of that."""
    input: dict[str, Any]
    output: dict[str, Any]
    pinned: dict[str, str] = field(default_factory=dict)
    """The versions of the conda environment, if jobs run in one."""
    cohorts: dict[str, Any] = field(default_factory=dict)
    """The cohorts' summaries, as the run found them when it started."""
    counts: dict[str, list[Any]] = field(default_factory=dict)
    """With `replicates: auto`, each scenario's `ReplicateCount`."""

    @cached_property
    def study(self) -> "Study":
        from imblab.study.config import load_study
        from imblab.study.stopping import ReplicateCount

        counts = {int(scenario): ReplicateCount(*count) for scenario, count in self.counts.items()}
        return replace(load_study(self.settings, self.cohorts), counts=counts)


def run_logged(script: str, job_as_json: str) -> int:
    print(f"Started on {platform.node()} at {time.ctime()}, as process {os.getpid()}.", flush=True)
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGINT, _stop)
    try:
        _run(script, Job(**from_json(job_as_json)))
    except (InputError, _Stopped) as error:
        cause = str(error)
    except MemoryError:
        cause = "it ran out of memory."
    except OSError as error:
        cause = f"{error.strerror or error}{f' ({error.filename})' if error.filename else ''}."
    except Exception as error:
        traceback.print_exc()
        cause = f"{type(error).__name__}: {error}"
    else:
        seconds = round(time.process_time(), 1)
        peak = round(_peak())
        print(f"Finished in {seconds} CPU seconds, with {peak} MB.")
        print(record_line(is_finished=True, cpu_seconds=seconds, megabytes=peak))
        return 0
    print(failure_lines(cause))
    return 1


def _peak() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class _Stopped(BaseException):
    """A job was told to stop. It is no `Exception`, so that it never passes for the failure of a method."""


def _stop(number: int, frame: Any) -> None:
    if number == signal.SIGINT:
        raise _Stopped("it was interrupted.")
    raise _Stopped("it was told to stop: cancelled, or out of time.")


def _run(script: str, job: Job) -> None:
    # A user's module in the study's folder is found, as it is by the Snakefile.
    sys.path.append(str(Path.cwd()))
    # The collector would walk the libraries' objects again and again while they load.
    gc.set_threshold(100_000)
    for files in (job.input, job.output):
        for name, paths in files.items():
            files[name] = Path(paths) if isinstance(paths, str) else list(map(Path, paths))
    # A chunk says by itself whose it is.
    if "outdir" not in job.settings:
        runpy.run_path(script)["main"](job)
        return
    from imblab.running.study_folder import StudyFolder

    own = StudyFolder(Path(job.settings["outdir"]).expanduser())
    outputs = [
        path
        for paths in job.output.values()
        for path in ([paths] if isinstance(paths, Path) else paths)
    ]
    own.note(outputs, finished=False)
    runpy.run_path(script)["main"](job)
    own.note(filter(Path.exists, outputs), finished=True)


def exit_now(code: int) -> None:
    """Ends the process at once.

    All files are closed by now, and taking the interpreter apart would cost 0.2 s a job.
    """
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(code)
