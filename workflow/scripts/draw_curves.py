"""The replicates' calibration curves, with a figure for each scenario."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study import layout
from imblab.study.figures.curve_grid import draw_curve_grid
from imblab.study.summaries.curves import replicate_curves


def main(job: Job) -> None:
    for path in job.output["png"]:
        scenario = layout.curve_figures(job.study)[path.stem]
        curves = replicate_curves(job.study, job.input["replicates"], scenario)
        save(path, draw_curve_grid, job.study, scenario, curves)
