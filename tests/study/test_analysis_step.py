"""What follows the fit: recalibrations, learnt thresholds, contrasts, and what a design may give."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import (
    ROTTERDAM,
    assert_same,
    cohort,
    every,
    finished,
    random_set,
    replicates,
    summary_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.isotonic import IsotonicRegression
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score

import imblab
from imblab.core.data.dataset import Features, TrainingSet
from imblab.core.data.stream import Stream
from imblab.core.measures.testset import TestSet
from imblab.core.measures.thresholds import learnt_threshold
from imblab.core.train_and_test import compare
from imblab.settings.arguments import checked_comparison
from imblab.study.config import load_study

GRID = {"event_fraction": 0.15, "n": 300, "p": 3, "auroc": 0.8, "test_n": 3000}
RULES = [0.2, "event_fraction", "youden", "f1"]
TREE = {
    "name": "tree",
    "use": "sklearn.tree.DecisionTreeClassifier",
    "arguments": {"min_samples_leaf": 10},
}
MINE = """
import numpy as np

class Halve:
    def fit(self, risk, y):
        self.factor = y.mean() / risk.mean()

    def predict(self, risk):
        return np.minimum(1, self.factor * risk)

class Negative(Halve):
    def predict(self, risk):
        return risk - 1

def in_the_old(y, risk, x):
    return y[x[:, 0] > 0].sum() / risk[x[:, 0] > 0].sum()

def by_name(y, risk, x):
    return x["age"].mean()

def patchy(rng, n, p, event_fraction, test, only_test=False):
    y = rng.random(n) < event_fraction
    x = rng.normal(size=(n, p)) + y[:, None]
    x[:, 0] = x[:, 0] > 0
    if test or not only_test:
        x[rng.random((n, p)) < 0.2] = np.nan
    return x, y
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    return f"{tmp_path}/mine.py"


def results(test, **config):
    config = {"corrections": ["none", "ros"], "models": ["slr", TREE], "thresholds": RULES} | config
    comparison = checked_comparison("test", **config)[1]
    train = TrainingSet(random_set(1), Features(), 1, Stream(1))
    return compare(comparison, train, TestSet(test), lambda _: [0.5, *RULES])


def test_isotonic_risks_equal_scikit_learns_and_thresholds_follow_them():
    test = random_set(2)
    found = results(test, recalibrations=["isotonic", ("theirs", IsotonicRegression())])
    assert len(found) == 12
    for result in found:
        fitted = result.inputs
        training = 1 / (1 + np.exp(-fitted.training_logit))
        expected = fitted.fit.predict(test.x).risk
        if result.pipeline.recalibration != "none":
            curve = IsotonicRegression(out_of_bounds="clip").fit(training, fitted.train.data.y)
            training, expected = (
                curve.predict(training),
                curve.predict(expected.clip(1e-10, 1 - 1e-10)),
            )
        assert_allclose(fitted.test.predict(result.model).risk, expected, atol=1e-9)
        y = fitted.train.data.y
        best = max(f1_score(y, training >= cut) for cut in np.unique(training)[-150:])
        assert f1_score(y, training > result.cut("f1")) == pytest.approx(best)
        assert (
            result.scores_at("youden")["sensitivity"]
            == (expected > result.cut("youden"))[test.y].mean()
        )


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 12), st.booleans()), max_size=30))
def test_a_learnt_threshold_equals_a_plain_search(rows):
    risk, y = map(np.array, zip(*rows, (3, True), (5, False), strict=True))
    risk = risk / 12
    indices = {
        "youden": lambda flagged: flagged[y].mean() - flagged[~y].mean(),
        "f1": lambda flagged: 2 * (flagged & y).sum() / (flagged.sum() + y.sum()),
    }
    for rule, index in indices.items():
        best = max(index(risk >= cut) for cut in risk)
        assert index(risk > learnt_threshold(rule, y, risk)) == pytest.approx(best)


def test_no_test_outcome_influences_a_recalibration_or_a_threshold(mine):
    test = random_set(2)
    kinds = ["intercept", {"use": "slope", "uncorrected": True}, "isotonic", f"{mine}:Halve"]
    ours, flipped = (
        results(rows, recalibrations=kinds) for rows in (test, replace(test, y=~test.y))
    )
    assert len(ours) == 18
    for one, other in zip(ours, flipped, strict=True):
        assert one.rules == other.rules and len(one.rules) == 3
        assert np.array_equal(*(r.inputs.test.predict(r.model).risk for r in (one, other)))
        assert one.scores[0.5]["brier"] != other.scores[0.5]["brier"]


@pytest.mark.slow
def test_a_later_measure_gives_a_fresh_runs_values_without_a_fit(mine, tmp_path, monkeypatch):
    kinds = ["intercept", "prior", {"use": "slope", "uncorrected": True}, "isotonic"]
    kinds += ["test_set_intercept", {"name": "mine", "use": f"{mine}:Halve"}]
    config = {
        "grid": GRID,
        "replicates": 3,
        "corrections": ["none", "smote"],
        "models": ["slr", TREE],
    }
    config |= {"keep_predictions": True}
    finished(tmp_path / "later", **config, recalibrations=["isotonic"])
    monkeypatch.setattr("imblab.core.train_and_test._fit", None)
    config |= {"recalibrations": kinds, "thresholds": RULES}
    finished(tmp_path / "later", **config)
    config["measures"] = ["f1", "instability", {"use": f"{mine}:in_the_old"}]
    later = finished(tmp_path / "later", **config)
    monkeypatch.undo()
    fresh = finished(tmp_path / "fresh", **config)
    assert_same(replicates(later.outdir), replicates(fresh.outdir))
    assert_same(summary_of(later, "summary"), summary_of(fresh, "summary"))
    summary = summary_of(fresh, "summary").query("threshold_rule == 'youden'")
    assert every(summary.replicates == 3) and every(summary.query("metric == 'f1'").test_se > 0)


def test_a_learner_whose_training_predictions_were_not_kept_is_fitted_again(tmp_path):
    config = {"grid": GRID, "replicates": 2, "corrections": ["none", "rus"], "models": [TREE]}
    finished(tmp_path / "later", **config, keep_predictions=True)
    for name in ("later", "fresh"):
        finished(tmp_path / name, **config, keep_predictions=True, thresholds=["youden"])
    assert_same(replicates(tmp_path / "later"), replicates(tmp_path / "fresh"))


def test_rules_add_rows_and_change_none_even_where_they_give_a_half(tmp_path):
    config = {"grid": GRID | {"event_fraction": [0.15, 0.5]}, "replicates": 4, "models": ["slr"]}
    plain = finished(tmp_path / "plain", **config)
    ruled = finished(tmp_path / "ruled", **config, thresholds=["event_fraction", "youden"])
    rows = replicates(ruled.outdir)
    assert_same(
        rows[rows.threshold_rule.isna()].drop(columns="threshold_rule"), replicates(plain.outdir)
    )
    moved = rows.query("threshold_rule == 'event_fraction'")
    assert every(moved.threshold == moved.event_fraction) and len(moved) == 2 * 4 * 7
    for name in ("summary", "differences"):
        table = summary_of(ruled, name)
        rules = table.filter(like="_rule")
        assert_same(
            table[rules.isna().all(axis=1)].drop(columns=list(rules)), summary_of(plain, name)
        )
    finished(ruled.outdir, **config)
    assert_same(replicates(ruled.outdir), replicates(plain.outdir))


@pytest.mark.slow
def test_contrasts_equal_a_paired_computation(tmp_path):
    config = {
        "grid": GRID,
        "replicates": 6,
        "corrections": ["none", "ros"],
        "models": ["slr", TREE],
    }
    config |= {"thresholds": ["youden"], "recalibrations": ["isotonic"]}
    study = finished(tmp_path, **config, reference={"model": "tree", "recalibration": "isotonic"})
    rows = replicates(tmp_path)

    def values(model, correction, recalibration, threshold, rule):
        own = rows.query(
            "model == @model and correction == @correction and recalibration == @recalibration"
        )
        at = own.threshold_rule.isna() & (
            own.threshold == (0.5 if np.isnan(threshold) else threshold)
        )
        return own[own.threshold_rule == rule if isinstance(rule, str) else at].set_index(
            "replicate"
        )

    contrasts = summary_of(study, "contrasts")
    assert len(contrasts.query("metric == 'auroc'")) == 7
    for row in contrasts.itertuples():
        ours = values(
            row.model, row.correction, row.recalibration, row.threshold, row.threshold_rule
        )
        theirs = values("tree", "none", "isotonic", row.versus_threshold, row.versus_threshold_rule)
        paired = ours[row.metric] - theirs[row.metric]
        expected = paired.mean(), paired.sem(), paired.median()
        assert_allclose(
            (row.difference, row.difference_se, row.median_difference), expected, atol=1e-12
        )
    assert list(contrasts) == list(summary_of(study, "differences"))


def test_automatic_replicates_count_the_threshold_rules_too():
    options = GRID | {"replicates": "auto", "corrections": ["none"], "models": ["slr"]}
    counts = [
        imblab.simulate(
            **options, thresholds=rules, precision={"specificity": 0.012}
        ).replicate.max()
        for rules in ([], ["youden"])
    ]
    assert counts[0] < counts[1]


def test_a_measure_gets_the_predictors(mine, tmp_path):
    seen = []

    def first(y, risk, x):
        seen.append(np.corrcoef(x.sum(axis=1), np.log(risk / (1 - risk)))[0, 1])
        return x.shape[1]

    rows = imblab.simulate(
        **GRID, replicates=2, corrections=["none"], models=["slr"], measures=[first]
    )
    assert every(rows["first"] == 3) and min(seen) > 0.9
    entry = {
        "file": str(ROTTERDAM),
        "outcome": "died",
        "predictors": ["nodes", "age"],
        "spline": ["nodes"],
    }
    config = {"cohorts": {"r": entry}, "grid": {"n": 300}, "replicates": 2, "models": ["slr"]}
    finished(tmp_path, **config, measures=[{"use": f"{mine}:by_name"}])
    assert_allclose(replicates(tmp_path).by_name, pd.read_csv(ROTTERDAM).age.mean(), atol=0.5)


def test_missing_predictor_values_reach_the_methods_that_take_them(mine):
    steps = [["fill", {"use": "sklearn.impute.SimpleImputer"}], ["fit", LogisticRegression()]]
    imputing = {
        "name": "imputing",
        "use": "sklearn.pipeline.Pipeline",
        "arguments": {"steps": steps},
    }
    design = {
        "n": 300,
        "p": 3,
        "event_fraction": 0.2,
        "design": f"{mine}:patchy",
        "test_n": 2000,
        "replicates": 2,
    }
    models = [imputing | {"standardise": True}, TREE]
    rows = imblab.simulate(
        **design, corrections=["none", "ros", "rus", "class_weight"], models=models
    )
    assert every(rows.status == "ok") and every(rows.query("model == 'imputing'").auroc > 0.75)
    for failing in (
        {"models": [TREE, "slr"]},
        {"models": [TREE, "ridge"], "only_test": True},
        {"models": [TREE, "lasso"]},
        {"models": [TREE, "carriero_random_forest"]},
        {"models": [TREE], "corrections": ["none", "smote"]},
        {"models": [TREE], "corrections": ["none", "adasyn"]},
    ):
        with pytest.raises(imblab.InputError, match="it cannot take missing predictor values"):
            imblab.simulate(**design | {"corrections": ["none"]} | failing)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"recalibrations": ["isotonc"]}, 'Did you mean "isotonic"'),
        ({"recalibrations": [{"name": "slope", "use": "MINE:Halve"}]}, "Give yours another name"),
        ({"recalibrations": ["slope", {"use": "slope", "uncorrected": True}]}, "appears twice"),
        ({"recalibrations": ["MINE:Negative"]}, "not from 0 to 1"),
        ({"recalibrations": ["sklearn.preprocessing.Binarizer"]}, "has no predict"),
        ({"thresholds": ["youdens"]}, 'Did you mean "youden"'),
        ({"reference": {"model": "rige"}}, 'Did you mean "ridge"'),
        ({"reference": {"recalibration": "intercept"}}, "not among those compared"),
    ],
)
def test_a_config_of_recalibrations_thresholds_or_measures_that_cannot_work_is_refused(
    config, message, mine
):
    config = json.loads(json.dumps(config).replace("MINE", mine))
    with pytest.raises(imblab.InputError, match=message):
        load_study(config).comparison.check()


@pytest.mark.slow
@pytest.mark.parametrize("split", [{"split_column": "set"}, {"exclude": ["set"], "repeats": 1}])
def test_an_audit_takes_the_same_keys(split, tmp_path):
    options = {"corrections": ["ros"], "models": ["slr", TREE], **split}
    plain = imblab.audit(cohort(), "died", **options)
    options |= {"recalibrations": ["intercept", "isotonic"], "thresholds": ["youden"]}
    result = imblab.audit(cohort(), "died", **options, reference={"model": "slr"}, out=tmp_path)
    assert plain._answer.in_short[0] == result._answer.in_short[0]
    estimates = result.metrics if "split_column" in split else result.cross_validation
    query = "correction == 'none' and recalibration == 'none' and metric == 'sensitivity'"
    query += " and threshold_rule == 'youden'"
    slr, tree = estimates.query(query).estimate
    assert result.contrasts.query(query).estimate.item() == pytest.approx(tree - slr)
    assert every(result.metrics.query("threshold_rule == 'youden'").threshold.between(0, 1))
    assert (
        "t by Youden" in (tmp_path / "report.html").read_text()
        and (tmp_path / "contrasts.csv").exists()
    )
