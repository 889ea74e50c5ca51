"""The paper's box plots that share their scenarios."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study import layout
from imblab.study.figures.boxplots import draw_boxplots
from imblab.study.summaries.boxes import box_plots


def main(job: Job) -> None:
    paths = {path.stem: path for path in job.output["png"]}
    views = [view for view in layout.paper_figures(job.study) if view.name in paths]
    for plot in box_plots(job.study, job.input["replicates"], views):
        save(paths[plot.view.name], draw_boxplots, job.study, plot)
