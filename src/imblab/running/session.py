"""What happens around the jobs of one run: before the first, and after the last."""

import os
import sys
from collections.abc import Mapping
from logging import Logger
from pathlib import Path
from typing import Any

from imblab.errors import InputError
from imblab.running import slurm, warm_up
from imblab.running.files import SET_ASIDE
from imblab.running.interpreter import make_path_shell_safe
from imblab.running.jobs import Jobs
from imblab.running.record import record_run
from imblab.running.status import reasons_to_redo
from imblab.running.terminal import Terminal
from imblab.store import parquet

_IN_JOB = "IMBLAB_IN_JOB"


class Session:
    def __init__(
        self, config: Mapping[str, Any], logger: Logger, *, in_conda: bool, calm: bool
    ) -> None:
        # A cluster job reads the Snakefile again, and inherits the variable that `start` sets.
        self.planning = _IN_JOB not in os.environ
        try:
            self.jobs = Jobs(config, in_conda=in_conda)
            if self.planning:
                self.jobs.check()
        except InputError as error:
            # Snakemake would wrap the message in a traceback.
            sys.exit(f"Error: {error}")
        make_path_shell_safe()
        if self.planning:
            for line in reasons_to_redo(self.jobs.stored):
                logger.warning(line)
            self._terminal = Terminal(self.jobs, logger, calm=calm)

    def start(self) -> None:
        os.environ[_IN_JOB] = "1"
        record_run(self.jobs.study, in_conda=self.jobs.in_conda)
        for path in self.jobs.stored.damaged:
            parquet.reject(path)
        if moved := self.jobs.files.set_stale_aside():
            place = self.jobs.files.path(SET_ASIDE)
            self._terminal.say(
                f"{moved} tables and figures that this study does not make are now in {place}."
            )
        slurm.watch_for_lost_jobs(Path(".snakemake"))
        if self.jobs.stored.missing:
            warm_up.beside_the_first_jobs()
        self._terminal.start()

    def succeed(self) -> None:
        self._end(self._closing_words())

    def fail(self) -> None:
        outdir = self.jobs.study.outdir
        self._end(f"Finished chunks are kept. For the causes: imblab status --outdir '{outdir}'")

    def _end(self, words: str) -> None:
        os.environ.pop(_IN_JOB, None)
        self._terminal.stop()
        print(words)

    def _closing_words(self) -> str:
        """The findings, but only where they are about the replicates as they now are."""
        from imblab.summaries import agreement, findings
        from imblab.summaries.cells import read_summary

        study, lines = self.jobs.study, []
        if self._is_current("summary.csv"):
            lines += findings.headline(
                study, read_summary(study, "summary"), read_summary(study, "differences")
            )
        if self._is_current("reproduction.csv"):
            lines.append(agreement.verdict(read_summary(study, "reproduction")))
        end = ": open report.html." if self._is_current("report.html") else "."
        return "\n".join([*lines, f"The results are in {study.outdir}{end}"])

    def _is_current(self, name: str) -> bool:
        made, source = (self.jobs.study.outdir / file for file in (name, "replicates.parquet"))
        return made.exists() and source.exists() and made.stat().st_mtime >= source.stat().st_mtime
