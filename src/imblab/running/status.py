"""`imblab status`: what is stored, what is missing, and why."""

import shlex
from collections import Counter
from contextlib import suppress
from pathlib import Path

import pyarrow.compute as pc

from imblab.running.job_log import read_record
from imblab.running.jobs import Jobs
from imblab.running.pruning import amount, counted, removable, set_aside
from imblab.store import parquet
from imblab.store.chunks import Chunk
from imblab.store.inventory import Inventory
from imblab.study.columns import FAILURE_COLUMNS

_MOST_LINES = 10


def reasons_to_redo(stored: Inventory) -> list[str]:
    """Says why a run is about to compute what it once had."""
    lines = [f"{path} is {defect}. It will be redone." for path, defect in stored.damaged.items()]
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES:] = [
            f"So will {len(lines) - _MOST_LINES} more, which imblab status lists."
        ]
    for reason, count in stored.redone.most_common(_MOST_LINES):
        lines.append(
            f"The results in {counted(count, 'stored chunk')} will be computed anew: {reason}."
        )
    lines += [
        f"The fits in {counted(count, 'stored chunk')} will be scored again, and not refitted: {what} is new."
        for what, count in stored.rescored.most_common(_MOST_LINES)
    ]
    if stored.redone:
        lines.append("The stale chunks are kept, and going back to their config computes nothing.")
    return lines


def status(jobs: Jobs) -> str:
    outdir = jobs.study.outdir
    stored = jobs.stored
    counts = Counter(done=len(stored.parts), missing=0, failed=0)
    details = [f"failed: {path}: {defect}" for path, defect in stored.damaged.items()]
    for chunk in stored.missing:
        state, cause = _state(chunk, outdir, stored)
        counts[state] += 1
        if cause:
            details.append(f"{state}: {chunk.path(outdir)}: {cause}")
    tally = ", ".join(f"{count} {state}" for state, count in counts.items())
    lines = [f"{counts.total()} chunks in {outdir}: {tally}.", *details]
    lines += _failed_fits(stored)
    lines += [f"To be computed anew: {reason}." for reason in stored.redone]
    lines += [f"To be scored again, without fitting: {what}." for what in stored.rescored]
    if undecided := jobs.study.undecided:
        lines.append(f"{counted(len(undecided), 'scenario')} may need more replicates.")
    if predictions := [path for path in stored.predictions if path.exists()]:
        lines.append(f"Kept predictions: {amount(predictions)}.")
    if aside := set_aside(jobs):
        first = (
            ""
            if len(removable(jobs)) == len(aside)
            else ", run the workflow with this config, then"
        )
        command = f"imblab prune --outdir {shlex.quote(str(outdir))}"
        lines.append(f"Set aside: {amount(list(aside))}. To remove them{first}: {command}")
        for reason in dict.fromkeys(aside.values()):
            lines.append(f"  {amount([path for path in aside if aside[path] == reason])}: {reason}")
    return "\n".join(lines)


def _failed_fits(stored: Inventory) -> list[str]:
    from imblab.study.summaries.caveats import failed_fits

    keys = ["model", "recalibration", "status", "reason", *FAILURE_COLUMNS]
    failed = []
    fits = Counter[str]()
    for part in stored.parts:
        with suppress(parquet.DefectiveFile):
            rows = parquet.read(part.path, [*keys, "correction", "replicate", "threshold"])
            wanted = pc.field("correction").isin(part.corrections) & pc.field("model").isin(
                part.models
            )
            wanted &= (pc.field("replicate") < part.replicates.stop) & (
                pc.field("threshold") == 0.5
            )
            failed += rows.filter(wanted & (pc.field("status") == "failed")).to_pylist()
            fits.update(dict.fromkeys(part.models, len(part.replicates) * len(part.corrections)))
    lines = failed_fits(failed, fits)
    kept = any(part.tracebacks for part in stored.parts)
    return lines + ["The tracebacks are in report.html, and in the chunks' logs."] * kept


def _state(chunk: Chunk, outdir: Path, stored: Inventory) -> tuple[str, str]:
    path = chunk.path(outdir)
    log = chunk.log(outdir)
    bounds = f"{chunk.first:06}-"
    if any(p.parent == path.parent and p.name.startswith(bounds) for p in stored.damaged):
        return "failed", ""
    if not log.exists():
        return "missing", ""
    record = read_record(log)
    if "cause" in record:
        return "failed", record["cause"]
    if "is_finished" in record:
        if path.with_suffix(".rejected").exists():
            return "failed", "the merge rejected it, and logs/merge.log says why."
        return "missing", ""
    if not log.stat().st_size:
        return "unfinished", "its log is empty. It is starting, or the disk was full."
    return "unfinished", "it is running, or was killed along with its shell or its node."
