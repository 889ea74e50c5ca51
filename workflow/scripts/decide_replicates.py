"""Which scenarios have enough replicates, and how many the others get next."""

from pathlib import Path
from typing import Any

from imblab.running.runner import study_job
from imblab.store.rounds import end_round

snakemake: Any

with study_job(snakemake) as study:
    end_round(
        study,
        list(map(Path, snakemake.input.chunks)),
        Path(snakemake.output.counts),
        snakemake.params.study["pinned"],
    )
