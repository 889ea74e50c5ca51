"""What a user sees while a study runs: one progress display, and each failure with its cause.

A filter on the terminal's handler holds back Snakemake's account of each job. Its log file gets everything.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable

from tqdm import tqdm

from imblab.running.slurm.cluster import NOISE, Cluster
from imblab.running.time_left import TimeLeft, in_words

_FIRST_GAP, _GROWTH, _LONGEST_GAP = 10, 1.3, 3600
"""Seconds between lines where there is no terminal. The gap grows, so that days make few lines."""
_BAR = "imblab: {percentage:3.0f}% {bar:20} {desc}"


class LogListener(logging.Handler):
    """Follows a run by Snakemake's log records.

    Its `onstart` would not do: it is skipped for a module, with --no-hooks, and when nothing is to be done.
    """

    def __init__(
        self,
        logger: logging.Logger,
        *,
        each: Callable[[logging.LogRecord], None],
        planned: Callable[[bool], None],
        lost: Callable[[], None],
    ) -> None:
        """`planned` is called once, before any job starts, with whether there are jobs to run.

        The records are no public interface. `lost` is called if one is not as this version expects.
        """
        super().__init__()
        self._each = each
        self._planned = planned
        self._lost = lost
        self._waiting = True
        # It goes first, so that what it does about a record is done when that is shown.
        logger.handlers.insert(0, self)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._each(record)
        except (AttributeError, LookupError, TypeError):
            self._each = lambda record: None
            self._lost()
        has_jobs = getattr(record, "event", None) == "run_info" and hasattr(record, "stats")
        if self._waiting and (has_jobs or str(record.msg).startswith("Nothing to be done")):
            self._waiting = False
            self._planned(has_jobs)


class ProgressDisplay(logging.Filter):
    """Shows a study's progress in the terminal, in place of Snakemake's message for each job."""

    def __init__(
        self,
        time_left: TimeLeft,
        logger: logging.Logger,
        is_ours: Callable[[str], bool] | None,
        cluster: Cluster | None = None,
    ) -> None:
        """Attaches the display to Snakemake's logger.

        Without `is_ours`, which knows the study's jobs from those of a host, nothing is held back.
        """
        super().__init__()
        self._time_left = time_left
        self._is_ours = is_ours
        self._cluster = cluster
        self._bar: tqdm | None = None
        self._said: set[str] = set()
        self._ended = threading.Event()
        self._running = False
        self._thread = threading.Thread(target=self._show, daemon=True)
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(
                handler, logging.FileHandler
            ):
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        if str(record.msg).startswith(NOISE):
            return False
        if not self._is_ours:
            return True
        if event == "job_error":
            # The run has said why ours failed.
            return not any(self._is_ours(str(log)) for log in getattr(record, "log", ()))
        if record.levelno < logging.WARNING:
            return not self._running and event not in ("run_info", "resources_info")
        # The first two would repeat a job's failure, with its whole command.
        message = record.getMessage()
        repeats = "CalledProcessError" in message or "Logfile" in message
        if (repeats and self._is_ours(message)) or message in self._said:
            return False
        self._said.add(message)
        if self._bar:
            self._bar.clear()
        return True

    def say(self, text: str) -> None:
        tqdm.write(text, file=sys.stderr)

    def give_way(self) -> None:
        """Leave the terminal to Snakemake's own account of each job."""
        self._is_ours = None
        self._ended.set()
        self.say(
            "imblab does not know this version of Snakemake's messages, so they are shown as they are."
        )

    def start(self) -> None:
        self._running = True
        if sys.stderr.isatty():
            self._bar = tqdm(total=1, bar_format=_BAR, leave=False, dynamic_ncols=True)
        self._thread.start()

    def stop(self) -> None:
        self._ended.set()
        if self._running:
            self._thread.join()
        if self._bar:
            self._bar.close()
        self._running = False

    def _show(self) -> None:
        start = time.monotonic()
        gap = 0.0
        while not self._ended.wait(gap):
            left = self._time_left.seconds_left()
            spent = time.monotonic() - start
            text = self._time_left.count() + (f", about {in_words(left)} left." if left else ".")
            if self._cluster and self._time_left.has_jobs_on_a_cluster:
                text = f"{text} {self._cluster.queue()}".strip()
            if self._bar:
                self._bar.n = spent / (spent + left) if left else self._time_left.share_done
                gap = 1
                self._bar.set_description_str(text)
            else:
                self.say(f"imblab: {text}")
                gap = min(max(_FIRST_GAP, gap * _GROWTH), _LONGEST_GAP)
