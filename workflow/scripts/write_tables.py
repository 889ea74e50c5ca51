"""Each table as CSV, Markdown and LaTeX, and the numbers behind the user's own."""

from pathlib import Path
from typing import Any

from imblab.files.writing import write_csv
from imblab.running.runner import study_job
from imblab.study.summaries.cells import read_summaries
from imblab.study.summaries.estimates import all_estimates
from imblab.study.tables import study_tables

snakemake: Any

with study_job(snakemake) as study:
    summaries = read_summaries(snakemake.input)
    tables = study_tables(study, **summaries)
    for path in map(Path, snakemake.output.csv):
        tables[path.stem].write(path)
    if hasattr(snakemake.output, "estimates"):
        write_csv(Path(snakemake.output.estimates), all_estimates(study, summaries))
