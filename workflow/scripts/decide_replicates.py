"""Which scenarios have enough replicates, and how many the others get next."""

from imblab.running.runner import Job
from imblab.store.rounds import end_round


def main(job: Job) -> None:
    end_round(job.study, job.input["chunks"], job.output["counts"], job.pinned)
