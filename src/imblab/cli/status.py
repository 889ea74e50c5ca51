"""`imblab status`."""

import click

from imblab.cli.options import study_options


@click.command("status")
@study_options
def command(configfile: tuple[str, ...], outdir: str | None) -> None:
    """Count the chunks that are done, missing, failed or set aside, each with its cause.

    \b
    Example:
      imblab status --outdir results
    """
    from imblab.running.finding_a_study import find_config, jobs_for
    from imblab.running.status import status

    click.echo(status(jobs_for(find_config(configfile, outdir))))
