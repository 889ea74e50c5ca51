"""What a job's log records for later runs: how the job ended, and how long its fits took.

Beside the lines for a reader, a log has lines of JSON. Only those are read back.
"""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import TypedDict, Unpack

_MARK = "Record: "
_EXIT_CODE = re.compile(r"^Exit code (\d+)", re.MULTILINE)
"""The line that the rule's shell adds, since a job that is killed can record nothing."""

_KILLED = 137


class JobRecord(TypedDict, total=False):
    """The facts in one job's log."""

    is_finished: bool
    cpu_seconds: float
    megabytes: float
    cause: str
    """Why the job failed."""

    slurm_job: str
    """The number of the Slurm job whose failure that is."""

    fitted_replicates: int
    fitting_seconds: float


def record_line(**facts: Unpack[JobRecord]) -> str:
    return _MARK + json.dumps(facts, ensure_ascii=False)


def failure_lines(cause: str) -> str:
    """Returns the lines with which a log ends where its job failed."""
    return f"Failed: {cause}\n{record_line(cause=cause)}"


def read_record(log: Path) -> JobRecord:
    """Returns all that the log records. A job that was killed gets its exit code as the cause."""
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    record = JobRecord()
    for line in text.split("\n"):
        # A full disk can cut a line short.
        with suppress(ValueError):
            record.update(json.loads(line.removeprefix(_MARK)) if line.startswith(_MARK) else {})
    record = record or _of_an_earlier_version(text)
    if "cause" not in record and (code := _EXIT_CODE.search(text)):
        record["cause"] = f"it ended with exit code {code[1]}. See {log}."
        if int(code[1]) == _KILLED:
            record["cause"] = "it was killed (signal 9), as happens when memory runs out."
    return record


def note_failure(log: Path, message: str) -> None:
    """Adds a cause to the log of a job that was refused or ended before it could record its own."""
    if "cause" not in read_record(log):
        append_failure(log, in_plain_words(message))


def in_plain_words(message: str) -> str:
    """Returns Snakemake's message without the command and the general advice that follow it."""
    words = re.split("sbatch call:|For further error details", message)[0].split()
    return f"{' '.join(words).rstrip('.')}."


def append_failure(log: Path, cause: str, slurm_job: str = "") -> None:
    """Adds a cause to a log, where it stands in place of any earlier one."""
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8") as file:
            file.write(f"{failure_lines(cause)}\n{record_line(slurm_job=slurm_job)}\n")


def _of_an_earlier_version(text: str) -> JobRecord:
    """Returns the record of a log from version 1.4 or earlier, which has only sentences."""
    record = JobRecord()
    if re.search("^Finished", text, re.MULTILINE):
        record["is_finished"] = True
    if failure := re.search(r"^Failed: (.*?)(\nExit code|\Z)", text, re.MULTILINE | re.DOTALL):
        record["cause"] = failure[1].strip()
    if fitted := re.search(r"^Fitted (\d+) replicates in ([\d.]+) CPU seconds", text, re.MULTILINE):
        record |= {"fitted_replicates": int(fitted[1]), "fitting_seconds": float(fitted[2])}
    return record
