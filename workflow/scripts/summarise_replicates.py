"""Medians, paired differences, failures and counts of separation."""

from imblab.files.writing import write_csv
from imblab.running.runner import Job
from imblab.study.failures import refuse_stored_failures
from imblab.study.summaries.cells import summarise


def main(job: Job) -> None:
    refuse_stored_failures(job.study.comparison, job.input["replicates"])
    for name, table in summarise(job.study, job.input["replicates"]).items():
        write_csv(job.output[name], table)
