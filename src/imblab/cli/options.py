"""The flags that several commands share."""

import csv
from collections.abc import Callable, Iterable
from functools import reduce
from typing import Any

import click

Decorator = Callable[..., Any]
READING = "Reading the file"
VALIDATION = "Validation"
COMPARED = "What is compared"
RUNNING = "Running"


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


def section(title: str, *options: Decorator) -> Decorator:
    """Options that `--help` shows under one heading. Sections with the same title merge."""

    def decorate(command: Any) -> Any:
        earlier = len(getattr(command, "__click_params__", ()))
        for option in together(*options)(command).__click_params__[earlier:]:
            option.section = title
        return command

    return decorate


class SectionedCommand(click.Command):
    """A command whose help lists its options under headings."""

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for option in self.get_params(context):
            if isinstance(option, click.Option) and (record := option.get_help_record(context)):
                sections.setdefault(getattr(option, "section", RUNNING), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


outcome_options = section(
    "The outcome",
    click.option("--outcome", metavar="COLUMN", help="The column with two values."),
    click.option("--event", metavar="VALUE", help="The outcome's value that is the event."),
)
reading_options = section(
    READING,
    click.option(
        "--sheet", metavar="NAME", help="The workbook's sheet. Default: the first with the outcome."
    ),
    list_option(
        "--missing", "Further values that mean missing. COLUMN=VALUE limits one to a column."
    ),
    click.option(
        "--keep",
        multiple=True,
        callback=lambda context, option, values: list(values) or None,
        metavar="CONDITION",
        help='Use only the rows that meet it, as in "age >= 18". It can be repeated.',
    ),
)
cohort_options = together(
    outcome_options,
    reading_options,
    section(
        READING,
        click.option(
            "--columns",
            metavar="SHEET",
            help="The columns.csv of a run, as edited. Other options override it.",
        ),
    ),
    section(
        "The predictors",
        list_option("--predictors", "The columns to predict from. Default: all that are usable."),
        list_option("--exclude", "Columns that are no predictors."),
        list_option("--spline", "Numbers that enter as a restricted cubic spline."),
        click.option("--knots", type=int, metavar="3|4|5", help="Of each spline. Default: 3."),
        list_option(
            "--interaction", "Pairs of predictors whose effects depend on each other, as age:sex."
        ),
        list_option("--ordinal", "Columns that enter as ordered categories."),
        list_option(
            "--categorical", "Columns that enter as categories, although they hold numbers."
        ),
        click.option(
            "--order",
            multiple=True,
            callback=_orders,
            metavar="COLUMN=A,B",
            help="Ordered levels, lowest first.",
        ),
        click.option(
            "--gaps",
            metavar="drop|fill|mark|regress|multiple|keep",
            help="How to handle missing predictors. Default: drop the patients, or mark if most would go.",
        ),
        click.option("--impute", is_flag=True, default=None, help="The same as --gaps fill."),
    ),
    section(
        VALIDATION,
        click.option("--group", metavar="COLUMN", help="Rows that share a value stay in one fold."),
        click.option(
            "--split-column", metavar="COLUMN", help='The column that says "train" or "test".'
        ),
        list_option(
            "--test", "The values of --split-column that are the test rows, such as centres."
        ),
    ),
)
imputations_option = click.option(
    "--imputations",
    type=int,
    metavar="M",
    help="Imputed data sets, with --gaps multiple. Default: 20.",
)
strata_options = section(
    "Centres and subgroups",
    click.option(
        "--centre",
        metavar="COLUMN",
        help="Give results by centre, and what to expect in a new one.",
    ),
    list_option("--subgroups", "Columns to give results by. A number is cut into thirds."),
)
method_options = section(
    COMPARED,
    list_option("--corrections", "Default: none,rus,ros,smote."),
    list_option("--models", "Default: slr,ridge."),
    list_option("--recalibrations", "Any of intercept (the default), prior, slope and isotonic."),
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
