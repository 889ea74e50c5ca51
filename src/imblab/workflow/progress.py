"""What a user sees while a study runs, and when it ends."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from imblab.workflow.plan import Plan

_INTERVAL = 10


def watch(plan: Plan, redone: set[str], say: Callable[[str], None]) -> None:
    """Report on the chunks from a thread, which ends when they are done or with Snakemake."""
    start, pairs = time.time(), list(zip(plan.chunk_files, plan.chunks, strict=True))
    costs = {
        file: chunk.seconds for file, chunk in pairs if file in redone or not Path(file).exists()
    }
    old = {file: _changed(file) for file in costs}

    def report() -> None:
        left, since, work_then = set(costs), start, sum(costs.values())
        while left:
            first = len(left) == len(costs)
            time.sleep(_INTERVAL / 5 if first else _INTERVAL)
            if done := {file for file in left if _changed(file) not in (None, old[file])}:
                left -= done
                work_left = sum(costs[file] for file in left)
                seconds = (time.time() - since) * work_left / (work_then - work_left)
                say(_progress_line(len(pairs) - len(left), len(pairs), seconds, first))
                if first:
                    # The first chunks waited for the queue or the compiler, and the rest will not.
                    since, work_then = time.time(), work_left

    threading.Thread(target=report, daemon=True).start()


def _changed(file: str) -> int | None:
    try:
        return Path(file).stat().st_mtime_ns
    except OSError:
        return None


def _progress_line(done: int, total: int, seconds: float, first: bool) -> str:
    left = f"{seconds:.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
    left = f"{seconds / 3600:.1f} h" if seconds > 5400 else left
    outlook = f", {'probably under' if first else 'about'} {left} left" * (done < total)
    return f"imblab: {done} of {total} chunks are done{outlook}."


def closing_words(plan: Plan) -> str:
    """The verdict, but only where it is about the replicates as they now are."""
    outdir, lines = plan.study.outdir, []

    def current(name: str) -> bool:
        return (_changed(plan.path(name)) or 0) >= (
            _changed(plan.path("replicates.parquet")) or 1e30
        )

    if current("reproduction.csv"):
        from imblab.results.agreement import verdict
        from imblab.results.summaries import read_summary

        lines.append(verdict(read_summary(plan.study, "reproduction")))
    lines.append(
        f"The results are in {outdir}" + (": open report.html." if current("report.html") else ".")
    )
    return "\n".join(lines)
