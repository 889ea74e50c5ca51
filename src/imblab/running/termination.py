"""End a run within seconds of SIGTERM, which is how Slurm ends a job.

Snakemake's own handler takes a lock that the interrupted thread may hold, and then waits for ever. It
also waits for all running jobs, which Slurm would not.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import psutil

from imblab.running.internals import Internals, Part

_GRACE_SECONDS = 3
"""The longest wait for the jobs on this machine, which then only write the end of their logs."""


class Termination:
    """Create it before Snakemake locks the folder, and call `follow` once its scheduler exists."""

    def __init__(
        self, internals: Internals, clean_up: Callable[[], None], *, is_a_module: bool
    ) -> None:
        """A module leaves it to its host whether the running jobs are waited for."""
        self._internals = internals
        self._clean_up = clean_up
        self._is_a_module = is_a_module
        # Of the ways to wake a thread, only this one is safe in a signal handler.
        self._signals: SimpleQueue[int] = SimpleQueue()
        if not is_a_module:
            _handle(self._exit)

    def follow(self, at_once: Callable[[], None]) -> None:
        """`at_once` is called on the signal, before Snakemake hears of it."""
        snakemakes = signal.getsignal(signal.SIGTERM)
        _handle(lambda number, _: self._signals.put(number))
        threading.Thread(target=self._watch, args=[snakemakes, at_once], daemon=True).start()

    def _watch(self, snakemakes: Any, at_once: Callable[[], None]) -> None:
        number = self._signals.get()
        if not self._is_a_module:
            at_once()
        if callable(snakemakes):
            threading.Thread(target=snakemakes, args=[number, None], daemon=True).start()
        if self._is_a_module:
            return
        print("imblab was told to stop. The same command goes on from here.", file=sys.stderr)
        psutil.wait_procs(_signal_the_jobs(signal.SIGTERM), _GRACE_SECONDS)
        self._exit()

    def _exit(self, *_: object) -> None:
        _signal_the_jobs(signal.SIGKILL)
        self._clean_up()
        if unlock := self._internals.get(Part.UNLOCK):
            with suppress(OSError):
                unlock()
        os._exit(128 + signal.SIGTERM)


def _handle(handler: Callable[..., None]) -> None:
    # Only the main thread may, and a program can call Snakemake from another.
    with suppress(ValueError):
        signal.signal(signal.SIGTERM, handler)


def _signal_the_jobs(number: int) -> list[psutil.Process]:
    """Signals and returns the jobs on this machine. A cluster's go on, and the next run takes them over."""
    processes = psutil.Process().children(recursive=True)
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)
    return processes
