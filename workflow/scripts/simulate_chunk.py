"""Some replicates of one scenario: simulate_chunk.py PACKAGE_FOLDER, with the job as JSON on stdin.

The rule's shell gives it one thread, and an allocator that keeps its pages, since each fresh one costs a
fault. It also notes the exit code, which a job that is killed cannot.
"""

import gc
import sys
from pathlib import Path

# A conda environment has the libraries, but not imblab itself.
sys.path.append(sys.argv[1])
# The collector would walk the libraries' objects again and again while they load.
gc.set_threshold(100_000)

from imblab.running.runner import logged  # noqa: E402

with logged():
    from imblab.running.job_log import record_line
    from imblab.sources import from_json
    from imblab.store.chunks import Chunk
    from imblab.store.writing import write_chunk

    job = from_json(sys.stdin.read())
    if took := write_chunk(Chunk.from_json(job["chunk"]), Path(job["output"]), job["pinned"]):
        print(record_line(fitted_replicates=took.replicates, fitting_seconds=took.cpu_seconds))
