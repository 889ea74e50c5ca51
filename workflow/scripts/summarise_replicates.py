"""Medians, paired differences, failures and counts of separation."""

from pathlib import Path
from typing import Any

from imblab.files.writing import write_csv
from imblab.running.runner import study_job
from imblab.study.failures import refuse_stored_failures
from imblab.study.summaries.cells import summarise

snakemake: Any

with study_job(snakemake) as study:
    refuse_stored_failures(study.comparison, Path(snakemake.input.replicates))
    for name, table in summarise(study, Path(snakemake.input.replicates)).items():
        write_csv(Path(snakemake.output[name]), table)
