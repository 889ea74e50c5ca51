"""`imblab init`."""

from pathlib import Path

import click


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--tutorial", is_flag=True, help="Write the tutorial's cohort instead.")
def command(folder: Path, tutorial: bool) -> None:
    """Write a new study folder. Nothing that is there is overwritten.

    \b
    Example:
      imblab init my-study
    """
    from imblab.running.new_study import init, init_tutorial

    click.echo("\n".join(init_tutorial(folder) if tutorial else init(folder)))
