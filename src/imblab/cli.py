"""The command line. Commands import what they need, so that help comes at once."""

import csv
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from imblab import __version__
from imblab.errors import InputError
from imblab.sources import BUNDLE, SNAKEFILE


class _Commands(click.Group):
    def invoke(self, context: click.Context) -> Any:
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


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="imblab", message="%(prog)s %(version)s")
def main() -> None:
    """What class imbalance corrections do to risk models, in simulation and on your own data.

    \b
    Example:
      imblab audit cohort.csv --outcome died --out audit
    """


def _list(name: str, about: str) -> Callable[..., Any]:
    def split(context: Any, option: Any, values: tuple[str, ...]) -> list[str] | None:
        rows = csv.reader(values, skipinitialspace=True)
        return [item.strip() for row in rows for item in row if item.strip()] if values else None

    return click.option(name, multiple=True, callback=split, metavar="A,B", help=about)


@main.command()
@click.argument("file")
@click.option("--outcome", required=True, metavar="COLUMN", help="The column with two values.")
@click.option("--event", metavar="VALUE", help="The outcome's value that is the event.")
@_list("--predictors", "The columns to predict from. Default: all that are usable.")
@_list("--spline", "Numbers that enter as a restricted cubic spline.")
@_list("--ordinal", "Columns that enter as ordered categories.")
@_list("--categorical", "Columns that enter as categories, although they hold numbers.")
@click.option("--split-column", metavar="COLUMN", help='The column that says "train" or "test".')
@click.option("--impute", is_flag=True, help="Fill in missing predictors, and keep their rows.")
@_list("--corrections", "Default: none,rus,ros,smote.")
@_list("--models", "Default: slr,ridge.")
@_list("--recalibrations", "Any of intercept (the default), prior and slope.")
@_list("--measures", "Any of log_loss, average_precision and ici, beside the usual ones.")
@_list("--thresholds", "Risk thresholds beside 0.5 and the event fraction.")
@click.option("--configfile", metavar="FILE", help="Take the five lists above from a config.")
@click.option("--repeats", type=int, help="Of 5-fold cross-validation. Default: up to 10.")
@click.option("--seed", type=int, default=1, show_default=True, help="For splits and corrections.")
@click.option("--sheet", metavar="NAME", help="The workbook's sheet. Default: the first with data.")
@click.option("--out", required=True, metavar="DIR", help="The folder for the report and tables.")
def audit(file: str, configfile: str | None, **options: Any) -> None:
    """Ask whether to correct the imbalance in your own cohort.

    FILE is CSV, TSV, Excel, Parquet, Stata, SPSS or SAS.

    \b
    Example:
      imblab audit cohort.csv --outcome died --spline age,nodes --out audit
    """
    from imblab import api
    from imblab.study.config import read_config
    from imblab.study.schema import validated

    config = validated(read_config(configfile), "config", configfile) if configfile else {}
    given = {key: config[key] for key in api.CHOICES if key in config}
    given |= {key: value for key, value in options.items() if value is not None}
    result = api.audit(file, **given, progress=True)
    for kind, texts in (("Note", result.notices), ("Warning", result.warnings)):
        for text in texts:
            click.echo(f"{kind}: {text}")
    click.echo(f"\n{result.answer}\n\nThe report is {Path(options['out']) / 'report.html'}")


def _finds_study(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("--outdir", metavar="DIR", help="Use the config of the last run there.")(
        command
    )
    return click.option(
        "--configfile", metavar="FILE", help="Use this config, as Snakemake would."
    )(command)


def _config(configfile: str | None, outdir: str | None) -> dict[str, Any]:
    """Without a config file, the study is the one that last ran, or else the one that would."""
    from imblab.study.config import DEFAULT_CONFIG, read_config
    from imblab.workflow.record import recorded_config

    config = read_config(DEFAULT_CONFIG) if DEFAULT_CONFIG.exists() else {}
    config |= read_config(configfile) if configfile else {}
    place = {"outdir": outdir or config.get("outdir", "results")}
    recorded = recorded_config(Path(str(place["outdir"])))
    if not configfile and recorded.exists():
        return read_config(recorded) | place
    if outdir and not configfile:
        raise InputError(f"No study has run in {outdir}: it has no run/config.yaml.")
    return config | place


@main.command()
@_finds_study
def status(configfile: str | None, outdir: str | None) -> None:
    """Count the chunks that are done, missing or failed, and give each failure's cause.

    \b
    Example:
      imblab status --outdir results
    """
    from imblab.workflow.plan import Plan
    from imblab.workflow.status import status

    click.echo(status(Plan(_config(configfile, outdir))))


@main.command()
@click.argument("scenario", type=int)
@click.argument("replicate", type=click.IntRange(1, 2**31 - 1))
@_finds_study
def replay(scenario: int, replicate: int, configfile: str | None, outdir: str | None) -> None:
    """Compute one replicate again, and show its counts, lambda, coefficients and measures.

    \b
    Example:
      imblab replay 4 17
    """
    from imblab.study.config import load_study
    from imblab.workflow.replay import replay

    click.echo(replay(load_study(_config(configfile, outdir)), scenario, replicate))


@main.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def init(folder: Path) -> None:
    """Write a new study folder. Nothing that is there is overwritten.

    \b
    Example:
      imblab init my-study
    """
    from imblab.workflow.folder import init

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
