"""`evaluation: exact` in a whole study: what it covers, what it refuses, and what it reuses."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROTTERDAM, assert_same, chunk_times, every, finished, replicates, summary_of

import imblab
from imblab.core import train_and_test
from imblab.core.measures.catalogue import MEASURES
from imblab.store.inventory import take_inventory
from imblab.study.config import load_study
from imblab.study.summaries.agreement import verdict
from imblab.study.summaries.testset_shifts import shifts_by_test_sets

SCENARIO = {"n": 300, "p": 3, "event_fraction": 0.1, "auroc": 0.8}
CONFIG = {"grid": SCENARIO | {"test_n": 3000}, "replicates": 4, "case_study": False}
SCALED = {
    "name": "scaled",
    "use": "sklearn.pipeline.Pipeline",
    "arguments": {
        "steps": [
            ["scale", {"use": "sklearn.preprocessing.StandardScaler"}],
            [
                "fit",
                {
                    "use": "sklearn.linear_model.LogisticRegression",
                    "arguments": {"C": 1e9, "tol": 1e-10},
                },
            ],
        ]
    },
}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {
            "models": ["slr", "firth", "lasso", "elastic_net"],
            "corrections": ["none", "smote"],
            "correlation": 0.3,
            "noise": 1,
        },
        {
            "recalibrations": ["prior", "slope", "test_set_intercept"],
            "test_shift": 0.5,
            "test_event_fraction": 0.2,
        },
        {
            "design": "class_conditional",
            "protocol": "carriero2025",
            "models": ["slr"],
            "corrections": ["none", "rus"],
        },
        {
            "thresholds": [0.2, "youden", "event_fraction"],
            "effects": [2, 1, -1],
            "test_set": "replicate",
        },
    ],
)
def test_each_linear_pipeline_has_what_a_large_test_set_gives(options):
    asked = SCENARIO | {"replicates": 2, "models": ["ridge"], "measures": ["mape", "f1"]} | options
    exact = imblab.simulate(**asked, evaluation="exact")
    sampled = imblab.simulate(**asked, test_n=1_000_000)
    names = [name for name in MEASURES if name in exact]
    assert_same(exact.drop(columns=names), sampled.drop(columns=names))
    # About four standard errors of the least precise, which is the calibration slope.
    assert np.allclose(exact[names], sampled[names], rtol=0.012, atol=0.012)
    assert np.allclose(
        exact[["auroc", "brier", "mape"]], sampled[["auroc", "brier", "mape"]], atol=0.003
    )


def test_a_library_regression_behind_a_scaler_has_the_exact_values_of_ours():
    rows = imblab.simulate(
        **SCENARIO, replicates=2, models=["slr", SCALED], corrections=["none"], evaluation="exact"
    )
    ours, theirs = (
        rows[rows.model == name][["auroc", "calibration_slope", "brier"]]
        for name in ("slr", "scaled")
    )
    assert np.allclose(ours, theirs, atol=1e-5)


def test_separated_fits_have_every_measure():
    rows = imblab.simulate(60, 10, 0.1, 0.9, replicates=12, models=["slr"], evaluation="exact")
    separated = rows[rows.separated.eq(True) & (rows.status == "ok")]
    assert every(
        np.isfinite(separated[["auroc", "calibration_intercept", "calibration_slope", "brier"]])
    )
    assert every(separated.warning == "SeparationWarning")


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"grid": SCENARIO | {"binary": 1}}, "binary predictors"),
        ({"grid": SCENARIO | {"quadratic": 0.5}}, "quadratic term"),
        ({"grid": SCENARIO | {"interaction": 0.5}}, "interaction"),
        ({"grid": SCENARIO | {"test_shift": -10}}, "one in a million"),
        (
            {
                "grid": {"n": 300},
                "cohorts": {"a": {"file": ROTTERDAM, "outcome": "died", "predictors": ["age"]}},
            },
            "cohort",
        ),
        ({"models": ["slr", "random_forest"]}, '"random_forest" is not linear'),
        ({"models": ["gradient_boosting"]}, '"gradient_boosting" is not linear'),
        ({"recalibrations": ["isotonic"]}, '"isotonic" does not keep'),
    ],
)
def test_what_cannot_be_integrated_is_refused_with_the_reason(changed, cause):
    with pytest.raises(imblab.InputError, match=f'"evaluation: exact" is not possible.*{cause}'):
        load_study(CONFIG | {"evaluation": "exact"} | changed)


def test_a_finished_study_changes_to_exact_and_back_without_a_fit(tmp_path, monkeypatch):
    config = CONFIG | {
        "recalibrations": ["intercept", "slope", "test_set_intercept"],
        "thresholds": ["youden"],
    }
    fresh = replicates(finished(tmp_path / "fresh", **config, evaluation="exact").outdir)
    sampled = replicates(finished(tmp_path / "study", **config).outdir)
    monkeypatch.setattr(train_and_test, "_fit", None)
    due = take_inventory(load_study(config | {"outdir": tmp_path / "study", "evaluation": "exact"}))
    assert (list(due.rescored), due.redone) == (['"evaluation: exact"'], {})
    study = finished(tmp_path / "study", **config, evaluation="exact")
    pd.testing.assert_frame_equal(replicates(study.outdir), fresh, rtol=1e-12)
    assert every(summary_of(study, "summary").test_se == 0)
    stored = chunk_times(study.outdir)
    assert_same(replicates(finished(study.outdir, **config).outdir), sampled)
    assert chunk_times(study.outdir) == stored


def test_a_measure_of_ones_own_keeps_the_test_set_and_its_error(tmp_path):
    (tmp_path / "mine.py").write_text("def mean_risk(y, risk):\n    return risk.mean()\n")
    config = CONFIG | {"measures": [{"use": f"{tmp_path}/mine.py:mean_risk"}]}
    sampled, exact = (
        finished(tmp_path / name, **config, evaluation=name) for name in ("test_set", "exact")
    )
    assert_same(*(replicates(one.outdir)[["mean_risk"]] for one in (sampled, exact)))
    summary = summary_of(exact, "summary")
    assert every((summary.test_se > 0) == (summary.metric == "mean_risk"))


def test_the_number_of_replicates_can_be_automatic():
    rows = imblab.simulate(
        **SCENARIO,
        replicates="auto",
        precision={"auroc": 0.002},
        models=["slr"],
        corrections=["none"],
        evaluation="exact",
    )
    assert 20 <= rows.replicate.max() < 2000


def test_the_shift_by_the_papers_third_test_set_is_reported_and_is_no_disagreement(tmp_path):
    study = finished(tmp_path, only=[3], replicates=4, evaluation="exact", case_study=False)
    reproduction = summary_of(study, "reproduction")
    table = shifts_by_test_sets(study, reproduction)
    [row] = table.rows
    shown = dict(zip(table.names, row, strict=True))
    assert (shown["The true model AUROC"], shown["The true model Calibration slope"]) == (
        "+0.017",
        "+0.052",
    )
    assert "DO NOT AGREE" not in verdict(reproduction)
