"""End a run within seconds of SIGTERM, which is how Slurm ends a job.

Snakemake's own handler takes a lock that the interrupted thread may hold, and then waits for ever. It
also waits for all running jobs, which Slurm would not.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import psutil

_GRACE_SECONDS = 10


class Termination:
    """Create it before Snakemake locks the folder, and call `follow` once its scheduler exists."""

    def __init__(self, workflow: Any, clean_up: Callable[[], None], *, is_a_module: bool) -> None:
        """A module leaves it to its host whether the running jobs are waited for."""
        self._workflow = workflow
        self._clean_up = clean_up
        self._is_a_module = is_a_module
        # Of the ways to wake a thread, only this one is safe in a signal handler.
        self._signals: SimpleQueue[int] = SimpleQueue()
        if not is_a_module:
            _handle(self._exit)

    def follow(self) -> None:
        snakemakes = signal.getsignal(signal.SIGTERM)
        _handle(lambda number, _: self._signals.put(number))
        threading.Thread(target=self._watch, args=[snakemakes], daemon=True).start()

    def _watch(self, snakemakes: Any) -> None:
        number = self._signals.get()
        if callable(snakemakes):
            threading.Thread(target=snakemakes, args=[number, None], daemon=True).start()
        if self._is_a_module:
            return
        print("imblab was told to stop. The same command goes on from here.", file=sys.stderr)
        for _ in range(_GRACE_SECONDS):
            _signal_the_jobs(signal.SIGTERM)
            time.sleep(1)
        self._exit()

    def _exit(self, *_: object) -> None:
        _signal_the_jobs(signal.SIGKILL)
        self._clean_up()
        with suppress(AttributeError, OSError):
            self._workflow.persistence.unlock()
        os._exit(128 + signal.SIGTERM)


def _handle(handler: Callable[..., None]) -> None:
    # Only the main thread may, and a program can call Snakemake from another.
    with suppress(ValueError):
        signal.signal(signal.SIGTERM, handler)


def _signal_the_jobs(number: int) -> None:
    """Sends a signal to the jobs on this machine. A cluster's go on, and the next run takes them over."""
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            process.send_signal(number)
