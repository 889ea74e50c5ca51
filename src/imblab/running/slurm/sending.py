"""Send one job once: wait for room, outlast an absent controller, and take over a job that exists."""

import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from imblab.running.slurm import words
from imblab.running.slurm.exchange import PATIENCE_MINUTES, Exchange, in_one_line
from imblab.running.slurm.queue import SlurmJob, listed, sent_jobs

_CHUNK = "simulate_chunk_wildcards"
_WRAP = "--wrap="
_TRIES_FOR_AN_UNKNOWN_ERROR = 4
_OR_THE_ACCOUNT = (
    " As this is the run's first job, the cause may instead be a missing account: "
    "name yours in SBATCH_ACCOUNT."
)


class Refused(Exception):
    """The job was not sent, and no later one will be."""


def _with_a_cache(command: str) -> str:
    """Returns a job's shell command, which now keeps its caches elsewhere on a node without a home folder.

    Snakemake needs a cache before it reads the Snakefile, and is told of one in the login node's home.
    """
    usual = '"${XDG_CACHE_HOME:-$HOME/.cache}/snakemake"'
    spare = shlex.quote(str(Path(".snakemake", "cache").resolve()))
    return (
        f"sources=; mkdir -p {usual} 2>/dev/null && test -w {usual} || "
        f"{{ export XDG_CACHE_HOME={spare}; sources=$(mktemp -d); }}; "
        f'{command.rstrip()} ${{sources:+--runtime-source-cache-path "$sources"}}'
    )


class Submission:
    """The sending of one job to Slurm, which is tried again where a refusal will pass."""

    def __init__(self, exchange: Exchange, arguments: Sequence[str], script: str) -> None:
        """`arguments` are the plugin's for `sbatch`. Its comment tells a run's jobs apart."""
        self._exchange = exchange
        self._arguments = [
            _WRAP + _with_a_cache(one.removeprefix(_WRAP)) if one.startswith(_WRAP) else one
            for one in arguments
        ]
        first_line, _, command = script.partition("\n")
        self._script = script and f"{first_line}\n{_with_a_cache(command)}\n"
        self._name = self._option("--job-name")
        self._comment = self._option("--comment")
        in_variables = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
        self._cluster = self._option("--clusters") or in_variables
        if _CHUNK in self._comment:
            # With the study's mark, a later run knows the job too.
            self._comment += exchange.get("run")["mark"]
            self._arguments[self._arguments.index("--comment") + 1] = self._comment

    def _option(self, flag: str) -> str:
        return self._arguments[self._arguments.index(flag) + 1] if flag in self._arguments else ""

    def send(self) -> SlurmJob:
        """The plugin sends from two threads. They take turns, so that a refusal is met only once."""
        with self._exchange.turn():
            job = self._sent()
            self._exchange.put("sent", [*self._exchange.get("sent", []), job])
            return job

    def _sent(self) -> SlurmJob:
        exchange = self._exchange
        waited = 0
        answer = "squeue fails"
        refusals: list[words.Refusal] = []
        pauses = exchange.pauses()
        may_exist = self._may_be_inherited()
        while not exchange.run_has_ended():
            jobs = listed(exchange, self._cluster) if may_exist else []
            if found := next(filter(self._is_this_job, jobs or ()), None):
                return found
            if jobs is not None:
                done = exchange.call("sbatch", *self._arguments, script=self._script)
                if not done.returncode:
                    return self._job_in(done.stdout)
                answer = in_one_line(done.stderr)
                refusals.append(words.kind_of_refusal(answer))
                may_exist = refusals[-1] is not words.Refusal.FULL
                self._react(answer, refusals)
            is_full = refusals[-1:] == [words.Refusal.FULL]
            waited = 0 if is_full and self._has_room_ahead() else waited
            waited += next(pauses, 0)
            if waited > exchange.patience:
                exchange.stop(
                    f"Slurm took no job for {PATIENCE_MINUTES} minutes: {answer}. Type the same command "
                    f"again when it does.{self._other_cause() * is_full}"
                )
        raise Refused(exchange.stopped or "The run has ended.")

    def _react(self, answer: str, refusals: list[words.Refusal]) -> None:
        """Tell the user of the last refusal, or stop the run for it."""
        last = refusals[-1]
        if last is words.Refusal.FULL:
            text = f"Slurm takes no more jobs for now, so the rest wait for room ({answer})."
            self._exchange.tell("full", text + self._other_cause())
        elif last is words.Refusal.PASSING:
            self._exchange.tell_of_absence(answer)
        elif last is words.Refusal.PERMANENT or refusals.count(last) == _TRIES_FOR_AN_UNKNOWN_ERROR:
            self._exchange.stop(f"Slurm refused a job: {answer}. {words.way_out(answer)}")

    def _other_cause(self) -> str:
        return "" if sent_jobs(self._exchange) else _OR_THE_ACCOUNT

    def _has_room_ahead(self) -> bool:
        """Whether some job's end will make room. Snakemake's own does not end while it waits."""
        own = self._exchange.get("run")["own_job"]
        return any(
            job.will_end and job.number != own
            for job in listed(self._exchange, self._cluster) or ()
        )

    def _may_be_inherited(self) -> bool:
        """A run that was killed leaves its jobs. One look at the queue serves all of this run's."""
        inherited = self._exchange.get("inherited")
        if inherited is None:
            jobs = listed(self._exchange, self._cluster)
            inherited = [job.comment for job in jobs or () if job.is_alive]
            if jobs is not None:
                self._exchange.put("inherited", inherited)
        return _CHUNK in self._comment and self._comment in inherited

    def _is_this_job(self, job: SlurmJob) -> bool:
        """Whether a queued job is the one being sent, and not an earlier attempt."""
        known = job.number in {one.number for one in sent_jobs(self._exchange)}
        ours = job.name == self._name or (job.is_alive and _CHUNK in self._comment)
        return job.comment == self._comment and ours and not known

    def _job_in(self, answer: str) -> SlurmJob:
        """A site's own `sbatch` may print more than the job's number."""
        found = re.search(r"^(\d+)(?:;(\S+))?$", answer, re.MULTILINE)
        found = found or re.search(r"job (\d+)(?: on cluster (\S+))?", answer)
        if not found:
            self._exchange.stop(f"sbatch named no job, but said: {in_one_line(answer)}.")
            raise Refused(self._exchange.stopped)
        return SlurmJob(found[1], "PENDING", name=self._name, cluster=found[2] or self._cluster)
