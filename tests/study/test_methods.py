"""The contract that every correction and learner keeps, and that none disturbs another."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import assert_same, random_set
from imblab.comparison.fitting import fit_arms
from imblab.comparison.preflight import check_methods
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, logit
from sklearn.metrics import roc_auc_score

import imblab
from imblab.data.dataset import Dataset
from imblab.data.features import Features
from imblab.data.stream import Stream
from imblab.study.config import load_study
from imblab.study.methods import CORRECTIONS, MODELS

TRAIN, TEST = random_set(1, 200, 3, -1.7, 2), random_set(2, 1000, 3, -1.7, 2)
PAIRS = [(name, "slr") for name in CORRECTIONS] + [
    ("none", name) for name in MODELS if name != "slr"
]


def arm_for(correction, model, data=TRAIN, seed=7, recalibrations=()):
    config = {"corrections": [correction], "models": [model], "recalibrations": recalibrations}
    [arm] = fit_arms(load_study(config).comparison, data, Features(), Stream(seed), seed)
    return arm


def simulate(**settings):
    return imblab.simulate(250, 3, 0.15, 0.8, replicates=3, test_n=20_000, **settings)


@pytest.mark.parametrize(("correction", "model"), PAIRS)
def test_the_contract(correction, model, monkeypatch):
    check_methods(load_study({"corrections": [correction], "models": [model]}).comparison)
    data = Dataset(TRAIN.x.copy(), TRAIN.y.copy())
    first, second = (arm_for(correction, model, data).fit.predict(TEST.x).logit for _ in range(2))
    assert_array_equal(first, second)
    assert_array_equal(data.x, TRAIN.x)
    assert_array_equal(data.y, TRAIN.y)
    assert roc_auc_score(TEST.y, first) > 0.7

    # One event defeats some methods. For the others, the step that they rest on is made to fail.
    arm = arm_for(correction, model, Dataset(TRAIN.x, np.arange(200) == 0))
    if arm.fit is not None:
        external = CORRECTIONS[correction].external or MODELS[model].external
        target = "imblab.plugins.build" if external else "imblab.models.logistic._unstandardised"
        error = ArithmeticError if external else imblab.errors.MethodFailure

        def fail(*arguments):
            raise error("broken")

        monkeypatch.setattr(target, fail)
        arm = arm_for(correction, model)
        assert "broken" in arm.failure
    assert arm.failure
    assert arm.fit is None
    assert arm.lines == {}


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


def test_the_papers_methods_import_neither_scikit_learn_nor_pandas(tmp_path):
    import json

    from imblab.running.plan import Plan

    spec = json.dumps(Plan({"replicates": 1, "outdir": tmp_path}).chunks[0].to_json())
    code = "import sys; from imblab.running.job import main; main('chunk', *sys.argv[1:])"
    code += "; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", code, spec, tmp_path / "c"], text=True)
    assert (tmp_path / "c").exists()
    assert not {"sklearn", "imblearn", "pandas"} & set(output.split())


def test_each_recalibration_is_what_its_definition_says():
    arm = arm_for("rus", "ridge", recalibrations=["intercept", "prior", "slope"])
    apparent = arm.fit.predict(TRAIN.x).logit
    assert expit(apparent + arm.lines["intercept"][0]).mean() == pytest.approx(TRAIN.y.mean())
    assert arm.lines["prior"] == pytest.approx((logit(TRAIN.y.mean()), 1))
    assert_allclose(arm.lines["slope"], plain.fit(apparent[:, None], TRAIN.y), atol=1e-6)


def test_a_forest_is_recalibrated_on_rows_that_it_did_not_see():
    noise = replace(TRAIN, x=TEST.x[:200])
    forest = {"name": "random_forest", "arguments": {"n_estimators": 30}}
    arm = arm_for("ros", forest, noise, recalibrations=["slope"])
    assert roc_auc_score(noise.y, arm.fit.predict(noise.x).logit) > 0.99
    assert abs(arm.lines["slope"][1]) < 0.3


def test_a_grid_is_tuned_by_deviance():
    model = {
        "name": "lr",
        "use": "sklearn.linear_model.LogisticRegression",
        "grid": {"C": [1e-6, 1, 1e-5]},
    }
    assert arm_for("none", model).fit.tuned == {"C": 1}


def test_a_ratio_reaches_an_outside_sampler():
    arm = arm_for(
        {"name": "under", "use": "imblearn.under_sampling.RandomUnderSampler", "ratio": 0.5}, "slr"
    )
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
