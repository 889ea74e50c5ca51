"""What each job after the merge does. Each imports only what it needs, to start quickly."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.parquet as pq

from imblab.files.writing import write_csv
from imblab.study import layout
from imblab.study.config import Study
from imblab.study.failures import COLUMNS, refuse_failures
from imblab.study.summaries import cells
from imblab.study.summaries.cells import read_summary


def summarise(study: Study) -> None:
    batches = pq.ParquetFile(study.outdir / "replicates.parquet").iter_batches(
        2**20, columns=COLUMNS
    )
    refuse_failures(study.comparison, (pa.Table.from_batches([batch]) for batch in batches))
    for name, table in cells.summarise(study).items():
        write_csv(study.outdir / f"{name}.csv", table)


def compare(study: Study) -> None:
    from imblab.study.summaries.agreement import reproduction

    tables = (read_summary(study, name) for name in ("summary", "separation", "failures"))
    write_csv(study.outdir / "reproduction.csv", reproduction(study, *tables))


def tabulate(study: Study) -> None:
    from imblab.study.tables import study_tables

    tables = study_tables(study, read_summary(study, "summary"), read_summary(study, "separation"))
    for name, table in tables.items():
        table.write(study.outdir / "tables" / name)


def draw(study: Study, batch: str) -> None:
    from imblab.display.style import save
    from imblab.study.figures.boxplots import draw_boxplots
    from imblab.study.summaries.boxes import box_plots

    for plot in box_plots(study, [view for view in layout.figures(study) if view.batch == batch]):
        save(study.outdir / "figures" / plot.view.name, draw_boxplots, study, plot)


def overview(study: Study) -> None:
    from imblab.display.style import save
    from imblab.study.figures.overview import draw_overview
    from imblab.study.summaries.overview import overview_of

    glance = overview_of(study, read_summary(study, "summary"))
    save(study.outdir / "figures" / "overview", draw_overview, study, glance)


def curves(study: Study) -> None:
    from imblab.display.style import save
    from imblab.study.figures.curve_grid import draw_curve_grid
    from imblab.study.summaries.curves import replicate_curves

    for name, scenario in layout.curve_figures(study).items():
        found = replicate_curves(study, scenario)
        save(study.outdir / "figures" / name, draw_curve_grid, study, scenario, found)


def illustrate(study: Study) -> None:
    from imblab.display.style import save
    from imblab.study.figures.illustration import draw_illustration
    from imblab.study.summaries.illustration import corrected_examples

    save(study.outdir / "figures" / "figure_S1", draw_illustration, corrected_examples())


def case_study(study: Study) -> None:
    from imblab.auditing.case_study import analyse_case
    from imblab.auditing.report import write_case_study

    settings = study.case_study or {}
    write_case_study(analyse_case(settings), study.outdir, settings["name"])


def report(study: Study) -> None:
    from imblab.running.record import versions
    from imblab.study.report import write_report

    write_report(study, versions())


STAGES: dict[str, Callable[..., None]] = {
    stage.__name__: stage
    for stage in (
        summarise,
        compare,
        tabulate,
        draw,
        overview,
        curves,
        illustrate,
        case_study,
        report,
    )
}
