"""The rows of the chunks that the study uses, in one file."""

from imblab.running.runner import Job
from imblab.store.merge import merge


def main(job: Job) -> None:
    merge(job.study, job.input["chunks"], job.output["replicates"], job.pinned)
