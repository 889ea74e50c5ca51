"""The paper's case study: Table S2, Figures 1 and 2, and an audit's report."""

from imblab.auditing.case_study import analyse_case
from imblab.auditing.case_study_report import write_case_study
from imblab.running.runner import Job


def main(job: Job) -> None:
    settings = job.study.case_study or {}
    write_case_study(analyse_case(settings), settings["name"], job.output)
