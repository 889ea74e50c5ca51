"""`imblab.simulate`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from imblab.core.settings.arguments import Methods, checked_comparison
from imblab.core.settings.methods import PAPER_CORRECTIONS, PAPER_MODELS
from imblab.core.settings.scenarios import make_scenario
from imblab.study.failures import refuse_failures
from imblab.study.replicate import replicate_tables


def simulate(
    n: int,
    p: int,
    event_fraction: float,
    auroc: float | None = None,
    *,
    replicates: int = 500,
    seed: int = 1,
    corrections: Methods = PAPER_CORRECTIONS,
    models: Methods = PAPER_MODELS,
    recalibrations: Sequence[str] = ("intercept",),
    measures: Sequence[str] = (),
    thresholds: Sequence[float] = (),
    failed_correction: str = "missing",
    protocol: str | None = None,
    **design: Any,
) -> pd.DataFrame:
    """Simulate one scenario, and return the rows that `replicates.parquet` would hold.

    `design` takes any other column of a scenario sheet, such as `correlation=0.3`.
    """
    row = {"scenario": 1, "n": n, "p": p, "event_fraction": event_fraction, "auroc": auroc} | design
    config, comparison = checked_comparison(
        "simulate",
        corrections=corrections,
        models=models,
        recalibrations=recalibrations,
        measures=measures,
        thresholds=thresholds,
        failed_correction=failed_correction,
        protocol=protocol,
        seed=seed,
        replicates=replicates,
    )
    scenario = make_scenario(
        {k: v for k, v in row.items() if v is not None}, config["seed"], "simulate"
    )
    numbers = range(1, config["replicates"] + 1)
    with threadpool_limits(1):
        rows = pa.concat_tables(replicate_tables(scenario, comparison, numbers, config["seed"]))
    refuse_failures(comparison, [rows])
    return rows.to_pandas()
