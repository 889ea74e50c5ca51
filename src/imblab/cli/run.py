"""`imblab run`."""

import os
import sys
from pathlib import Path

import click

from imblab.sources import BUNDLE, SNAKEFILE


@click.command(
    "run", context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False}
)
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def command(arguments: tuple[str, ...]) -> None:
    """Run the installed workflow in this folder. ARGUMENTS are Snakemake's.

    \b
    Example:
      imblab run -j8 --config replicates=200
    """
    words = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE]
    if not Path("profiles/default").is_dir() and "--workflow-profile" not in arguments:
        words.append(f"--workflow-profile={BUNDLE / 'profiles' / 'default'}")
    # The profile goes first and in one word, so that it cannot swallow a target.
    os.execv(sys.executable, [*words, *arguments])
