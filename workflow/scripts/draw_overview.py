"""All scenarios in one figure."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study.figures.overview import draw_overview
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.overview import overview_of


def main(job: Job) -> None:
    overview = overview_of(job.study, read_summary(job.input["summary"]))
    save(job.output["png"], draw_overview, job.study, overview)
