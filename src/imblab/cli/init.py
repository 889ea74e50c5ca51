"""`imblab init`."""

from pathlib import Path

import click


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Write a new study folder. Nothing that is there is overwritten.

    \b
    Example:
      imblab init my-study
    """
    from imblab.running.new_study import init

    click.echo("\n".join(init(folder)))
