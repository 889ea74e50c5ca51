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
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError

from imblab.running.internals import Internals, Part
from imblab.running.job_log import append_failure, in_plain_words, read_record
from imblab.running.slurm import words, wrappers
from imblab.running.slurm.endings import exceeded_limit
from imblab.running.slurm.time_limits import Placement, time_limit
from imblab.sources import digest

NOISE = ("No SLURM account given, trying to guess", "Unable to guess SLURM account")
"""The plugin's warnings where jobs simply go to the user's default account."""
_ENDING = ("Terminating processes on user request", "Will exit after finishing")
_NO_REASON = "Detailed failure reason unavailable (status command is not 'sacct')."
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

    def __init__(self, workflow: Any, internals: Internals, outdir: str) -> None:
        self._workflow = workflow
        self._internals = internals
        self._resources: dict[int, dict[str, Any]] = {}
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
        # Without the wrappers, a last attempt to cancel would reach the real scancel.
        if not self._exchange.get("left"):
            shutil.rmtree(self._exchange.folder, ignore_errors=True)

    def leave_the_jobs(self) -> None:
        """Keeps Snakemake from cancelling its jobs, as it does when a signal breaks one of its commands."""
        self._exchange.put("left", True)

    def time_limit(self) -> int | None:
        """Returns the minutes that a chunk's job may ask for, if Slurm has a limit."""
        partitions = re.findall(r"[^,'\"]+", self._resource("slurm_partition", "SBATCH_PARTITION"))
        account = self._resource("slurm_account", "SBATCH_ACCOUNT")
        qos = self._qos_flag() or self._resource("qos", "") or os.environ.get("SBATCH_QOS", "")
        return time_limit(
            self._exchange, Placement(partitions, account.strip("'\""), qos.strip("'\""))
        )

    def _qos_flag(self) -> str:
        """Returns --slurm-qos. The plugin's settings are not known yet when a Snakefile is read."""
        if "snakemake" not in sys.argv[0]:
            return ""
        try:
            from snakemake.cli import parse_args

            given = parse_args(sys.argv[1:])[1].slurm_qos
            return given if isinstance(given, str) else ""
        except (ImportError, AttributeError, TypeError):
            self._internals.tell_of_loss(
                "cli.parse_args", "the time limit of --slurm-qos is not read"
            )
            return ""

    def _resource(self, name: str, variable: str) -> str:
        """Returns the chunks' resource of this name: as set for them, by the variable, or by default."""
        settings = self._workflow.resource_settings
        of_chunks = [
            r for rule, r in settings.overwrite_resources.items() if rule.endswith("simulate_chunk")
        ]
        chosen, default = (
            next((_as_given(one[name]) for one in given if name in one), "")
            for given in (of_chunks, [settings.default_resources or {}])
        )
        return chosen or os.environ.get(variable) or default

    def begin(self, say: Callable[[str], None], max_wait: float) -> None:
        self._exchange.put("run", self._exchange.get("run") | {"max_wait": max_wait})
        is_the_plugin = "plugin_slurm" in type(self._workflow.executor_settings).__module__
        arrays = (is_the_plugin and self._internals.get(Part.ARRAYS)) or ""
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
                if stop := self._internals.get(Part.STOP):
                    # Unlike an interruption, this lets the jobs that run finish their chunks.
                    stop(WorkflowError(cause))
                else:
                    say(cause)
                    os.kill(os.getpid(), signal.SIGTERM)
                return
            time.sleep(0.2)

    def note(self, event: object, details: Mapping[str, Any]) -> None:
        """Follows one of Snakemake's log records."""
        message = str(details.get("rule_msg") or details["msg"])
        if event == "job_info":
            self._resources[details["jobid"]] = dict(details["resources"].items())
        elif message.startswith(_ENDING):
            self._exchange.stop("")
        elif message.startswith(_NOT_SENT):
            refusal = in_plain_words(message.removeprefix(_NOT_SENT))
            self._exchange.stop(f"A job could not be sent: {refusal} {words.way_out(refusal)}")

    def note_failure(self, log: Path, error: Mapping[str, Any]) -> None:
        """Writes into a job's log why its last attempt failed. `error` is Snakemake's record of that."""
        number = str(error["aux"].get("external_jobid", ""))
        slurms_logs = [
            Path(path) for path in error["log"] if path and Path(path).name == f"{number}.log"
        ]
        texts = [path.read_text(errors="replace") for path in slurms_logs if path.is_file()]
        limit = exceeded_limit(
            " ".join([error["rule_msg"], *texts]), self._resources.get(error["jobid"], {})
        )
        record = read_record(log)
        # A log that is marked already is an earlier attempt's, since this one never began its own.
        own = "" if "slurm_job" in record else record.get("cause", "")
        if limit:
            cause = f"Slurm's job {number} {limit}"
        elif held := self._exchange.get("held", {}).get(number):
            cause = f"Slurm held job {number} ({held}), so it was cancelled."
        else:
            places = "".join(
                f" Slurm's own log is {path}." for path in slurms_logs if path.is_file()
            )
            cause = own or in_plain_words(error["rule_msg"].replace(_NO_REASON, "")) + places
        append_failure(log, cause, number)

    @property
    def has_stopped(self) -> bool:
        return self._exchange.stopped is not None

    def queue(self) -> str:
        return self._exchange.get("queue", "")


def _as_given(resource: Any) -> str:
    return str(resource.raw or resource.value)


def make_path_shell_safe() -> None:
    """Snakemake does not quote Python's path in the command of a cluster job. So a Python whose path
    has spaces or the like is reached through PATH, which jobs inherit.
    """
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name
