"""Whole replicates against R 4.2.2 with glm, glmnet and smotefamily."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA

from imblab.core.corrections import paper as resampling
from imblab.core.data.scenario import draw
from imblab.core.data.stream import Stream
from imblab.core.models.solver import Solver
from imblab.study.config import load_study
from imblab.study.replicate import Simulator
from imblab.study.seeds import replicate_seeds

REFERENCE = pd.read_csv(DATA / "r_replicates.csv")
REPLICATES = dict(iter(REFERENCE.groupby(["scenario", "n", "seed"])))
AUTHORS_SEEDS = os.environ.get("IMBLAB_AUTHORS_SEEDS")


def test_the_reference_holds_the_hard_cases():
    assert len(REPLICATES) == 29
    assert REFERENCE.separated.any()
    assert (REFERENCE.query("correction == 'none'").train_events < 6).any()


@pytest.mark.parametrize(("number", "n", "seed"), REPLICATES)
def test_a_replicate_equals_rs(number, n, seed):
    study, expected = load_study({}), REPLICATES[number, n, seed]
    simulator = Simulator(replace(study.scenarios[number - 1], n=n), study.comparison)
    results = simulator.run(seed)
    rows = simulator.rows(1, seed, results)
    fits = {(result.pipeline.correction, result.pipeline.model): result.fit for result in results}
    keys = ["correction", "model", "recalibrated", "threshold"]
    ours = {tuple(row[key] for key in keys): row for row in rows}
    assert len(ours) == len(expected) == 16
    for _, r in expected.iterrows():
        row, fit = ours[tuple(r[keys])], fits[r.correction, r.model]
        assert [row["train_rows"], row["train_events"]] == [r.train_rows, r.train_events]
        assert row["separated"] == r.separated
        if r.separated and r.model == "slr":
            assert np.isfinite([row[name] for name in study.comparison.measures]).all()
            continue
        if r.model == "ridge":
            assert row["lambda"] == pytest.approx(r["lambda"], rel=1e-8)
            assert fit.cv_deviance == pytest.approx(r.cv_deviance, abs=1e-6)
        if not r.recalibrated:
            wanted = [r.intercept, r.first_coefficient, r.last_coefficient]
            assert [fit.intercept, *fit.coefficients[[0, -1]]] == pytest.approx(wanted, abs=1e-4)
        bounds = {"auroc": 1e-4, "brier": 1e-4, "calibration_intercept": 1e-3, "accuracy": 2e-5}
        bounds |= {"calibration_slope": 1e-3 * abs(r.calibration_slope)}
        bounds |= {"sensitivity": 2 / r.test_events, "specificity": 2 / (1e5 - r.test_events)}
        for name, bound in bounds.items():
            assert abs(row[name] - r[name]) <= bound, (name, *r[keys])


@pytest.mark.skipif(not AUTHORS_SEEDS, reason="IMBLAB_AUTHORS_SEEDS does not name seed.RDS")
@pytest.mark.parametrize(("number", "published"), [(2, 3), (3, 52), (4, 1238), (8, 9)])
def test_the_authors_seeds_give_table_s1(number, published):
    scenario, separated = load_study({}).scenarios[number - 1], 0
    for seed in replicate_seeds(AUTHORS_SEEDS, scenario, range(1, 2001)):
        stream = Stream(seed)
        train = draw(scenario, scenario.n, stream)
        resampling.ros(train, stream)
        small = resampling.rus(train, stream)
        separated += Solver(small, np.arange(small.rows) % 10, continuous=True).separated
    assert separated == published
