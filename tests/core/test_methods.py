"""The contract that every correction and learner keeps, and that none disturbs another."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import ROOT, assert_same, random_set
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import imblab
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.stream import Stream
from imblab.core.measures.testset import TestSet
from imblab.core.models import MODELS
from imblab.core.train_and_test import compare
from imblab.errors import Stage
from imblab.study.config import load_study

TRAIN, TEST = random_set(1, 200, 3, -1.7, 2), random_set(2, 1000, 3, -1.7, 2)


def run(correction, model, data=TRAIN, **config):
    """The results by recalibration."""
    config = {"corrections": [correction], "models": [model], "recalibrations": []} | config
    comparison = load_study(config).comparison
    comparison.check()
    results = compare(
        comparison, TrainingSet(data, Features(), 7, Stream(7)), TestSet(TEST), lambda _: [0.5]
    )
    return {result.pipeline.recalibration: result for result in results}


def simulate(**settings):
    return imblab.simulate(250, 3, 0.15, 0.8, replicates=3, test_n=20_000, **settings)


@pytest.mark.parametrize("name", CORRECTIONS)
def test_every_correction_keeps_the_contract(name):
    correction, kinds = CORRECTIONS[name], np.arange(200) % 3 * 2.0
    data = Dataset(np.c_[TRAIN.x, kinds], TRAIN.y.copy(), group=np.arange(200) // 2)
    train = [TrainingSet(data, Features(nominal=(3,)), 7, Stream(7)) for _ in range(2)]
    first, second = map(correction.apply, train)
    assert (correction.name, bool(correction.label), correction.version >= 1) == (name, True, True)
    assert_array_equal(data.x, np.c_[TRAIN.x, kinds])
    assert_array_equal(data.y, TRAIN.y)
    assert_array_equal(first.data.x, second.data.x)
    assert set(first.data.x[:, 3]) == {0, 2, 4}
    assert first.data.y.dtype == bool
    assert all(len(set(first.folds[first.data.group == group])) <= 1 for group in range(100))
    share = TRAIN.event_fraction if correction.changes_nothing else 0.5
    assert first.data.event_fraction == pytest.approx(share, abs=0.13)
    assert (first.data.weight is not None) == correction.gives_weights


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_every_model_keeps_the_contract(name):
    data = Dataset(TRAIN.x.copy(), TRAIN.y.copy())
    first, second = (run("none", name, data)["none"].fit for _ in range(2))
    logit = first.predict(TEST.x).logit
    assert (MODELS[name].name, bool(MODELS[name].label), MODELS[name].version >= 1) == (
        name,
        True,
        True,
    )
    assert_array_equal(logit, second.predict(TEST.x).logit)
    assert_allclose(logit[:7], first.predict(TEST.x[:7]).logit, atol=1e-8)
    assert_array_equal(data.x, TRAIN.x)
    assert_array_equal(data.y, TRAIN.y)
    assert roc_auc_score(TEST.y, logit) > 0.7


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correction", "model"), [*((c, "slr") for c in CORRECTIONS), *(("none", m) for m in MODELS)]
)
def test_a_hopeless_set_gives_numbers_or_a_reason_and_no_exception(correction, model):
    for x in (TRAIN.x[:30], np.zeros((30, 3))):
        result = run(correction, model, Dataset(x, np.arange(30) == 0))["none"]
        assert bool(result.failure) != bool(
            result.scores and np.isfinite(result.scores[0.5]["brier"])
        )


def test_what_a_library_raises_is_a_failure_and_can_fall_back():
    few = Dataset(TRAIN.x[:30], np.arange(30) < 2)
    assert run("adasyn", "slr", few)["none"].failure.kind.startswith("ValueError")
    fallback = run("adasyn", "slr", few, failed_correction="uncorrected")["none"]
    assert fallback.remark.stage is Stage.FALLBACK
    assert fallback.remark.kind.startswith("ValueError")
    assert fallback.scores[0.5] == pytest.approx(run("none", "slr", few)["none"].scores[0.5])


def test_borderline_smote_fails_where_it_adds_nothing():
    apart = Dataset(TRAIN.x + 50 * TRAIN.y[:, None], TRAIN.y)
    assert "added none" in run("borderline_smote", "slr", apart)["none"].failure.detail


def test_gradient_boosting_is_one_model_at_any_size():
    assert (
        run("none", "gradient_boosting", random_set(1, 10_500, 3, effect=0))[
            "none"
        ].fit.estimator.n_iter_
        == 100
    )


@pytest.mark.slow
def test_adding_or_removing_a_method_changes_no_others_numbers():
    corrections = [
        "adasyn",
        "smote",
        {"name": "half", "use": "ros", "ratio": 0.5},
        "none",
        "rus",
        "ros",
    ]
    models = ["ridge", "gradient_boosting", "slr"]
    every = simulate(corrections=corrections, models=models, measures=["log_loss"])
    for some in (simulate(), simulate(corrections=["smote", "adasyn"], models=models[:2])):
        keys = ["replicate", "correction", "model", "recalibration", "threshold"]
        assert set(some.status) == {"ok"}
        assert_same(some[keys].merge(every)[some.columns], some)


@pytest.mark.slow
def test_the_papers_methods_import_neither_scikit_learn_nor_pandas(tmp_path):
    import json

    from imblab.running.jobs import Jobs

    chunk = Jobs({"replicates": 1, "outdir": tmp_path}).stored.missing[0]
    job = {"chunk": chunk.to_json(), "output": str(tmp_path / "c"), "pinned": {}}
    command = [
        sys.executable,
        "-X",
        "importtime",
        ROOT / "workflow/scripts/simulate_chunk.py",
        ROOT / "src",
    ]
    output = subprocess.check_output(
        command, input=json.dumps(job), stderr=subprocess.STDOUT, text=True
    )
    assert "numpy" in output.split()
    assert (tmp_path / "c").exists()
    assert not {"sklearn", "imblearn", "pandas"} & set(output.split())


def test_each_recalibration_is_what_its_definition_says():
    results = run(
        "rus", "ridge", recalibrations=["intercept", "prior", "slope", "test_set_intercept"]
    )
    apparent, lines = (
        results["none"].fit.predict(TRAIN.x).logit,
        {k: r.model.calibrator for k, r in results.items()},
    )
    assert expit(apparent + lines["intercept"][0]).mean() == pytest.approx(TRAIN.y.mean())
    assert lines["prior"] == pytest.approx((logit(TRAIN.y.mean()), 1))
    assert_allclose(lines["slope"], plain.fit(apparent[:, None], TRAIN.y), atol=1e-6)
    tested = results["none"].fit.predict(TEST.x).logit + lines["test_set_intercept"][0]
    assert expit(tested).mean() == pytest.approx(TEST.y.mean())
    assert list(run("none", "slr", recalibrations=["prior", "test_set_intercept"])) == [
        "none",
        "test_set_intercept",
    ]


def test_a_forest_is_recalibrated_on_rows_that_it_did_not_see():
    noise = replace(TRAIN, x=TEST.x[:200])
    forest = {"name": "random_forest", "arguments": {"n_estimators": 30}}
    result = run("ros", forest, noise, recalibrations=["slope"])["slope"]
    assert roc_auc_score(noise.y, result.fit.predict(noise.x).logit) > 0.99
    assert abs(result.model.calibrator.slope) < 0.3


def test_a_grid_is_tuned_by_deviance():
    model = {
        "name": "lr",
        "use": "sklearn.linear_model.LogisticRegression",
        "grid": {"C": [1e-6, 1, 1e-5]},
    }
    assert run("none", model)["none"].fit.tuned == {"C": 1}


def test_a_ratio_reaches_an_outside_sampler():
    under = {"name": "under", "use": "imblearn.under_sampling.RandomUnderSampler", "ratio": 0.5}
    arm = run(under, "slr")["none"]
    assert (arm.train_rows, arm.train_events) == (3 * TRAIN.events, TRAIN.events)


def test_thresholds_and_repairs_add_their_rows():
    rows = simulate(recalibrations=["prior", "slope"], thresholds=[0.1], measures=["ici"]).query(
        "model == 'slr'"
    )
    assert len(rows) == 3 * (3 + 3 * 3 * 2)
    first = rows.query("replicate == 1 and correction == 'rus' and threshold == 0.1").set_index(
        "recalibration"
    )
    assert first.auroc["prior"] == first.auroc["none"]
    assert first.ici["prior"] < first.ici["none"] / 2
