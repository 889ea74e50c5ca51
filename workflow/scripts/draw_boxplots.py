"""The paper's box plots that share their scenarios."""

from pathlib import Path
from typing import Any

from imblab.display.style import save
from imblab.running.runner import study_job
from imblab.study import layout
from imblab.study.figures.boxplots import draw_boxplots
from imblab.study.summaries.boxes import box_plots

snakemake: Any

with study_job(snakemake) as study:
    paths = {path.stem: path for path in map(Path, snakemake.output.png)}
    views = [view for view in layout.paper_figures(study) if view.name in paths]
    for plot in box_plots(study, Path(snakemake.input.replicates), views):
        save(paths[plot.view.name], draw_boxplots, study, plot)
