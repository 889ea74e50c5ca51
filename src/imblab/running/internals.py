"""The private parts of Snakemake that imblab uses, with what is lost without each."""

from collections.abc import Callable
from enum import Enum
from typing import Any

from imblab.running.record import versions


class Part(Enum):
    """An attribute of Snakemake's workflow, and what a run lacks if a version of Snakemake has moved it."""

    IS_MAIN = (
        "modifier.is_main_snakefile",
        "the study is taken for a module, and shows no progress line",
    )
    DRY_RUN = "output_settings.dryrun", "a dry run gives no estimate of the CPU time"
    VERBOSE = "output_settings.verbose", "--verbose does not show each job"
    COMMANDS = "output_settings.printshellcmds", "-p does not show each job"
    QUIET = "output_settings.quiet", "--quiet does not hide the progress line"
    STOP = (
        "scheduler.executor_error_callback",
        "a refusal by Slurm ends the run without waiting for its jobs",
    )
    UNLOCK = "persistence.unlock", "a run that gets SIGTERM must be followed by snakemake --unlock"
    ARRAYS = "executor_settings.array_jobs", "--slurm-array-jobs is not refused, so do not use it"


class Internals:
    """Gives the private parts of a workflow, and says once of each that is missing what is lost."""

    def __init__(self, workflow: Any, say: Callable[[str], None]) -> None:
        self._workflow = workflow
        self._say = say
        self._lost = set[str]()

    def get(self, part: Part) -> Any:
        """Returns the part, or None if Snakemake has not made its owner yet, or this version lacks it."""
        path, loss = part.value
        owner, _, name = path.partition(".")
        try:
            found = getattr(self._workflow, owner)
            return None if found is None else getattr(found, name)
        except AttributeError:
            self.tell_of_loss(path, loss)
            return None

    def tell_of_loss(self, name: str, loss: str) -> None:
        if name not in self._lost:
            self._lost.add(name)
            version = versions().get("snakemake", "")
            self._say(f'imblab does not find "{name}" in Snakemake {version}, so {loss}.')
