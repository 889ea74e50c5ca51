"""Follow a run by Snakemake's log records.

Its `onstart` would not do: it is skipped for a module, with --no-hooks, and when nothing is to be done.
"""

import logging
from collections.abc import Callable

from snakemake.common import NOTHING_TO_BE_DONE_MSG
from snakemake_interface_logger_plugins.common import LogEvent


class Listener(logging.Handler):
    def __init__(
        self,
        logger: logging.Logger,
        *,
        each: Callable[[logging.LogRecord], None],
        planned: Callable[[bool], None],
    ) -> None:
        """`planned` is called once, before any job starts, with whether there are jobs to run."""
        super().__init__()
        self._each, self._planned, self._waiting = each, planned, True
        # It goes first, so that what it does about a record is done when that is shown.
        logger.handlers.insert(0, self)

    def emit(self, record: logging.LogRecord) -> None:
        self._each(record)
        has_jobs = getattr(record, "event", None) == LogEvent.RUN_INFO and hasattr(record, "stats")
        if self._waiting and (has_jobs or record.msg == NOTHING_TO_BE_DONE_MSG):
            self._waiting = False
            self._planned(has_jobs)
