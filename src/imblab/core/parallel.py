"""Run independent pieces of work on several cores, and give their results in order.

Workers are new processes from loky, since a fork can hang where a library has started threads.
They take a second or two to start, so short work goes without them. This process works too, and
never waits for a slow start.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import cache, cached_property
from typing import Any, Generic, Self, TypeVar

from imblab.errors import InputError

MOST_WORKERS = 1024
_LONG_WORK = 2.0
"""Work that is less than half done after so many seconds is worth the start of workers."""
T = TypeVar("T")


@cache
def all_cores() -> int:
    """Returns the number of cores that this process may use, within a container's quota."""
    import loky

    return loky.cpu_count()


class Workers:
    """A pool of up to `count` processes, this one among them. Use it in a `with`, which ends the
    others.

    They start when asked to, or when some work proves long. Each calls `warm_up` first.
    """

    def __init__(self, count: int, warm_up: Callable[[], object] = bool) -> None:
        self.count = 1 if multiprocessing.current_process().daemon else count
        self._warm_up = warm_up
        self._others = list[_Worker]()
        self._lock = threading.RLock()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        self._stack.callback(self.limit, 1)
        if self.count > 1 and "joblib" in sys.modules:
            self._stack.enter_context(on_one_core())
        return self

    def __exit__(self, *raised: object) -> None:
        self._stack.close()

    def limit(self, count: int) -> None:
        with self._lock:
            self.count = max(1, min(self.count, count))
            while len(self._others) >= self.count:
                self._others.pop().end()

    def start(self, most: int) -> list["_Worker"]:
        """Returns the new ones."""
        with self._lock:
            new = [
                _Worker(self._warm_up) for _ in range(min(self.count, most) - 1 - len(self._others))
            ]
            self._others += new
            return new

    def map(self, work: Callable[[int], T], numbers: range) -> Iterator[T]:
        """Returns the work's result for each number, in order.

        The other workers begin at once, and this process when the results are asked for.
        """
        batch = _Batch(work, numbers)

        def call_for_help() -> None:
            with self._lock:
                if 2 * len(batch.unclaimed) > len(numbers):
                    for worker in self.start(1 + len(batch.unclaimed)):
                        worker.join_in(batch)

        with self._lock:
            for worker in self._others:
                worker.join_in(batch)
            if len(self._others) < self.count - 1:
                timer = threading.Timer(_LONG_WORK, call_for_help)
                self._stack.callback(timer.cancel)
                timer.start()
        return batch.in_order()


class _Batch(Generic[T]):
    def __init__(self, work: Callable[[int], T], numbers: range) -> None:
        self.work = work
        self.unclaimed = list(reversed(numbers))
        self.results: dict[int, Future[T]] = {number: Future() for number in numbers}

    def claim(self) -> int | None:
        with suppress(IndexError):
            return self.unclaimed.pop()
        return None

    def in_order(self) -> Iterator[T]:
        for wanted in list(self.results):
            result = self.results[wanted]
            while not result.done() and (number := self.claim()) is not None:
                self.results[number].set_result(self.work(number))
            try:
                yield result.result()
            except BrokenExecutor:
                raise InputError(
                    "A worker was killed, as happens when memory runs out. Try --jobs 1."
                ) from None
            del self.results[wanted]

    @cached_property
    def pickled(self) -> bytes | None:
        """The work as bytes, or None if it holds something that cannot be sent, such as a lock."""
        import cloudpickle

        with suppress(Exception):
            return cloudpickle.dumps(self.work)
        return None


class _Worker:
    """A process, and the thread here that feeds it."""

    def __init__(self, warm_up: Callable[[], object]) -> None:
        import loky

        one_thread = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}
        self._process = loky.ProcessPoolExecutor(
            1, initializer=_begin, initargs=(os.getpid(),), env=one_thread
        )
        self._process.submit(warm_up)
        self._feeder = ThreadPoolExecutor(1)

    def join_in(self, batch: _Batch) -> None:
        if batch.pickled:
            self._feeder.submit(self._feed, batch)

    def _feed(self, batch: _Batch) -> None:
        """A worker that cannot take the work on leaves it all to the others."""
        if batch.unclaimed:
            self._process.submit(_receive, batch.pickled).result()
        while (number := batch.claim()) is not None:
            try:
                batch.results[number].set_result(self._process.submit(_call, number).result())
            except BaseException as error:
                batch.results[number].set_exception(error)
                return

    def end(self) -> None:
        # loky does not wait for the thread that fills its queue. If that thread is the last to hold the
        # queue's semaphores and the program exits while it frees them, loky warns that they leaked.
        queue = self._process._call_queue
        self._process.shutdown(kill_workers=True)
        self._feeder.shutdown(cancel_futures=True)
        if queue._thread:
            # The thread may be stuck in writing to the killed process.
            queue._reader.close()
            queue._thread.join()


def on_one_core() -> AbstractContextManager[Any]:
    """Returns a context in which a learner's own `n_jobs` starts no processes, which could outlive this
    one.
    """
    import joblib

    return joblib.parallel_config(backend="sequential")


_work: Callable[[int], Any]


def _begin(parent: int) -> None:
    def end_with_the_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # Ctrl-C reaches every process. The parent answers it, and ends the workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_parent, daemon=True).start()


def _receive(pickled: bytes) -> None:
    import pickle

    global _work
    _work = pickle.loads(pickled)


def _call(number: int) -> Any:
    with on_one_core():
        return _work(number)
