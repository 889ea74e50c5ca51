"""The replicates' calibration curves, with a figure for each scenario."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study import layout
from imblab.study.figures.curve_grid import draw_curve_grid
from imblab.study.summaries.accounts import account_in_scenario
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.curves import replicate_curves


def main(job: Job) -> None:
    summary = read_summary(job.input["summary"])
    for path in job.output["png"]:
        scenario = layout.curve_figures(job.study)[path.stem]
        curves = replicate_curves(job.study, job.input["replicates"], scenario)
        account = account_in_scenario(summary, scenario.scenario, recalibrated=False)
        save(path, draw_curve_grid, job.study, scenario, curves, account)
