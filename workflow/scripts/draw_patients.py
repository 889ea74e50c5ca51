"""The patients' risks over the replicates, with a figure for each scenario."""

import pandas as pd

from imblab.display.style import save
from imblab.running.runner import Job
from imblab.study import layout
from imblab.study.figures.patients import draw_patients
from imblab.study.summaries.accounts import account_in_scenario
from imblab.study.summaries.cells import read_summary


def main(job: Job) -> None:
    tables = pd.read_parquet(job.input["patients"]), read_summary(job.input["instability"])
    summary = read_summary(job.input["summary"])
    for path in job.output["png"]:
        scenario = layout.patient_figures(job.study)[path.stem]
        its_rows = (table[table["scenario"] == scenario.scenario] for table in tables)
        account = account_in_scenario(summary, scenario.scenario, recalibrated=True)
        save(path, draw_patients, job.study, scenario, *its_rows, account)
