"""Some replicates of one scenario."""

from imblab.running.runner import Job
from imblab.running.store.chunks import Chunk
from imblab.running.store.writing import write_chunk


def main(job: Job) -> None:
    write_chunk(Chunk.from_json(job.settings), job.output["chunk"], job.pinned)
