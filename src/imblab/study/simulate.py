"""`imblab.simulate`."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from imblab.core.comparison import EVALUATIONS, TEST_SET
from imblab.core.measures.catalogue import INSTABILITY
from imblab.settings.arguments import Methods, checked_comparison
from imblab.settings.config import Config
from imblab.settings.exact import refuse_inexact
from imblab.settings.methods import PAPER_CORRECTIONS, PAPER_MODELS
from imblab.settings.scenarios import about_the_event_fraction, is_function, make_scenario
from imblab.study.columns import KEY_COLUMNS, check_names, later_columns, published
from imblab.study.failures import refuse_failures
from imblab.study.instability import Instability
from imblab.study.replicate import Simulator, simulator_for
from imblab.study.stopping import AUTO, ReplicateCount, next_count
from imblab.study.summaries.values import values_by_cell


def simulate(
    n: int,
    p: int,
    event_fraction: float,
    auroc: float | None = None,
    *,
    replicates: int | str = 500,
    seed: int = 1,
    corrections: Methods = PAPER_CORRECTIONS,
    models: Methods = PAPER_MODELS,
    recalibrations: Methods = ("intercept",),
    measures: Sequence[Any] = (),
    thresholds: Sequence[float | str] = (),
    failed_correction: str = "missing",
    protocol: str | None = None,
    evaluation: str = TEST_SET,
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
    replicates : int or "auto", default=500
        The number of training sets. With "auto", `precision` and `max_replicates` decide, as in a config.
    seed : int, default=1
        The seed of all that is random.
    corrections : sequence, default=("none", "rus", "ros", "smote")
        The imbalance corrections: names, config entries or imbalanced-learn samplers.
    models : sequence, default=("slr", "ridge")
        The learners: names, config entries or scikit-learn classifiers.
    recalibrations : sequence, default=("intercept",)
        The ways in which each model is also recalibrated: "intercept", "prior", "slope", "isotonic",
        config entries, or objects with `fit(risk, y)` and `predict(risk)`.
    measures : sequence, default=()
        Measures beside the usual ones: names such as "mcc", config entries, or functions of `y` and `risk`.
    thresholds : sequence of float or str, default=()
        Risk thresholds beside 0.5: numbers, "event_fraction", or "youden" and "f1", which are chosen on
        the training rows.
    failed_correction : {"missing", "uncorrected"}, default="missing"
        Where a correction fails, whether its measures are missing or those of the uncorrected set.
    protocol : {"carriero2025"}, optional
        Measures as the follow-up study did, and makes bare names mean its methods.
    evaluation : {"test_set", "exact"}, default="test_set"
        With "exact", each measure of a linear model is its value in the population, by numerical integration.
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
    # Otherwise these three may be arguments of a user's design.
    stopping = {
        k: design.pop(k)
        for k in ("precision", "max_replicates")
        if k in design and replicates == AUTO
    }
    if is_function(design.get("design")) and evaluation not in EVALUATIONS:
        design["evaluation"] = evaluation
        evaluation = TEST_SET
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
        evaluation=evaluation,
        seed=seed,
        replicates=replicates,
        **stopping,
    )
    check_names(comparison)
    scenario = make_scenario(
        {k: v for k, v in row.items() if v is not None}, config["seed"], "simulate"
    )
    refuse_inexact(comparison, [scenario], "simulate")
    for line in about_the_event_fraction(scenario):
        warnings.warn(line, stacklevel=2)
    with threadpool_limits(1):
        simulator = simulator_for(scenario, comparison)
        rows = _rows(simulator, config)
    refuse_failures(comparison, [rows])
    frame = published(rows, comparison).to_pandas()
    if simulator.tracebacks:
        frame.attrs["tracebacks"] = simulator.tracebacks
        kinds = "; ".join(simulator.tracebacks)
        warnings.warn(f'Some fits raised an error: {kinds}. See attrs["tracebacks"].', stacklevel=2)
    return frame


def _rows(simulator: Simulator, config: Config) -> pa.Table:
    comparison = simulator.comparison
    tables = list[pa.Table]()
    done = 0
    tracks = INSTABILITY in comparison.measures
    given = config["replicates"]
    count = ReplicateCount(given) if isinstance(given, int) else ReplicateCount()
    while done < count.replicates:
        tables += simulator.tables(
            range(done + 1, count.replicates + 1), config["seed"], for_a_chunk=tracks
        )
        rows = pa.concat_tables(tables, promote_options="default")
        done = count.replicates
        if config["replicates"] == AUTO:
            frame = rows.to_pandas()
            count = next_count(
                config, comparison, done, values_by_cell(comparison, frame, frame["status"] == "ok")
            )
    if count.is_capped:
        warnings.warn(count.reason, stacklevel=3)
    rows = Instability(simulator.scenario, comparison, rows).table if tracks else rows
    return rows.select([*KEY_COLUMNS, *comparison.columns, *later_columns(comparison)])
