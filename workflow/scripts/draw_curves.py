"""The replicates' calibration curves, with a figure for each scenario."""

from pathlib import Path
from typing import Any

from imblab.display.style import save
from imblab.running.runner import study_job
from imblab.study import layout
from imblab.study.figures.curve_grid import draw_curve_grid
from imblab.study.summaries.accounts import account_in_scenario
from imblab.study.summaries.cells import read_summary
from imblab.study.summaries.curves import replicate_curves

snakemake: Any

with study_job(snakemake) as study:
    summary = read_summary(Path(snakemake.input.summary))
    for path in map(Path, snakemake.output.png):
        scenario = layout.curve_figures(study)[path.stem]
        curves = replicate_curves(study, Path(snakemake.input.replicates), scenario)
        account = account_in_scenario(summary, scenario.scenario, recalibrated=False)
        save(path, draw_curve_grid, study, scenario, curves, account)
