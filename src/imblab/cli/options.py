"""The flags that several commands share."""

import csv
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import click

Decorator = Callable[..., Any]


def _items(texts: Iterable[str]) -> list[str]:
    return [
        item.strip()
        for row in csv.reader(texts, skipinitialspace=True)
        for item in row
        if item.strip()
    ]


def list_option(name: str, about: str) -> Decorator:
    def split(context: Any, option: Any, values: tuple[str, ...]) -> list[str] | None:
        return _items(values) if values else None

    return click.option(name, multiple=True, callback=split, metavar="A,B", help=about)


def _orders(context: Any, option: Any, values: tuple[str, ...]) -> dict[str, list[str]] | None:
    parts = [value.partition("=") for value in values]
    if not all(name and levels for name, _, levels in parts):
        raise click.BadParameter("it must have the form 'COLUMN=lowest,middle,highest'.")
    return {name.strip(): _items([levels]) for name, _, levels in parts} or None


def together(*options: Decorator) -> Decorator:
    return lambda command: reduce(lambda made, option: option(made), reversed(options), command)


column_options = together(
    click.option(
        "--columns",
        metavar="SHEET",
        help="The columns.csv of a run, as edited. Other options override it.",
    ),
    click.option("--event", metavar="VALUE", help="The outcome's value that is the event."),
    list_option("--predictors", "The columns to predict from. Default: all that are usable."),
    list_option("--exclude", "Columns that are no predictors."),
    list_option("--spline", "Numbers that enter as a restricted cubic spline."),
    list_option("--ordinal", "Columns that enter as ordered categories."),
    list_option("--categorical", "Columns that enter as categories, although they hold numbers."),
    click.option(
        "--order",
        multiple=True,
        callback=_orders,
        metavar="COLUMN=A,B",
        help="Ordered levels, lowest first.",
    ),
    list_option(
        "--missing", "Further values that mean missing. COLUMN=VALUE limits one to a column."
    ),
    click.option("--group", metavar="COLUMN", help="Rows that share a value stay in one fold."),
    click.option(
        "--split-column", metavar="COLUMN", help='The column that says "train" or "test".'
    ),
    list_option("--test", "The values of --split-column that are the test rows, such as centres."),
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
method_options = together(
    list_option("--corrections", "Default: none,rus,ros,smote."),
    list_option("--models", "Default: slr,ridge."),
    list_option("--recalibrations", "Any of intercept (the default), prior and slope."),
    click.option(
        "--configfile", metavar="FILE", help="Take the methods and measures from a config."
    ),
)
run_options = together(
    click.option("--seed", type=int, default=1, show_default=True, help="For all that is random."),
    click.option("--jobs", type=int, help="Workers, which change no number. Default: all cores."),
    click.option(
        "--out", required=True, metavar="DIR", help="The folder for the report and tables."
    ),
)


study_options = together(
    click.option(
        "--configfile",
        metavar="FILE",
        multiple=True,
        help="Use this config, as Snakemake would. Repeat it for several.",
    ),
    click.option("--outdir", metavar="DIR", help="Use the config of the last run there."),
)
