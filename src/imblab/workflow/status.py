"""`imblab status`: how many chunks are done, missing or failed, and why."""

import re
from collections import Counter
from pathlib import Path

from imblab.workflow.job import FAILED, FINISHED
from imblab.workflow.plan import Plan


def status(plan: Plan) -> str:
    outdir, defects = plan.study.outdir, plan.defective_chunks()
    counts: Counter[str] = Counter()
    details = []
    for chunk in plan.chunks:
        path = chunk.path(outdir)
        if str(path) in defects:
            state, cause = "failed", defects[str(path)]
        elif path.exists():
            state, cause = "done", ""
        else:
            state, cause = _from_log(chunk.log(outdir), path)
        counts[state] += 1
        if cause:
            details.append(f"{state}: {path}: {cause}")
    states = ["done", "missing", "failed", *(["unfinished"] if counts["unfinished"] else [])]
    tally = ", ".join(f"{counts[state]} {state}" for state in states)
    return "\n".join([f"{len(plan.chunks)} chunks in {outdir}: {tally}.", *details])


def _from_log(log: Path, chunk: Path) -> tuple[str, str]:
    if not log.exists():
        return "missing", ""
    text = log.read_text(encoding="utf-8", errors="replace")
    if failure := re.search(f"^{FAILED}(.*)", text, re.MULTILINE):
        return "failed", failure[1]
    if code := re.search(r"^Exit code (\d+)", text, re.MULTILINE):
        if code[1] == "137":
            return "failed", "it was killed (signal 9), as happens when memory runs out."
        return "failed", f"it ended with exit code {code[1]}. See {log}."
    if re.search(f"^{FINISHED}", text, re.MULTILINE):
        if chunk.with_suffix(".rejected").exists():
            return "failed", "the merge rejected it, and logs/merge.log says why."
        return "missing", ""
    if not text:
        return "unfinished", "its log is empty. It is starting, or the disk was full."
    return "unfinished", "it is running, or was killed along with its shell or its node."
