"""Check that the lowest versions which pyproject.toml allows really work.

./run python envs/lowest.py

It installs them in a temporary environment, and runs the tests of the readers and a quick study there.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TESTS = ["tests/files", "tests/cohort", "tests/core/test_parallel.py"]

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        programs = Path(folder, "env", "bin")
        install = ["uv", "pip", "install", "--python", programs / "python"]
        quick = [
            "--configfile",
            "config/quick.yaml",
            "--config",
            "only=[1,24]",
            f"outdir={folder}/out",
        ]
        commands = [
            ["uv", "venv", "--python", sys.executable, programs.parent],
            [*install, "--compile-bytecode", "--resolution", "lowest-direct", "-e", ".[xgboost]"],
            [*install, "pytest", "pytest-xdist", "hypothesis"],
            [programs / "pytest", "-q", "-n0", *TESTS],
            [programs / "snakemake", "-j2", *quick],
        ]
        # Kernels that another numba compiled must not take the place of the usual ones.
        variables = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        failed = [
            command
            for command in commands
            if subprocess.run(command, cwd=ROOT, env=variables).returncode
        ]
    sys.exit(f"Failed: {'; '.join(Path(command[0]).name for command in failed)}" if failed else 0)
