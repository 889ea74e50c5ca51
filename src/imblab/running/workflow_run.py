"""What happens around the jobs of one run: before the first, and after the last."""

import atexit
import errno
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from logging import Logger, LogRecord
from pathlib import Path
from typing import Any

from imblab.core.kernels.jit import COMPILING
from imblab.core.parallel import all_cores
from imblab.errors import InputError
from imblab.files.locking import sole_writer
from imblab.files.moving_aside import free_name
from imblab.running import warm_up
from imblab.running.forecast import about_cpu_time, about_predictions
from imblab.running.internals import Internals, Part
from imblab.running.job_log import note_failure, read_record
from imblab.running.jobs import CHUNK_SCRIPT, Jobs
from imblab.running.outputs import SET_ASIDE
from imblab.running.progress import LogListener, ProgressDisplay
from imblab.running.pruning import amount, record_set_aside
from imblab.running.record import first_seen, record_run
from imblab.running.slurm.cluster import Cluster, make_path_shell_safe
from imblab.running.status import reasons_to_redo
from imblab.running.study_folder import StudyFolder
from imblab.running.termination import Termination
from imblab.running.time_left import TimeLeft
from imblab.settings.config import checked_config
from imblab.settings.scenarios import about_the_event_fraction
from imblab.sources import PACKAGE
from imblab.store import parquet
from imblab.store.file_hashes import FileHashes

_DEFAULTS = checked_config({}, "config")

_SCRIPTS = rf"\.snakemake/scripts/\w+\.({'|'.join(one.stem for one in CHUNK_SCRIPT.parent.glob('*.py'))})\.py"
"""A pattern for the copies that Snakemake makes of the study's scripts."""
_MOST_ESTIMATES = 12
_KILLED = "it was killed, as happens when memory runs out."
"""The cause for a job that could not record its own."""
_LOCK = ".imblab.study.lock"


@contextmanager
def _ending_with_a_message() -> Iterator[None]:
    """Ends the run where the user can mend the cause. Snakemake would wrap the message in a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f" ({error.filename})" if error.filename else ""
        advice = (
            " Free some space, or choose another outdir."
            if error.errno in (errno.ENOSPC, errno.EDQUOT)
            else ""
        )
        sys.exit(f"Error: the study cannot start: {error.strerror}{place}.{advice}")


def begin_run(jobs: Jobs) -> list[str]:
    """Record the run and what it sets aside, and return what the user should hear of that."""
    lines = StudyFolder(jobs.study.outdir).take_over(jobs.outputs.replaced)
    record_run(jobs.study, in_conda=jobs.in_conda)
    FileHashes(jobs.study.outdir).note()
    for path in jobs.stored.damaged:
        parquet.reject(path)
    if moved := jobs.outputs.set_stale_aside():
        place = jobs.outputs.path(SET_ASIDE)
        lines.append(
            f"{moved} tables and figures that this study does not make are now in {place}."
        )
    if aside := record_set_aside(jobs):
        lines.append(
            f"Set aside: {amount(aside)}. imblab status says why, and imblab prune removes them."
        )
    return lines


class WorkflowRun:
    """What happens at the start and the end of one run of Snakemake."""

    def __init__(self, config: Mapping[str, Any], workflow: Any, logger: Logger) -> None:
        # A cluster job reads the Snakefile again.
        self.planning = workflow.is_main_process
        self._workflow = workflow
        in_conda = any(
            "conda" in str(way).lower() for way in workflow.deployment_settings.deployment_method
        )
        self._internals = internals = Internals(workflow, logger.warning)
        self._cluster = None
        if self.planning and Cluster.is_used(workflow):
            self._cluster = Cluster(
                workflow, internals, str(config.get("outdir", _DEFAULTS["outdir"]))
            )
            if "max_runtime" not in config and (limit := self._cluster.time_limit()):
                config = {**config, "max_runtime": min(limit, _DEFAULTS["max_runtime"])}
        is_main = (internals.get(Part.IS_MAIN) or bool)()
        if self.planning:
            self._held = ExitStack()
            if self._cluster:
                self._held.callback(self._cluster.close)
            self._termination = Termination(internals, self._held.close, is_a_module=not is_main)
        with _ending_with_a_message():
            self.jobs = Jobs(config, in_conda=in_conda)
            if self.planning:
                self.jobs.check()
        make_path_shell_safe()
        # Snakemake hands its path on to each script, and a conda environment lacks imblab itself.
        sys.path.append(str(PACKAGE.parent))
        # As in the chunks' rule: an allocator that keeps its pages, since each fresh one costs a fault.
        for name in ("MALLOC_TOP_PAD_", "MALLOC_MMAP_THRESHOLD_"):
            os.environ.setdefault(name, str(2**25))
        if not self.planning:
            return
        for line in reasons_to_redo(self.jobs.stored):
            logger.warning(line)
        study = self.jobs.study
        for line in chain(
            about_predictions(study), *map(about_the_event_fraction, study.scenarios)
        ):
            logger.warning(line)
        if internals.get(Part.DRY_RUN) and (self.jobs.stored.missing or study.undecided):
            logger.warning(about_cpu_time(study, self.jobs.stored))
        for name, summary in self.jobs.study.cohort_summaries.items():
            lost = [
                f"{summary.rows_read - summary.rows:,} of its {summary.rows_read:,} rows are left out, "
                "for a missing outcome or predictor."
            ]
            for warning in [*(lost if summary.rows < summary.rows_read else []), *summary.warnings]:
                logger.warning(f'Cohort "{name}": {warning}')

        self._time_left = TimeLeft(self.jobs)
        # A module leaves the terminal to its host, and a user who set a flag gets what that means.
        self._calm = is_main and not any(
            map(internals.get, (Part.DRY_RUN, Part.VERBOSE, Part.COMMANDS, Part.QUIET))
        )
        self._display = ProgressDisplay(
            self._time_left, logger, self._is_ours if self._calm else None, self._cluster
        )
        LogListener(logger, each=self._note, planned=self._start, lost=self._display.give_way)

    def first_seen(self, wildcards: Any) -> str:
        with _ending_with_a_message():
            return first_seen(self.jobs.study.outdir)

    def make_room_for_the_csv(self, wildcards: Any) -> list[str]:
        """Called only where that file is asked for. A user may have made one of the same name."""
        path = Path(self.jobs.outputs.csv)
        is_theirs = path.is_file() and not StudyFolder(path.parent).has_written(path)
        if is_theirs and self.planning and not self._workflow.dryrun:
            self._display.say(
                f"{path} is not the study's own. It is kept as {path.rename(free_name(path))}."
            )
        return []

    def threads(self, wildcards: Any) -> int:
        """Returns the cores that a job reserves.

        Each job uses one. It claims more where -j exceeds the cores, as jobs that take turns on a core
        cost a third more.
        """
        wanted = self._workflow.resource_settings.cores or 1
        return max(1, wanted // all_cores()) if self.planning and self._workflow.local_exec else 1

    def _is_ours(self, text: str) -> bool:
        """Whether a message or a path is about one of the study's jobs, and not the host's."""
        return str(CHUNK_SCRIPT) in text or bool(
            re.search(f"{self.jobs.outputs.log_pattern}|{_SCRIPTS}", text)
        )

    def _note(self, record: LogRecord) -> None:
        event = getattr(record, "event", None)
        details = vars(record)
        self._time_left.note(event, details)
        if self._cluster:
            self._cluster.note(event, details)
        logs = details.get("log", ()) if event == "job_error" else ()
        for log in (Path(log) for log in map(str, logs) if self._is_ours(log)):
            if self._cluster and details["rule_msg"]:
                self._cluster.note_failure(log, details)
            else:
                note_failure(log, details["rule_msg"] or _KILLED)
            if self._cluster and self._cluster.has_stopped:
                continue
            cause = read_record(log).get("cause", "its log gives no cause.")
            self._display.say(f"A job of {details['rule_name']} failed: {cause} Its log is {log}")

    def _start(self, has_jobs: bool) -> None:
        if self._workflow.dryrun:
            return
        with _ending_with_a_message():
            lock = self._held.enter_context(ExitStack())
            lock.enter_context(sole_writer(self.jobs.study.outdir, _LOCK, seconds=0))
            atexit.register(lock.close)
            lines = begin_run(self.jobs)
        if has_jobs:
            self._termination.follow(
                self._cluster.leave_the_jobs if self._cluster else lambda: None
            )
        if self._cluster and has_jobs:
            self._cluster.begin(self._display.say, self.jobs.study.config["max_wait"])
        for line in lines:
            self._display.say(line)
        if has_jobs:
            comparison = self.jobs.study.comparison
            if self.jobs.stored.missing and warm_up.must_compile(comparison):
                self._display.say(COMPILING)
                warm_up.beside_the_first_jobs(comparison)
            if self._calm:
                self._display.start()

    def succeed(self) -> None:
        if self.jobs.study.counts:
            # Only now is it known which chunks lie beyond the replicates that were needed.
            record_set_aside(self.jobs)
        self._end(self._closing_words())

    def fail(self) -> None:
        outdir = self.jobs.study.outdir
        self._end(f"Finished chunks are kept. For the causes: imblab status --outdir '{outdir}'")

    def _end(self, words: str) -> None:
        self._display.stop()
        print(words)

    def _closing_words(self) -> str:
        """The findings, but only where they are about the replicates as they now are."""
        from imblab.study.summaries import agreement, caveats, findings
        from imblab.study.summaries.cells import read_summaries, read_summary
        from imblab.study.summaries.main_estimates import main_estimates

        study = self.jobs.study
        lines = []
        reproduction = study.outdir / "reproduction.csv"
        if self._is_current(study.outdir / "warnings.csv"):
            tables = read_summaries(self.jobs.outputs.summaries)
            lines += findings.headline(study, tables["summary"], tables["differences"])
            lines += ["", main_estimates(study, tables["summary"]).as_text(_MOST_ESTIMATES), ""]
            lines += filter(None, [findings.about_tuning(study, tables["separation"])])
            lines += caveats.about_the_replicates(study, tables)
            lines += caveats.about_the_counts(study)
            lines += caveats.about_corrections(study, tables["separation"])
        if self._is_current(reproduction) and study.has_published_results:
            lines.append(agreement.verdict(read_summary(reproduction)))
        end = ": open report.html." if self._is_current(study.outdir / "report.html") else "."
        return "\n".join([*lines, f"The results are in {study.outdir}{end}"])

    def _is_current(self, made: Path) -> bool:
        source = self.jobs.study.outdir / "replicates.parquet"
        return made.exists() and source.exists() and made.stat().st_mtime >= source.stat().st_mtime
