"""Renew requirements.lock and envs/imblab.yaml from pyproject.toml. Versions that still fit stay.

./run python envs/renew.py [uv's options, such as --upgrade]
"""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LOCK = ROOT / "requirements.lock"
# No `nodefaults`: conda 26.7 takes it for a channel, which a mirror of conda-forge does not have.
CONDA = """# The locked libraries of a study, from renew.py. Jobs find imblab itself by its path.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
"""


def resolved(*options: object) -> list[str]:
    command = [
        "uv",
        "pip",
        "compile",
        "-q",
        "--universal",
        "--python-version",
        "3.11",
        "--no-header",
    ]
    command += ["--no-annotate", "--extra", "xgboost", *map(str, options), "pyproject.toml"]
    subprocess.run([*command, "-o", LOCK], cwd=ROOT, check=True)
    return LOCK.read_text().splitlines()


if __name__ == "__main__":
    every = resolved("--extra", "dev", *sys.argv[1:])
    needed = {line.partition("==")[0] for line in resolved()}
    study = [line for line in every if line.partition("==")[0] in needed]
    tools = [line for line in every if line not in study]
    LOCK.write_text("\n".join([*study, "# For development", *tools, ""]))
    in_conda = [line for line in study if ">= '3.12'" not in line]
    (ROOT / "envs" / "imblab.yaml").write_text(
        CONDA + "".join(f'      - "{line}"\n' for line in in_conda)
    )
