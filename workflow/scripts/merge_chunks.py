"""The rows of the chunks that the study uses, in one file."""

from pathlib import Path
from typing import Any

from imblab.running.runner import study_job
from imblab.store.merge import merge

snakemake: Any

with study_job(snakemake) as study:
    merge(
        study,
        list(map(Path, snakemake.input.chunks)),
        Path(snakemake.output.replicates),
        snakemake.params.study["pinned"],
    )
