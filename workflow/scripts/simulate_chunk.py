"""Some replicates of one scenario."""

from imblab.running.job_log import record_line
from imblab.running.runner import Job
from imblab.store.chunks import Chunk
from imblab.store.writing import write_chunk


def main(job: Job) -> None:
    if took := write_chunk(Chunk.from_json(job.settings), job.output["chunk"], job.pinned):
        print(record_line(fitted_replicates=took.replicates, fitting_seconds=took.cpu_seconds))
