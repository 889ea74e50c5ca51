"""Each published number beside ours."""

from imblab.files.writing import write_csv
from imblab.running.runner import Job
from imblab.study.summaries.agreement import reproduction
from imblab.study.summaries.cells import read_summary


def main(job: Job) -> None:
    job.input.pop("replicates", None)
    summaries = {name: read_summary(path) for name, path in job.input.items()}
    write_csv(job.output["reproduction"], reproduction(job.study, **summaries))
