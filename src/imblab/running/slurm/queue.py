"""Which of a run's jobs Slurm has, in states that Snakemake's plugin acts on."""

import getpass
import time
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from imblab.running.slurm import words
from imblab.running.slurm.exchange import Exchange

_EVERY_JOB = (
    "--states=all",
    "--all",
    "--array",
    "--federation",
    "--noheader",
    "--format=%i|%T|%r|%j|%k",
)
"""Plain `squeue` leaves out hidden partitions and other clusters of a federation."""
_GONE = "UNKNOWN"
"""The plugin then looks for the job's output, and retries the job if that is missing."""


class SlurmJob(NamedTuple):
    """A job as `squeue` or `sacct` lists it."""

    number: str
    state: str
    reason: str = ""
    name: str = ""
    comment: str = ""
    cluster: str = ""

    @property
    def is_alive(self) -> bool:
        return self.state in words.WAITING + words.RUNNING

    @property
    def wait(self) -> words.Wait | None:
        """The kind of wait that the job is in, or None unless it is waiting."""
        if self.state in words.HELD:
            return words.Wait.HELD
        return words.kind_of_wait(self.reason) if self.state in words.WAITING else None

    @property
    def will_end(self) -> bool:
        """A job that depends on another may be waiting for this very run."""
        return self.state in words.RUNNING or (
            self.wait is words.Wait.ORDINARY and self.reason != "Dependency"
        )

    @property
    def as_sbatch_names_it(self) -> str:
        return f"{self.number};{self.cluster}".rstrip(";")


def listed(exchange: Exchange, clusters: str, *selection: str) -> list[SlurmJob] | None:
    """Returns the jobs that `squeue` lists, by default the user's.

    None where `squeue` gave no answer. `clusters` may list several.
    """
    jobs = []
    for cluster in clusters.split(","):
        selected = selection or [f"--user={getpass.getuser()}"]
        done = exchange.call("squeue", *_EVERY_JOB, *_on(cluster), *selected)
        if done.returncode:
            return None
        jobs += [job._replace(cluster=cluster) for job in _jobs(done.stdout)]
    return jobs


def sent_jobs(exchange: Exchange) -> list[SlurmJob]:
    return [SlurmJob(*job) for job in exchange.get("sent", [])]


def cancel(exchange: Exchange, jobs: Sequence[SlurmJob]) -> None:
    """Cancels the jobs, each on its own cluster, since another job of the user's may have its number
    elsewhere.
    """
    for cluster in {job.cluster for job in jobs}:
        exchange.call(
            "scancel", *_on(cluster), *(job.number for job in jobs if job.cluster == cluster)
        )


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _jobs(text: str) -> list[SlurmJob]:
    """A job that its own cluster lists comes after its revoked copies."""
    jobs = [
        SlurmJob(*map(str.strip, line.split("|", 4))) for line in text.splitlines() if "|" in line
    ]
    return sorted(jobs, key=lambda job: job.state != words.ELSEWHERE)


def states(exchange: Exchange, run: str, sacct: Sequence[str] | None) -> dict[str, str] | None:
    """Returns the state of each job.

    `sacct` has the arguments with which to ask that too. None if nothing answered.
    """
    # This is read first, so that a job which is sent in between is not taken for gone.
    sent = sent_jobs(exchange)
    names = ",".join(sorted({run, *(job.name for job in sent)}))
    answered = False
    found: dict[str, str] = {}
    queued: dict[str, SlurmJob] = {}
    for cluster in {job.cluster for job in sent} or {""}:
        jobs = listed(exchange, cluster, "--name", names)
        if jobs is not None:
            answered = True
            found |= {job.number: _GONE for job in sent if job.cluster == cluster}
            queued |= {job.number: job for job in jobs}
    if sacct is not None and not (done := exchange.call("sacct", *sacct)).returncode:
        answered = True
        found |= {job.number: job.state.partition(" ")[0] for job in _jobs(done.stdout)}
    ours = [queued[job.number] for job in sent if job.number in queued]
    if answered:
        _review(exchange, ours, len(sent))
    found |= {number: job.state for number, job in queued.items()}
    held = [job for job in ours if job.wait is words.Wait.HELD]
    if held:
        reasons = {job.number: job.state if job.state in words.HELD else job.reason for job in held}
        exchange.put("held", exchange.get("held", {}) | reasons)
    cancel(exchange, held)
    found |= {job.number: "FAILED" for job in held}
    renamed = dict.fromkeys(words.ENDED_BADLY, "FAILED") | {words.ELSEWHERE: "RUNNING"}
    return (
        {number: renamed.get(state, state) for number, state in found.items()} if answered else None
    )


def _review(exchange: Exchange, jobs: list[SlurmJob], sent: int) -> None:
    """Count them for the progress display, and stop the run where waiting will not help."""
    waiting = [job for job in jobs if job.wait]
    running = sum(job.state in words.RUNNING for job in jobs)
    reasons = Counter(job.reason for job in waiting if job.reason not in ("", "None"))
    text = f"Slurm runs {running}, and has {len(waiting)} waiting"
    exchange.put("queue", f"{text} ({reasons.most_common(1)[0][0]})." if reasons else f"{text}.")

    stuck = [job for job in waiting if job.wait is words.Wait.PERMANENT]
    doubtful = [job for job in waiting if job.wait is words.Wait.UNKNOWN]
    limit = exchange.get("run")["max_wait"]
    for job in doubtful:
        exchange.tell(
            job.reason,
            f'Job {job.number} waits for the reason "{job.reason}", which may not pass. The run stops if '
            f'none of its jobs runs for {limit:g} minutes, as "max_wait" says.',
        )
    stalled = _minutes_stalled(exchange, bool(doubtful and not running), sent - len(waiting))
    if stuck:
        fault = f"Slurm will never start job {stuck[0].number}"
    elif stalled > limit:
        stuck = doubtful
        fault = f"No job has run for {limit:g} minutes, and job {stuck[0].number} still waits"
    else:
        return
    # The next run would take them over, with the settings that keep them waiting.
    cancel(exchange, stuck)
    exchange.stop(f"{fault}, for the reason {stuck[0].reason}. {words.way_out(stuck[0].reason)}")


def _minutes_stalled(exchange: Exchange, is_stalled: bool, started: int) -> float:
    """The count of jobs that have `started` shows one that ran between two looks at the queue."""
    since, started_then = exchange.get("stalled") or (time.time(), started)
    if started != started_then or not is_stalled:
        since = time.time()
    exchange.put("stalled", [since, started] if is_stalled else None)
    return (time.time() - since) / 60 if is_stalled else 0.0
