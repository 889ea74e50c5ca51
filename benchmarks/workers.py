"""How long a command takes with imblab's own pool of workers, and with joblib's in its place.

Usage: workers.py COMMAND FILE --outcome NAME [further options of that command]
"""

import subprocess
import sys
import tempfile
import time
from statistics import median

RUNS = 3
POOLS = {
    "imblab": "",
    "joblib": (
        "from joblib import Parallel, delayed; from imblab.core.parallel import Workers; "
        "Workers.map = lambda self, work, numbers: "
        "Parallel(self.count, return_as='generator')(map(delayed(work), numbers)); "
    ),
}


def seconds(pool: str) -> float:
    code = f"{POOLS[pool]}from imblab.cli import main; main()"
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        command = [sys.executable, "-c", code, *sys.argv[1:], "--out", out]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start


if __name__ == "__main__":
    for name in POOLS:
        print(f"{name}: {median(seconds(name) for _ in range(RUNS)):.1f} s")
