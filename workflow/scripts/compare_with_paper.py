"""Each published number beside ours."""

from pathlib import Path
from typing import Any

from imblab.files.writing import write_csv
from imblab.running.runner import study_job
from imblab.study.summaries.agreement import reproduction
from imblab.study.summaries.cells import read_summaries

snakemake: Any

with study_job(snakemake) as study:
    summaries = read_summaries(snakemake.input)
    write_csv(Path(snakemake.output.reproduction), reproduction(study, **summaries))
