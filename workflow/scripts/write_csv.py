"""The rows of replicates.parquet, for programs that read no Parquet."""

import gzip
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from imblab.core.measures.catalogue import CURVE
from imblab.files.writing import atomically, csv_text
from imblab.running.runner import study_job

snakemake: Any

with study_job(snakemake):
    batches = pq.ParquetFile(Path(snakemake.input.replicates)).iter_batches(50_000)
    with (
        atomically(Path(snakemake.output.csv)) as file,
        gzip.GzipFile("", "wb", 4, file, mtime=0) as packed,
    ):
        for number, batch in enumerate(batches):
            frame = batch.to_pandas(integer_object_nulls=True)
            if CURVE in frame:
                frame[CURVE] = frame[CURVE].map(
                    lambda curve: " ".join(map(str, curve)), na_action="ignore"
                )
            text = csv_text(frame)
            packed.write((text.partition("\n")[2] if number else text).encode())
