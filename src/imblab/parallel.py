"""Run independent pieces of work on several cores, and give their results in order."""

import multiprocessing
import os
import signal
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from typing import Any, TypeVar

from imblab.errors import InputError

MOST_JOBS = 1024
T = TypeVar("T")
_work: Callable[[int], Any]


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    count: int

    def map(self, work: Callable[[int], T], numbers: range) -> Iterator[T]:
        """The workers start at once. They are forks, so they share the data and the loaded kernels,
        and `work` may use objects that cannot be pickled.
        """
        if min(self.count, len(numbers)) < 2 or multiprocessing.current_process().daemon:
            return map(work, numbers)
        context = multiprocessing.get_context("fork")
        pool = ProcessPoolExecutor(min(self.count, len(numbers)), context, _begin, (work,))
        # Python warns of forking beside threads. Ours are idle pools, which no worker uses.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return _until_done(pool, pool.map(_call, numbers))


def _begin(work: Callable[[int], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def _call(number: int) -> Any:
    return _work(number)


def _until_done(pool: ProcessPoolExecutor, results: Iterator[T]) -> Iterator[T]:
    try:
        yield from results
    except BrokenProcessPool:
        raise InputError(
            "A worker was killed, as happens when memory runs out. Try --jobs 1."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
