"""A run's own dealings with Slurm: the site's time limit, and what its wrappers have to say."""

import atexit
import os
import re
import shlex
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from imblab.running.slurm import words, wrappers
from imblab.running.slurm.exchange import in_one_line
from imblab.sources import digest

NOISE = ("No SLURM account given, trying to guess", "Unable to guess SLURM account")
"""The plugin's warnings where jobs simply go to the user's default account."""
_ENDING = ("Terminating processes on user request", "Will exit after finishing")
_NOT_SENT = "Job submission failed with exception: "


class Cluster:
    """A run's dealings with Slurm.

    It exists only where Snakemake sends jobs, and Slurm's commands are there.
    """

    @staticmethod
    def is_used(workflow: Any) -> bool:
        """The executor is not known yet when a Snakefile is read, but only a remote one has `nodes`."""
        sbatch = shutil.which("sbatch")
        if not (workflow.resource_settings.nodes and sbatch and shutil.which("squeue")):
            return False
        # Of two studies in one workflow, the first sees to Slurm.
        return not Path(sbatch).parent.name.startswith(wrappers.FOLDER)

    def __init__(self, workflow: Any, outdir: str) -> None:
        self._workflow = workflow
        self._said = set[str]()
        # Inside a job, the plugin would drop SLURM_CONF along with that job's own variables.
        own_job = os.environ.get("SLURM_JOB_ID", "")
        if own_job:
            for name in [name for name in os.environ if re.match("SLURM_(?!CONF|CLUSTERS)", name)]:
                del os.environ[name]
        Path(".snakemake").mkdir(exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=wrappers.FOLDER, dir=".snakemake")).resolve()
        mark = digest(str(Path(outdir).expanduser().resolve()))
        self._exchange = wrappers.install(folder, mark, own_job=own_job)
        atexit.register(self.close)

    def close(self) -> None:
        shutil.rmtree(self._exchange.folder, ignore_errors=True)

    def time_limit(self) -> int | None:
        """Returns the time limit of the partition that the chunks go to, in minutes.

        The shortest, if they may go to several.
        """
        if not shutil.which("sinfo"):
            return None
        done = self._exchange.call("sinfo", "--all", "--noheader", "--format=%P|%l")
        wanted = self._partitions()
        limits = [
            _minutes(limit)
            for name, _, limit in (line.partition("|") for line in done.stdout.splitlines())
            if (name.rstrip("*") in wanted if wanted else name.endswith("*"))
        ]
        return min(filter(None, limits), default=None)

    def _partitions(self) -> list[str]:
        settings = self._workflow.resource_settings
        of_chunks = [
            r for rule, r in settings.overwrite_resources.items() if rule.endswith("simulate_chunk")
        ]
        chosen, default = (
            next(
                (_as_given(one["slurm_partition"]) for one in given if "slurm_partition" in one), ""
            )
            for given in (of_chunks, [settings.default_resources or {}])
        )
        return re.findall(r"[^,'\"]+", chosen or os.environ.get("SBATCH_PARTITION") or default)

    def begin(self, say: Callable[[str], None], max_wait: float) -> None:
        self._exchange.put("run", self._exchange.get("run") | {"max_wait": max_wait})
        arrays = getattr(self._workflow.executor_settings, "array_jobs", None) or ""
        if re.search(r"\ball\b|simulate_chunk", arrays):
            sys.exit(
                "Error: --slurm-array-jobs cannot be used for the chunks, since the plugin can give one "
                "task another's chunk. Leave it out. For fewer jobs, raise chunk_size."
            )
        threading.Thread(target=self._listen, args=[say], daemon=True).start()

    def _listen(self, say: Callable[[str], None]) -> None:
        while True:
            for topic, text in self._exchange.get("news", {}).items():
                if topic not in self._said:
                    self._said.add(topic)
                    say(text)
            if cause := self._exchange.stopped:
                try:
                    # Unlike an interruption, this lets the jobs that run finish their chunks.
                    self._workflow.scheduler.executor_error_callback(WorkflowError(cause))
                except (AttributeError, TypeError):
                    say(cause)
                    os.kill(os.getpid(), signal.SIGTERM)
                return
            time.sleep(0.2)

    def note(self, message: str) -> None:
        """Follow what Snakemake logs."""
        if message.startswith(_ENDING):
            self._exchange.stop("")
        elif message.startswith(_NOT_SENT):
            refusal = in_one_line(message.removeprefix(_NOT_SENT))
            self._exchange.stop(f"A job could not be sent: {refusal}. {words.way_out(refusal)}")

    @property
    def has_stopped(self) -> bool:
        return self._exchange.stopped is not None

    def queue(self) -> str:
        return self._exchange.get("queue", "")


def _as_given(resource: Any) -> str:
    return str(getattr(resource, "raw", None) or getattr(resource, "value", resource))


def _minutes(limit: str) -> int | None:
    """Returns the minutes in Slurm's days-hours:minutes:seconds, of which the first two may be left out."""
    found = re.fullmatch(r"(?:(\d+)-)?(?:(\d+):)?(\d+):\d+", limit.strip())
    return 1440 * int(found[1] or 0) + 60 * int(found[2] or 0) + int(found[3]) if found else None


def make_path_shell_safe() -> None:
    """Snakemake does not quote Python's path in the command of a cluster job. So a Python whose path
    has spaces or the like is reached through PATH, which jobs inherit.
    """
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name
