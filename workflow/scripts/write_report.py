"""The study's findings, design and results on one page."""

from pathlib import Path
from typing import Any

from imblab.files.writing import write_text
from imblab.running.record import versions
from imblab.running.runner import study_job
from imblab.store import parquet
from imblab.study.report import study_report
from imblab.study.summaries.cells import read_summaries

snakemake: Any

with study_job(snakemake) as study:
    pictures = {path.stem: path for path in map(Path, snakemake.input.pictures)}
    tracebacks = parquet.header(Path(snakemake.input.replicates)).get("tracebacks", {})
    summaries = read_summaries(snakemake.input)
    write_text(
        Path(snakemake.output.report),
        study_report(study, pictures, versions(), tracebacks, **summaries),
    )
