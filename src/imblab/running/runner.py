"""The entry point of every job. Its log says when it started, and how it ended."""

import gc
import os
import platform
import resource
import signal
import sys
import time
import traceback
from pathlib import Path
from typing import Any

from imblab.errors import InputError
from imblab.sources import from_json

STARTED, FINISHED, FAILED = "Started", "Finished", "Failed: "


def main(stage: str, order: str, *arguments: str) -> int:
    print(
        f"{STARTED} on {platform.node()} at {time.ctime()}, as process {os.getpid()}.", flush=True
    )
    signal.signal(signal.SIGTERM, _stop)
    signal.signal(signal.SIGINT, _stop)
    try:
        _run(stage, arguments, **from_json(order))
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
        print(f"{FINISHED} in {time.process_time():.1f} CPU seconds, with {_peak():.0f} MB.")
        return 0
    print(FAILED + cause)
    return 1


def _peak() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class _Stopped(BaseException):
    """Not an Exception, so that it never passes for the failure of a method."""


def _stop(number: int, frame: Any) -> None:
    if number == signal.SIGINT:
        raise _Stopped("it was interrupted.")
    raise _Stopped("it was told to stop: cancelled, or out of time.")


def _run(stage: str, arguments: tuple[str, ...], spec: Any, pinned: dict[str, str]) -> None:
    # A user's module in the study's folder is found, as it is by the Snakefile.
    sys.path.append(str(Path.cwd()))
    # The collector would walk the libraries' objects again and again while they load.
    gc.set_threshold(100_000)
    if stage == "chunk":
        from imblab.running.store.chunks import Chunk
        from imblab.running.store.writing import write_chunk

        write_chunk(Chunk.from_json(spec), Path(*arguments), pinned)
        return
    from imblab.study.config import load_study

    if stage == "merge":
        from imblab.running.store.merge import merge

        merge(load_study(spec), pinned)
    else:
        from imblab.running.stages import STAGES

        STAGES[stage](load_study(spec), *arguments)


def exit_now(code: int) -> None:
    """All files are closed by now, and taking the interpreter apart would cost 0.2 s a job."""
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(code)
