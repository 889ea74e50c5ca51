"""What each job after the chunks does. Each imports only what it needs, to start quickly."""

from imblab.files.writing import write_csv
from imblab.study.config import Study


def merge(study: Study) -> None:
    from imblab.simulation import merge
    from imblab.study.chunks import plan_chunks

    merge.merge(study, plan_chunks(study))


def summarise(study: Study) -> None:
    from imblab.results import summaries

    summaries.summarise(study)


def compare(study: Study) -> None:
    from imblab.results.agreement import reproduction
    from imblab.results.summaries import read_summary

    table = reproduction(study, read_summary(study, "summary"), read_summary(study, "separation"))
    write_csv(study.outdir / "reproduction.csv", table)


def tabulate(study: Study) -> None:
    from imblab.results.summaries import read_summary
    from imblab.results.tables import study_tables

    tables = study_tables(study, read_summary(study, "summary"), read_summary(study, "separation"))
    for name, table in tables.items():
        table.write(study.outdir / "tables" / name)


def draw(study: Study, batch: str) -> None:
    from imblab.results import layout
    from imblab.results.boxes import box
    from imblab.results.figures.boxplots import draw_boxplots
    from imblab.results.figures.style import colours, save, styled
    from imblab.results.summaries import cells_of, read_scenario

    views = [view for view in layout.figures(study) if view.batch == batch]
    panels: dict[str, list] = {view.name: [] for view in views}
    for scenario in views[0].scenarios:
        cells = cells_of(study, read_scenario(study, scenario))
        for view in views:
            keys = [
                (view.models[0].name, *series.key(scenario), view.metric) for series in view.series
            ]
            panels[view.name].append([box(cells[key]) for key in keys])
    with styled():
        for view in views:
            figure = draw_boxplots(
                view, panels[view.name], colours(study.comparison.corrections), study.replicates
            )
            save(figure, study.outdir / "figures" / view.name)


def overview(study: Study) -> None:
    from imblab.results.figures.overview import draw_overview
    from imblab.results.figures.style import save, styled
    from imblab.results.summaries import read_summary

    with styled():
        figure = draw_overview(study, read_summary(study, "summary"))
        save(figure, study.outdir / "figures" / "overview")


def illustrate(study: Study) -> None:
    from imblab.results.figures.illustration import draw_illustration
    from imblab.results.figures.style import save, styled

    with styled():
        save(draw_illustration(), study.outdir / "figures" / "figure_S1")


def case_study(study: Study) -> None:
    from imblab.cohort.analysis import analyse
    from imblab.cohort.case_study import case_cohort
    from imblab.results.cohort_report import write_case_study
    from imblab.study.methods import comparison_from
    from imblab.study.schema import validated

    settings = study.case_study or {}
    cohort, options = case_cohort(settings)
    papers_methods = comparison_from(validated({}, "config", "config"))
    write_case_study(analyse(cohort, papers_methods, options), study.outdir, settings["name"])


def report(study: Study) -> None:
    from imblab.results.report import write_report
    from imblab.workflow.record import versions

    write_report(study, versions())
