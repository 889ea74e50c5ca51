"""What a user sees while a study runs: one progress display, and each failure with its cause.

A filter on the terminal's handler holds back Snakemake's account of each job, and feeds it to the
estimate of the time left. Snakemake's log file gets everything.
"""

import logging
import sys
import threading
import time
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent
from tqdm import tqdm

from imblab.running.jobs import Jobs
from imblab.running.outlook import Outlook, in_words
from imblab.running.status import cause_in

_FIRST_GAP, _GROWTH, _LONGEST_GAP = 10, 1.3, 3600
"""Seconds between lines where there is no terminal. The gap grows, so that days make few lines."""
_BAR = "imblab: {percentage:3.0f}% {bar:20} {desc}"


class Terminal(logging.Filter):
    def __init__(self, jobs: Jobs, logger: logging.Logger, *, calm: bool) -> None:
        super().__init__()
        self._outlook, self._calm = Outlook(jobs), calm
        self._bar: tqdm | None = None
        self._said: set[str] = set()
        self._ended, self._running = threading.Event(), False
        self._thread = threading.Thread(target=self._show, daemon=True)
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not isinstance(
                handler, logging.FileHandler
            ):
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event = getattr(record, "event", None)
        self._outlook.note(event, vars(record))
        if not self._calm:
            return True
        if event == LogEvent.JOB_ERROR:
            details = vars(record)
            log = Path(str(next(iter(details["log"]), "")))
            cause = cause_in(log) or details["rule_msg"] or "its log gives no cause."
            self.say(f"A job of {details['rule_name']} failed: {cause.strip()} Its log is {log}")
            return False
        if record.levelno < logging.WARNING:
            return not self._running and event not in (LogEvent.RUN_INFO, LogEvent.RESOURCES_INFO)
        # The first two would repeat a job's failure, with its whole command.
        message = record.getMessage()
        if "CalledProcessError" in message or "Logfile" in message or message in self._said:
            return False
        self._said.add(message)
        if self._bar:
            self._bar.clear()
        return True

    def say(self, text: str) -> None:
        tqdm.write(text, file=sys.stderr)

    def start(self) -> None:
        self._running = True
        if self._calm and sys.stderr.isatty():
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
        start, gap = time.monotonic(), 0.0
        while not self._ended.wait(gap):
            left, spent = self._outlook.seconds_left(), time.monotonic() - start
            text = f"{self._outlook.count()}, about {in_words(left)} left."
            if self._outlook.on_cluster:
                text += " Time in the queue may come on top."
            if self._bar:
                self._bar.n, gap = spent / (spent + left), 1
                self._bar.set_description_str(text)
            else:
                self.say(f"imblab: {text}")
                gap = min(max(_FIRST_GAP, gap * _GROWTH), _LONGEST_GAP)
