"""The leaked AUROC beside the honest one."""

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study.figures.leakage import draw_leakage
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.overview import honest_and_leaked


def main(job: Job) -> None:
    medians = honest_and_leaked(read_summary(job.input["summary"]))
    save(job.output["png"][0], draw_leakage, job.study, medians)
