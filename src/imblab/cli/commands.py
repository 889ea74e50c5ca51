"""The commands about a user's own data: `imblab audit` and `imblab plan`."""

import csv
import gc
import os
import shlex
import sys
from collections.abc import Callable, Iterable
from functools import reduce
from pathlib import Path
from typing import Any

import click

import imblab

Decorator = Callable[..., Any]


def _items(texts: Iterable[str]) -> list[str]:
    return [
        item.strip()
        for row in csv.reader(texts, skipinitialspace=True)
        for item in row
        if item.strip()
    ]


def _list(name: str, about: str) -> Decorator:
    def split(context: Any, option: Any, values: tuple[str, ...]) -> list[str] | None:
        return _items(values) if values else None

    return click.option(name, multiple=True, callback=split, metavar="A,B", help=about)


def _orders(context: Any, option: Any, values: tuple[str, ...]) -> dict[str, list[str]] | None:
    parts = [value.partition("=") for value in values]
    if not all(name and levels for name, _, levels in parts):
        raise click.BadParameter("it must have the form 'COLUMN=lowest,middle,highest'.")
    return {name.strip(): _items([levels]) for name, _, levels in parts} or None


def _together(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda made, option: option(made), reversed(options), command)


_columns = _together(
    click.option(
        "--columns",
        metavar="SHEET",
        help="The columns.csv of a run, as edited. Other options override it.",
    ),
    click.option("--event", metavar="VALUE", help="The outcome's value that is the event."),
    _list("--predictors", "The columns to predict from. Default: all that are usable."),
    _list("--exclude", "Columns that are no predictors."),
    _list("--spline", "Numbers that enter as a restricted cubic spline."),
    _list("--ordinal", "Columns that enter as ordered categories."),
    _list("--categorical", "Columns that enter as categories, although they hold numbers."),
    click.option(
        "--order",
        multiple=True,
        callback=_orders,
        metavar="COLUMN=A,B",
        help="Ordered levels, lowest first.",
    ),
    _list("--missing", "Further values that mean missing. COLUMN=VALUE limits one to a column."),
    click.option("--group", metavar="COLUMN", help="Rows that share a value stay in one fold."),
    click.option(
        "--split-column", metavar="COLUMN", help='The column that says "train" or "test".'
    ),
    _list("--test", "The values of --split-column that are the test rows, such as centres."),
    click.option(
        "--gaps",
        metavar="drop|fill|mark",
        help="What to do about missing predictors. Default: drop the rows, or mark if most would go.",
    ),
    click.option("--impute", is_flag=True, default=None, help="The same as --gaps fill."),
    click.option(
        "--sheet", metavar="NAME", help="The workbook's sheet. Default: the first with the outcome."
    ),
)
_methods = _together(
    _list("--corrections", "Default: none,rus,ros,smote."),
    _list("--models", "Default: slr,ridge."),
    _list("--recalibrations", "Any of intercept (the default), prior and slope."),
    click.option(
        "--configfile", metavar="FILE", help="Take the methods and measures from a config."
    ),
)
_running = _together(
    click.option("--seed", type=int, default=1, show_default=True, help="For all that is random."),
    click.option("--jobs", type=int, help="Workers, which change no number. Default: all cores."),
    click.option(
        "--out", required=True, metavar="DIR", help="The folder for the report and tables."
    ),
)
_NUMBERS_OF_A_DESIGN = (
    *("correlation", "correlated", "binary", "binary-prevalence", "noise"),
    *("intercept", "beta", "mean-shift", "event-variance"),
)
_design = _together(
    click.option("--p", type=int, help="The number of predictors, in place of FILE."),
    click.option("--event-fraction", type=float, help="The share of patients with the event."),
    click.option("--auroc", type=float, help="That of the true model."),
    click.option("--design", help="logistic, class_conditional or file.py:function."),
    _list("--effects", "The predictors' relative effects."),
    *(
        click.option(f"--{name}", type=float, help="As in a scenario.")
        for name in _NUMBERS_OF_A_DESIGN
    ),
)


@click.command()
@click.argument("file")
@click.option("--outcome", metavar="COLUMN", help="The column with two values.")
@_columns
@_methods
@_list("--measures", "Any of log_loss, average_precision and ici, beside the usual ones.")
@_list("--thresholds", "Risk thresholds beside 0.5 and the event fraction.")
@click.option("--repeats", type=int, help="Of 5-fold cross-validation. Default: up to 10.")
@_running
def audit(file: str, **options: Any) -> None:
    """Ask whether to correct the imbalance in your own cohort.

    FILE is CSV, TSV, Excel, Parquet, Stata, SPSS, SAS, R or ARFF, and may be packed or a pipe.

    \b
    Example:
      imblab audit cohort.csv --outcome died --spline age,nodes --out audit
    """
    given = _arguments(options)
    _show(imblab.audit(file, **given), given)


@click.command()
@click.argument("file", required=False)
@click.option("--outcome", metavar="COLUMN", help="The cohort's column with two values.")
@click.option(
    "--slope",
    type=float,
    default=0.9,
    show_default=True,
    help="The median calibration slope to reach.",
)
@click.option(
    "--assurance",
    type=float,
    default=0.8,
    show_default=True,
    help="The chance of a slope from 0.85 to 1.15.",
)
@_design
@_columns
@_methods
@_running
def plan(file: str | None, **options: Any) -> None:
    """Find how many patients a model needs, for a described design or for one like FILE.

    \b
    Example:
      imblab plan --p 10 --event-fraction 0.2 --auroc 0.85 --out plan
      imblab plan cohort.csv --outcome died --out plan
    """
    given = _arguments(options)
    _show(imblab.plan(file, **given), given)


def _arguments(options: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, over the lists of the config file for which the command has a flag."""
    # The collector would walk the libraries' objects again and again while they load.
    gc.set_threshold(100_000)
    # One worker has one thread. Libraries that load later take that from here.
    for library in ("OMP", "OPENBLAS"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    from imblab.core.parallel import all_cores
    from imblab.core.settings.methods import COMPARED, with_protocol
    from imblab.core.settings.schema import validated
    from imblab.study.config import read_config

    file = options.pop("configfile")
    config = validated(read_config(file), "config", file) if file else {}
    given = {key: config[key] for key in COMPARED if key in config and key in options}
    given |= {key: value for key, value in options.items() if value is not None}
    for key in {"corrections", "models"} & given.keys():
        given[key] = [with_protocol(entry, key, config.get("protocol")) for entry in given[key]]
    return {"jobs": all_cores(), "progress": sys.stdout.isatty() and sys.stderr.isatty()} | given


def _show(result: Any, given: dict[str, Any]) -> None:
    from imblab.files.results_folder import REPORT, SHEET, ResultsFolder

    out = Path(given["out"])
    closing = [f"The report is {out / REPORT}"]
    if result.columns is not None:
        sheet = ResultsFolder(out).sheet
        if sheet.name != SHEET:
            unused = "" if "columns" in given else ", but was not used"
            closing.append(f"Your edited {SHEET} is kept{unused}.")
        way_back = f"--columns {shlex.quote(str(sheet))}"
        closing.append(f"To correct how columns are read, edit their sheet and add {way_back}")
    click.echo(result._answer.for_the_terminal(closing))
    # The process is about to end, and need not search its objects for garbage first.
    gc.freeze()
