"""`imblab fit`."""

from typing import Any

import click

import imblab
from imblab.cli.answering import arguments_from, show
from imblab.cli.options import column_options, list_option, run_options


@click.command("fit")
@click.argument("file")
@click.option("--outcome", metavar="COLUMN", help="The column with two values.")
@column_options
@click.option(
    "--model", metavar="firth|slr|ridge", help="The logistic regression. Default: Firth's."
)
@click.option(
    "--bootstrap", type=int, metavar="N", help="Resamples for the validation. Default: 200."
)
@list_option("--thresholds", "Risk thresholds. Default: the event fraction, and some round ones.")
@run_options
def command(file: str, **options: Any) -> None:
    """Fit and validate a risk model without a correction, and write a report for a paper.

    FILE is read as in an audit.

    \b
    Example:
      imblab fit cohort.csv --outcome died --spline age --out model
    """
    given = arguments_from(options)
    show(imblab.fit(file, **given), given)
