"""Each measure against the ratio of the classes."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study import layout
from imblab.study.figures.ratios import draw_ratios
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.overview import medians_by_cell


def main(job: Job) -> None:
    medians = medians_by_cell(read_summary(job.input["summary"]))
    for path, view in zip(job.output["png"], layout.ratio_figures(job.study), strict=True):
        save(path, draw_ratios, job.study, view, medians)
