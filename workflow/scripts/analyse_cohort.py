"""The paper's case study: Table S2, Figures 1 and 2, and an audit's report."""

from pathlib import Path
from typing import Any

from imblab.auditing.case_study import analyse_case
from imblab.auditing.case_study_report import write_case_study
from imblab.running.runner import study_job

snakemake: Any

with study_job(snakemake) as study:
    settings = study.case_study or {}
    write_case_study(
        analyse_case(settings),
        settings["name"],
        {name: Path(path) for name, path in snakemake.output.items() if isinstance(path, str)},
    )
