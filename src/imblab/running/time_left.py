"""The time that a run has left: its jobs' estimated costs, at the pace of those that have ended."""

import time
from collections import Counter
from collections.abc import Mapping
from typing import Any

from imblab.core.parallel import all_cores
from imblab.running.jobs import Jobs
from imblab.running.warm_up import must_compile

# CPU seconds on the machine of docs/performance.md.
_START = 1.3
_COMPILING = 27.0
_OTHER_JOBS = {"analyse_cohort": 6.0, "draw_paper": 9.0, "draw_": 3.5, "all": 0.0, "": 1.7}
_OVERDUE = 1.5
_PRIOR_WEIGHT = 20
"""The estimates count as much as so many seconds of finished jobs."""


class TimeLeft:
    """An estimate of the time that a run still needs, from the jobs that have ended."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._workers = 1
        self.on_cluster = False
        self._waiting: Counter[str] = Counter()
        self._chunks: dict[str, float] = {}
        self._running: dict[int, tuple[float, float]] = {}
        """Each job's start and estimate."""
        self._sent = set[int]()
        """The chunks' jobs that are on a cluster."""
        self._done = self._total = 0
        self._estimated = self._taken = self._compiling = 0.0

    def note(self, event: object, details: Mapping[str, Any]) -> None:
        """Follow one of Snakemake's log records."""
        if event == "resources_info" and (workers := details.get("cores") or details.get("nodes")):
            self.on_cluster = not details.get("cores")
            self._workers = workers if self.on_cluster else min(workers, all_cores())
        elif event == "run_info" and not self._total and details.get("stats"):
            self._begin(details["stats"])
        elif event == "progress":
            # A round of `replicates: auto` adds jobs.
            self._total = max(self._total, details.get("total", 0))
        elif event == "job_info":
            self._running[details["jobid"]] = time.monotonic(), self._estimate(details)
            if self.on_cluster and details["rule_name"].endswith("simulate_chunk"):
                self._sent.add(details["jobid"])
        elif event in ("job_finished", "job_error"):
            job = details.get("job_id", details.get("jobid"))
            start, estimate = self._running.pop(job, (0, 0))
            self._done += event == "job_finished"
            if job in self._sent:
                # Its time includes the queue's.
                self._sent.remove(job)
                self._compiling = 0
            elif estimate and not self._compiling:
                self._estimated += estimate
                self._taken += time.monotonic() - start
            elif estimate > _COMPILING:
                self._compiling = 0

    def _begin(self, counts: Mapping[str, int]) -> None:
        rules = {rule: count for rule, count in counts.items() if rule != "total"}
        self._total = sum(rules.values())
        self._waiting = Counter(
            {r: n for r, n in rules.items() if not r.endswith("simulate_chunk")}
        )
        if len(self._waiting) < len(rules):
            missing = self._jobs.missing_files.items()
            self._chunks = {file: _START + chunk.seconds for file, chunk in missing}
            self._compiling = _COMPILING if must_compile(self._jobs.study.comparison) else 0

    def _estimate(self, job: Mapping[str, Any]) -> float:
        rule = job["rule_name"]
        if rule.endswith("simulate_chunk"):
            if not self._chunks:
                self._chunks = {
                    file: _START + chunk.seconds for file, chunk in self._jobs.missing_files.items()
                }
            return self._chunks.pop(str(job["output"][0]), _START) + self._compiling
        self._waiting[rule] = max(0, self._waiting[rule] - 1)
        return _seconds_of(rule)

    def seconds_left(self) -> float | None:
        """Returns the estimate, or None where nobody can know.

        That is while chunks depend on a cluster's queue, while the number of replicates is open, and
        once a job has taken far longer than was expected.
        """
        pace = (self._taken + _PRIOR_WEIGHT) / (self._estimated + _PRIOR_WEIGHT)
        now = time.monotonic()
        started = [
            (now - start, pace * estimate) for start, estimate in list(self._running.values())
        ]
        is_overdue = any(spent > _OVERDUE * expected + _PRIOR_WEIGHT for spent, expected in started)
        is_queued = self.on_cluster and bool(self._chunks or self._sent)
        if is_overdue or is_queued or self._jobs.study.undecided or self._done >= self._total:
            return None
        work = [pace * seconds for seconds in list(self._chunks.values())]
        work += [max(1, expected - spent) for spent, expected in started]
        after = pace * sum(count * _seconds_of(rule) for rule, count in list(self._waiting.items()))
        side_by_side = max(sum(work) / self._workers, *work, 1)
        compiling = 0 if started else self._compiling
        return compiling + side_by_side + after / min(self._workers, all_cores())

    @property
    def has_jobs_on_a_cluster(self) -> bool:
        return bool(self._sent)

    @property
    def share_done(self) -> float:
        return self._done / max(1, self._total)

    def count(self) -> str:
        return f"{self._done} of {self._total} jobs are done"


def _seconds_of(rule: str) -> float:
    return next(seconds for part, seconds in _OTHER_JOBS.items() if rule.startswith(part))


def in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{max(5, 5 * round(seconds / 5))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
