"""The command line. Commands import what they need, so that help comes at once."""

import io
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from imblab.cli.commands import audit, plan
from imblab.errors import InputError
from imblab.sources import BUNDLE, SNAKEFILE, __version__


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            # A terminal's code page may lack a sign that is in a column's name or an answer.
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")
        # A user's module in this folder can be named in a config.
        sys.path.append(str(Path.cwd()))
        try:
            return super().invoke(context)
        except InputError as error:
            raise click.ClickException(str(error)) from None
        except BrokenPipeError:
            raise
        except OSError as error:
            raise click.ClickException(
                f"{error.filename or 'A write'}: {error.strerror}."
            ) from None
        except MemoryError:
            raise click.ClickException("There is not enough memory. Use fewer rows.") from None
        except (click.ClickException, click.exceptions.Exit, click.Abort):
            raise
        except Exception as error:
            if os.environ.get("IMBLAB_TRACEBACK"):
                raise
            raise click.ClickException(
                f"imblab met something that it does not expect ({type(error).__name__}: {error}). "
                "Please report it, with what IMBLAB_TRACEBACK=1 shows."
            ) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="imblab", message="%(prog)s %(version)s")
def main() -> None:
    """What class imbalance corrections do to risk models, in simulation and on your own data.

    \b
    Example:
      imblab audit cohort.csv --outcome died --out audit
    """


main.add_command(audit)
main.add_command(plan)


def _finds_study(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--outdir", metavar="DIR", help="Use the config of the last run there.")(
        command
    )
    about = "Use this config, as Snakemake would. Repeat it for several."
    return click.option("--configfile", metavar="FILE", multiple=True, help=about)(command)


@main.command()
@_finds_study
def status(configfile: tuple[str, ...], outdir: str | None) -> None:
    """Count the chunks that are done, missing, failed or set aside, each with its cause.

    \b
    Example:
      imblab status --outdir results
    """
    from imblab.running.finding_a_study import find_config, jobs_for
    from imblab.running.status import status

    click.echo(status(jobs_for(find_config(configfile, outdir))))


@main.command()
@_finds_study
@click.option("--force", is_flag=True, help="Do it although the study is not complete.")
def prune(configfile: tuple[str, ...], outdir: str | None, force: bool) -> None:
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


@main.command()
@click.argument("scenario", type=int)
@click.argument("replicate", type=click.IntRange(1, 2**31 - 1))
@_finds_study
def replay(scenario: int, replicate: int, configfile: tuple[str, ...], outdir: str | None) -> None:
    """Compute one replicate again, and show its counts, lambda, coefficients and measures.

    \b
    Example:
      imblab replay 4 17
    """
    from imblab.running.finding_a_study import find_config
    from imblab.study.config import load_study
    from imblab.study.replay import replay

    click.echo(replay(load_study(find_config(configfile, outdir)), scenario, replicate))


@main.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write a new study folder. Nothing that is there is overwritten.

    \b
    Example:
      imblab init my-study
    """
    from imblab.running.new_study import init

    click.echo("\n".join(init(folder)))


@main.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED)
def run(arguments: tuple[str, ...]) -> None:
    """Run the installed workflow in this folder. ARGUMENTS are Snakemake's.

    \b
    Example:
      imblab run -j8 --config replicates=200
    """
    command = [sys.executable, "-m", "snakemake", "--snakefile", SNAKEFILE]
    if not Path("profiles/default").is_dir() and "--workflow-profile" not in arguments:
        command.append(f"--workflow-profile={BUNDLE / 'profiles' / 'default'}")
    # The profile goes first and in one word, so that it cannot swallow a target.
    os.execv(sys.executable, [*command, *arguments])
