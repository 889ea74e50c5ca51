"""Figure S1."""

from pathlib import Path
from typing import Any

from imblab.display.style import save
from imblab.running.runner import study_job
from imblab.study.figures.illustration import draw_illustration
from imblab.study.summaries.illustration import corrected_examples

snakemake: Any

with study_job(snakemake):
    save(Path(snakemake.output.png), draw_illustration, corrected_examples())
