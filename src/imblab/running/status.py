"""`imblab status` and `imblab prune`: what is stored, what is missing, and why."""

import re
import shutil
from collections import Counter
from pathlib import Path

from imblab.errors import InputError
from imblab.running.files import SET_ASIDE
from imblab.running.job import FAILED, FINISHED
from imblab.running.jobs import Jobs
from imblab.store.inventory import Inventory
from imblab.study.chunks import Chunk

_MOST_LINES = 10


def reasons_to_redo(stored: Inventory) -> list[str]:
    """Why a run is about to compute what it once had."""
    lines = [f"{path} is {defect}. It will be redone." for path, defect in stored.damaged.items()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [
            f"So will {len(lines) - _MOST_LINES} more, which imblab status lists."
        ]
    for reason, count in stored.redone.most_common(_MOST_LINES):
        lines.append(
            f"The results in {_counted(count, 'stored chunk')} will be computed anew: {reason}."
        )
    if stored.redone:
        lines.append("The stale chunks are kept, and going back to their config computes nothing.")
    return lines


def status(jobs: Jobs) -> str:
    outdir, stored = jobs.study.outdir, jobs.stored
    counts = Counter(done=len(stored.parts), missing=0, failed=0)
    details = [f"failed: {path}: {defect}" for path, defect in stored.damaged.items()]
    for chunk in stored.missing:
        state, cause = _state(chunk, outdir, stored)
        counts[state] += 1
        if cause:
            details.append(f"{state}: {chunk.path(outdir)}: {cause}")
    tally = ", ".join(f"{count} {state}" for state, count in counts.items())
    lines = [f"{counts.total()} chunks in {outdir}: {tally}.", *details]
    lines += [f"To be computed anew: {reason}." for reason in stored.redone]
    if aside := _set_aside(jobs):
        lines.append(
            f"Set aside: {_amount(list(aside))}. To remove them: imblab prune --outdir '{outdir}'"
        )
        for reason in dict.fromkeys(aside.values()):
            lines.append(
                f"  {_amount([path for path in aside if aside[path] == reason])}: {reason}"
            )
    return "\n".join(lines)


def prune(jobs: Jobs, *, force: bool) -> str:
    outdir, aside = jobs.study.outdir, list(_set_aside(jobs))
    if not aside:
        return f"Nothing is set aside in {outdir}."
    if jobs.stored.missing and not force:
        raise InputError(
            f"The study in {outdir} is not complete, so its config may be a slip, and what is set "
            "aside may be the results that you want. Finish the study, or add --force."
        )
    amount = _amount(aside)
    for path in aside:
        path.unlink()
    shutil.rmtree(outdir / SET_ASIDE, ignore_errors=True)
    return f"Removed {amount}."


def _set_aside(jobs: Jobs) -> dict[Path, str]:
    outdir = jobs.study.outdir
    outputs = [path for path in outdir.glob(f"{SET_ASIDE}/**/*") if path.is_file()]
    return (
        jobs.stored.set_aside
        | dict.fromkeys(outdir.glob("chunks/*/*/*.rejected"), "damaged")
        | dict.fromkeys(outputs, "tables and figures that the study does not make")
    )


def _amount(paths: list[Path]) -> str:
    size = sum(path.stat().st_size for path in paths)
    shown = f"{size / 1e6:,.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"
    return f"{_counted(len(paths), 'file')} ({shown})"


def _counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _state(chunk: Chunk, outdir: Path, stored: Inventory) -> tuple[str, str]:
    path, log = chunk.path(outdir), chunk.log(outdir)
    bounds = f"{chunk.first:06}-"
    if any(p.parent == path.parent and p.name.startswith(bounds) for p in stored.damaged):
        return "failed", ""
    if not log.exists():
        return "missing", ""
    if cause := cause_in(log):
        return "failed", cause
    text = log.read_text(encoding="utf-8", errors="replace")
    if re.search(f"^{FINISHED}", text, re.MULTILINE):
        if path.with_suffix(".rejected").exists():
            return "failed", "the merge rejected it, and logs/merge.log says why."
        return "missing", ""
    if not text:
        return "unfinished", "its log is empty. It is starting, or the disk was full."
    return "unfinished", "it is running, or was killed along with its shell or its node."


def cause_in(log: Path) -> str | None:
    """Why a job failed, if its log says so."""
    text = log.read_text(encoding="utf-8", errors="replace") if log.is_file() else ""
    if failure := re.search(f"^{FAILED}(.*?)(\nExit code|\\Z)", text, re.MULTILINE | re.DOTALL):
        return failure[1].strip()
    if not (code := re.search(r"^Exit code (\d+)", text, re.MULTILINE)):
        return None
    if code[1] == "137":
        return "it was killed (signal 9), as happens when memory runs out."
    return f"it ended with exit code {code[1]}. See {log}."
