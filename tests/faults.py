"""Cause faults from outside, in processes that a test started."""

import subprocess
import time
from contextlib import contextmanager, suppress

import psutil
from helpers import SMALL, environment

# Each chunk must run long enough to be caught at work.
LONG = SMALL | {"replicates": 300, "chunk_size": 150}


def wait_for(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "what the test waits for never happened"
        time.sleep(0.02)
    return found


@contextmanager
def started(folder, *command, env=None):
    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment(env),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            yield process
        finally:
            if process.poll() is None:
                for each in [*psutil.Process(process.pid).children(recursive=True), process]:
                    with suppress(psutil.Error):
                        each.kill()
            process.wait()


def chunk_job(process, results, finished=1):
    """A chunk job below the process, caught after it has begun its log, once some chunks are done."""

    def find():
        done = [str(path) for path in results.glob("chunks/**/*.parquet")]
        for child in (
            psutil.Process(process.pid).children(recursive=True) if len(done) >= finished else []
        ):
            with suppress(psutil.Error):
                is_chunk = any(word.endswith("simulate_chunk.py") for word in child.cmdline())
                if not (is_chunk and sum(child.cpu_times()[:2]) > 0.2):
                    continue
                log = next(file.path for file in child.open_files() if file.path.endswith(".log"))
                if log.replace("/logs/", "/").removesuffix("log") + "parquet" not in done:
                    return child
        return None

    return wait_for(find)
