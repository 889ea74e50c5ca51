"""`imblab evaluate`."""

from typing import Any

import click

from imblab.cli.options import (
    SectionedCommand,
    list_option,
    outcome_options,
    reading_options,
    section,
)
from imblab.errors import Problems

_FRACTION = click.FloatRange(0, 1, min_open=True, max_open=True)


@click.command("evaluate", cls=SectionedCommand)
@click.argument("file")
@outcome_options
@section(
    "The risks",
    list_option("--risk", "The columns of predicted risks, from 0 to 1."),
    list_option(
        "--thresholds", "Risk thresholds. Default: the event fraction, and some round ones."
    ),
    click.option("--group", metavar="COLUMN", help="Rows that share a value are not independent."),
)
@reading_options
@section(
    "A repair without outcomes",
    click.option("--event-fraction", type=_FRACTION, metavar="F", help="That of the patients."),
    click.option(
        "--trained-fraction",
        type=_FRACTION,
        metavar="G",
        help="That of the training data: 0.5 after balancing.",
    ),
)
@click.option(
    "--out", required=True, metavar="DIR", help="The folder for the report and repaired.csv."
)
def command(
    file: str, risk: list[str] | None, thresholds: list[str] | None, out: str, **options: Any
) -> None:
    """Check the risks of a model that you already have, and repair their mean.

    \b
    Example:
      imblab evaluate risks.csv --outcome died --risk smote_model --out check
    """
    from imblab.cohort.options import Options
    from imblab.core.settings.schema import validated
    from imblab.files.results_folder import REPORT, checked_folder
    from imblab.fitting.given_risks import MOST_COLUMNS, check_risks
    from imblab.fitting.given_risks_report import WRITTEN, answer, files_of

    problems, cuts = Problems(), []
    fractions = options["event_fraction"], options["trained_fraction"]
    if fractions.count(None) == 1 or any(value != value for value in fractions):
        problems.add(
            "The prior formula needs numbers for both --event-fraction and --trained-fraction."
        )
    elif None in fractions and not options["outcome"]:
        problems.add(
            "Name the outcome's column with --outcome, or give --event-fraction and --trained-fraction."
        )
    if not risk or len(risk) > MOST_COLUMNS:
        problems.add(f"Name from 1 to {MOST_COLUMNS} columns of predicted risks with --risk.")
        raise problems.error()
    with problems.noted():
        cuts = list(
            map(
                float,
                validated({"thresholds": thresholds or []}, "config", "evaluate")["thresholds"],
            )
        )
    with problems.noted():
        folder = checked_folder(out, file, WRITTEN)
    prior = None if None in fractions else fractions
    given = check_risks(file, risk, Options.given(**options), cuts, prior, problems)
    folder.write(files_of(given), outdated=WRITTEN)
    click.echo(answer(given).for_the_terminal([f"The report is {folder.path / REPORT}"]))
