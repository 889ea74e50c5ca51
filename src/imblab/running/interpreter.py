"""Snakemake does not quote Python's path in the command of a cluster job."""

import os
import shlex
import sys
from pathlib import Path


def make_path_shell_safe() -> None:
    """Reach a Python whose path has spaces or the like through PATH, which jobs inherit."""
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        os.environ["PATH"] = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
        sys.executable = python.name
