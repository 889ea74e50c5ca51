"""`imblab.simulate`."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from imblab.core.settings.arguments import Methods, checked_comparison
from imblab.core.settings.methods import PAPER_CORRECTIONS, PAPER_MODELS
from imblab.core.settings.scenarios import make_scenario
from imblab.study.failures import refuse_failures
from imblab.study.replicate import simulator_for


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
    """Simulate one scenario: draw training sets, correct them, fit models and measure those.

    Parameters
    ----------
    n : int
        The size of each training set.
    p : int
        The number of predictors.
    event_fraction : float
        The share of patients with the event.
    auroc : float, optional
        The true model's area under the ROC curve. It is needed unless `design` gives the coefficients.
    replicates : int, default=500
        The number of training sets.
    seed : int, default=1
        The seed of all that is random.
    corrections : sequence, default=("none", "rus", "ros", "smote")
        The imbalance corrections: names, config entries or imbalanced-learn samplers.
    models : sequence, default=("slr", "ridge")
        The learners: names, config entries or scikit-learn classifiers.
    recalibrations : sequence of {"intercept", "prior", "slope"}, default=("intercept",)
        The ways in which each corrected model is also recalibrated.
    measures : sequence of str, default=()
        Measures beside the usual ones, such as "mape" or "leaked_auroc".
    thresholds : sequence of float, default=()
        Risk thresholds beside 0.5 and the event fraction.
    failed_correction : {"missing", "uncorrected"}, default="missing"
        Where a correction fails, whether its measures are missing or those of the uncorrected set.
    protocol : {"carriero2025"}, optional
        Measures as the follow-up study did, and makes bare names mean its methods.
    **design
        Any other column of a scenario sheet, such as `correlation=0.3`.

    Returns
    -------
    DataFrame
        The rows that `replicates.parquet` would hold: one for each replicate, pipeline and threshold.

    Raises
    ------
    InputError
        For whatever you can fix.

    Examples
    --------
    >>> import imblab
    >>> rows = imblab.simulate(n=800, p=3, event_fraction=0.05, auroc=0.8, replicates=50)
    >>> plain = rows.query("model == 'slr' and threshold == 0.5 and not recalibrated")
    >>> intercepts = plain.groupby("correction")["calibration_intercept"].median()
    >>> round(intercepts["none"]), round(intercepts["smote"])
    (0, -3)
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
        simulator = simulator_for(scenario, comparison)
        rows = pa.concat_tables(simulator.tables(numbers, config["seed"]))
    refuse_failures(comparison, [rows])
    frame = rows.to_pandas()
    if simulator.tracebacks:
        frame.attrs["tracebacks"] = simulator.tracebacks
        kinds = "; ".join(simulator.tracebacks)
        warnings.warn(f'Some fits raised an error: {kinds}. See attrs["tracebacks"].', stacklevel=2)
    return frame
