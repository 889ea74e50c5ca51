"""From a new clone with every cache empty to the quick study's report, for each commit in turn.

python3 benchmarks/first_run.py COMMIT ...
"""

import sys
import tempfile
from pathlib import Path

from measuring import ROOT, measure

for commit in sys.argv[1:] or ["HEAD"]:
    with tempfile.TemporaryDirectory() as folder:
        clone, cache = Path(folder, "imblab"), str(Path(folder, "cache"))
        measure("git", "clone", "-q", ROOT, clone)
        measure("git", "checkout", "-q", commit, cwd=clone)
        command = ["./run", "snakemake", "-j2", "--configfile", "config/quick.yaml"]
        caches = dict.fromkeys(["XDG_CACHE_HOME", "UV_CACHE_DIR", "PIP_CACHE_DIR"], cache)
        cost = measure(*command, cwd=clone, **caches)
        print(
            cost.output[-2500:],
            f"{commit}: {cost.wall:.0f} s, {len(cost.output.splitlines())} lines",
        )
