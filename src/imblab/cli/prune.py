"""`imblab prune`."""

import click

from imblab.cli.options import study_options


@click.command("prune")
@study_options
@click.option("--force", is_flag=True, help="Do it although the study is not complete.")
def command(configfile: tuple[str, ...], outdir: str | None, force: bool) -> None:
    """Delete the chunks, tables and figures that the last run showed as set aside.

    \b
    Example:
      imblab prune --outdir results
    """
    from imblab.running.finding_a_study import as_last_run, find_config, jobs_for
    from imblab.running.pruning import prune

    config = find_config(configfile, outdir)
    views = [as_last_run(config["outdir"]), *([config] if configfile else [])]
    click.echo(prune(*map(jobs_for, views), force=force))
