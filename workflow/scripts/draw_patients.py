"""The patients' risks over the replicates, with a figure for each scenario."""

from pathlib import Path
from typing import Any

import pandas as pd

from imblab.display.style import save
from imblab.running.runner import study_job
from imblab.study import layout
from imblab.study.figures.patients import draw_patients
from imblab.study.summaries.accounts import account_in_scenario
from imblab.study.summaries.cells import read_summary

snakemake: Any

with study_job(snakemake) as study:
    tables = (
        pd.read_parquet(snakemake.input.patients),
        read_summary(Path(snakemake.input.instability)),
    )
    summary = read_summary(Path(snakemake.input.summary))
    for path in map(Path, snakemake.output.png):
        scenario = layout.patient_figures(study)[path.stem]
        its_rows = (table[table["scenario"] == scenario.scenario] for table in tables)
        account = account_in_scenario(summary, scenario.scenario, recalibrated=True)
        save(path, draw_patients, study, scenario, *its_rows, account)
