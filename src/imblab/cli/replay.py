"""`imblab replay`."""

import click

from imblab.cli.options import study_options


@click.command("replay")
@click.argument("scenario", type=int)
@click.argument("replicate", type=click.IntRange(1, 2**31 - 1))
@study_options
def command(scenario: int, replicate: int, configfile: tuple[str, ...], outdir: str | None) -> None:
    """Compute one replicate again, and show its counts, lambda, coefficients and measures.

    \b
    Example:
      imblab replay 4 17
    """
    from imblab.running.finding_a_study import find_config
    from imblab.study.config import load_study
    from imblab.study.replay import replay

    click.echo(replay(load_study(find_config(configfile, outdir)), scenario, replicate))
