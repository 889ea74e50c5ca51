"""The folder in which a run and its wrappers of Slurm's commands leave word for each other."""

import json
import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from imblab.files.writing import write_text
from imblab.running.slurm import words

PATIENCE_MINUTES = 30
"""How long a command is tried again while Slurm's controller is away."""
_LONGEST_PAUSE = 60


class Exchange:
    """The files through which a run and its wrappers of Slurm's commands pass messages."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, name: str, default: Any = None) -> Any:
        with suppress(OSError, ValueError):
            return json.loads((self.folder / f"{name}.json").read_bytes())
        return default

    def put(self, name: str, value: Any) -> None:
        write_text(self.folder / f"{name}.json", json.dumps(value))

    def tell(self, topic: str, text: str) -> None:
        """The user hears of each topic once."""
        self.put("news", {topic: text} | self.get("news", {}))

    def stop(self, cause: str) -> None:
        """Stops the run, so that no further job is sent. The first cause stands."""
        if self.stopped is None:
            self.put("stop", cause)

    @property
    def stopped(self) -> str | None:
        return self.get("stop")

    def run_has_ended(self) -> bool:
        run = self.get("run")
        return not (run and _is_alive(run["process"])) or self.stopped is not None

    def pauses(self) -> Iterator[int]:
        """Wait for longer and longer, and yield the seconds of each pause. It ends when the run does."""
        pause = 1
        while True:
            for _ in range(pause):
                time.sleep(1 / self.get("run", {}).get("clock_speed", 1))
                if self.run_has_ended():
                    return
            yield pause
            pause = min(2 * pause, _LONGEST_PAUSE)

    @property
    def patience(self) -> float:
        """The seconds for which a command is tried again."""
        return self.get("run", {}).get("patience", 0)

    def tell_of_absence(self, answer: str) -> None:
        text = f"Slurm does not answer, or is busy ({answer})."
        self.tell("away", f"{text} imblab tries again for {PATIENCE_MINUTES} minutes.")

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Lets one wrapper run at a time. A link is the lock, since Lustre may have no `flock`."""
        link = self.folder / "turn"
        while True:
            with suppress(FileExistsError):
                link.symlink_to(str(os.getpid()))
                break
            with suppress(FileNotFoundError):
                if not _is_alive(int(link.readlink().name)):
                    link.unlink()
            time.sleep(0.05)
        try:
            yield
        finally:
            link.unlink(missing_ok=True)

    def call(
        self, name: str, *arguments: str, script: str = ""
    ) -> subprocess.CompletedProcess[str]:
        """Runs Slurm's real command. Variables such as SQUEUE_PARTITION would hide jobs from it."""
        variables = {
            key: text for key, text in os.environ.items() if not re.match("SQUEUE_|SCANCEL_", key)
        }
        # Only sbatch reads SBATCH_CLUSTERS. The others must ask the cluster that the jobs go to.
        if clusters := variables.get("SBATCH_CLUSTERS"):
            variables["SLURM_CLUSTERS"] = clusters
        command = [self.get("run")["programs"].get(name, name), *arguments]
        return subprocess.run(command, input=script, capture_output=True, text=True, env=variables)

    def answer(self, name: str, *arguments: str) -> str:
        """Returns what a command prints, or nothing where the site lacks it or it fails."""
        done = self.call(name, *arguments) if shutil.which(name) else None
        return done.stdout if done and not done.returncode else ""

    def call_patiently(
        self, name: str, arguments: Sequence[str]
    ) -> subprocess.CompletedProcess[str]:
        pauses = self.pauses()
        waited = 0.0
        while (done := self.call(name, *arguments)).returncode:
            if words.kind_of_refusal(done.stderr) is not words.Refusal.PASSING:
                break
            self.tell_of_absence(in_one_line(done.stderr))
            waited = waited + next(pauses, float("inf"))
            if waited > self.patience:
                break
        return done


def in_one_line(text: str) -> str:
    return " ".join(text.split()).rstrip(".")


def _is_alive(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError:
        return False
    return True
