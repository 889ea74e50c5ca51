"""The study's findings, design and results on one page."""

from imblab.files.writing import write_text
from imblab.running.record import versions
from imblab.running.runner import Job
from imblab.store import parquet
from imblab.study.report import study_report
from imblab.study.summaries.cells import read_summary


def main(job: Job) -> None:
    pictures = {path.stem: path for path in job.input.pop("pictures")}
    replicates = job.input.pop("replicates", job.study.outdir / "replicates.parquet")
    tracebacks = parquet.header(replicates).get("tracebacks", {})
    summaries = {name: read_summary(path) for name, path in job.input.items()}
    write_text(
        job.output["report"], study_report(job.study, pictures, versions(), tracebacks, **summaries)
    )
