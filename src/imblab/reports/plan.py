"""What a plan leaves on disk: its tables, and a report for a researcher."""

from pathlib import Path

from imblab.cohort.preparation import Cohort
from imblab.figures.learning import draw_learning_curves
from imblab.figures.style import data_url
from imblab.files.writing import write_csv, write_text
from imblab.parallel import Workers
from imblab.planning import answer
from imblab.planning.study import Outcome
from imblab.reports.pages import render
from imblab.tables.cohort import flow_table
from imblab.tables.plan import curves_table, sizes_table


def write_plan_report(
    plan: Outcome, cohort: Cohort | None, warnings: list[str], folder: Path, jobs: int
) -> None:
    def picture(number: int) -> str:
        return data_url(lambda: draw_learning_curves(plan, recalibrated=number > 0))

    page = render(
        "plan.html.j2",
        headline=answer.headline(plan),
        reasons=answer.reasons(plan),
        warnings=warnings,
        methods=answer.methods(plan),
        pictures=list(
            Workers(jobs).map(picture, range(2 if plan.curves["recalibrated"].any() else 1))
        ),
        sizes=sizes_table(plan),
        curves=curves_table(plan),
        flow=cohort and flow_table(cohort),
        notices=cohort.notices if cohort else [],
    )
    write_csv(folder / "sizes.csv", plan.sizes)
    write_csv(folder / "curves.csv", plan.public_curves)
    write_text(folder / "report.html", page)
