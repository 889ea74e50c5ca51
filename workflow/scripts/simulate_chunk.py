"""Some replicates of one scenario."""

from imblab.running.runner import Job
from imblab.store.chunks import Chunk
from imblab.store.writing import write_chunk


def main(job: Job) -> None:
    write_chunk(Chunk.from_json(job.settings), job.output["chunk"], job.pinned)
