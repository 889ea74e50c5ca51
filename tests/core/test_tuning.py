"""Tuning inside the folds, against glmnet, scikit-learn's search and plain loops."""

import json
from dataclasses import replace

import numpy as np
import plain
import pytest
from helpers import cohort, in_r, random_set
from imblearn import FunctionSampler
from imblearn.pipeline import Pipeline
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier

import imblab
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.folds import inner_folds
from imblab.core.data.stream import Stream
from imblab.core.models.tuning import tuning_folds
from imblab.settings.arguments import checked_comparison
from imblab.study.columns import FAILURE_COLUMNS

SMALL = {"n": 300, "p": 4, "event_fraction": 0.15, "auroc": 0.75, "test_n": 3000}


def model_of(**entry):
    return checked_comparison("test", corrections=["none"], models=[entry])[1].models[0]


def corrected_set(data, correction, seed=1):
    return CORRECTIONS[correction].apply(
        TrainingSet(data, Features(continuous=True), seed, Stream(seed))
    )


def ridge_with_its_folds(data, correction, seed, **entry):
    model = model_of(use="ridge", **{"tuning": "within_folds"} | entry)
    corrected = corrected_set(data, correction, seed)
    folds = list(tuning_folds(corrected, model.tuning, 10, model.seed_for(corrected)))
    return model.fit(corrected), corrected.data, folds


def held_out_risks(folds):
    """For each fold, [λ, row]."""
    for train, test in folds:
        beta, risks = None, []
        for penalty in plain.GRID[:0:-1]:
            beta = plain.ridge_fits(train.x, train.y, train.weights[None], penalty, beta)
            risks.append(expit(beta[0, 0] + test.x @ beta[0, 1:]))
        yield np.array(risks[::-1])


def pooled(folds, risks):
    y, weights = (
        np.concatenate([getattr(test, name) for _, test in folds]) for name in ("y", "weights")
    )
    return y, weights, np.hstack(list(risks))


def deviances(y, weights, risks):
    risks = risks.clip(1e-5, 1 - 1e-5)
    return -2 * np.log(np.where(y, risks, 1 - risks)) @ weights / weights.sum()


@pytest.mark.parametrize("correction", ["rus", "ros", "smote", "class_weight"])
def test_held_out_rows_are_real_and_weighted_and_no_training_row_comes_from_them(correction):
    data = random_set(1)
    data = replace(data, group=np.arange(data.rows) // 3)
    corrected = corrected_set(data, correction)
    folds = list(tuning_folds(corrected, "within_folds", 5, 7))
    held_out = np.vstack([test.x for _, test in folds])
    assert sorted(map(tuple, held_out)) == sorted(map(tuple, data.x))
    y, weights, _ = pooled(folds, [np.empty((1, 0))])
    assert np.average(y, weights=weights) == pytest.approx(corrected.data.event_fraction)
    for train, test in folds:
        assert not set(train.group) & set(test.group)
        assert not set(map(tuple, train.x)) & set(map(tuple, test.x))
        assert train.event_fraction == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seeds", [range(8), range(8, 32)])
def test_the_chosen_penalty_is_within_its_bound(seeds):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        n, p = rng.choice([150, 600]), rng.choice([1, 3, 12])
        data = random_set(seed, n, p, rng.choice([-3.2, -2, -1]), rng.choice([0, 0.9, 2]))
        data = Dataset(data.x + rng.choice([0, 2]) * rng.normal(size=(n, 1)), data.y)
        if data.events < 3:
            continue
        correction = ["none", "rus", "ros", "smote"][seed % 4]
        fit, corrected, folds = ridge_with_its_folds(data, correction, seed)
        curve = deviances(*pooled(folds, held_out_risks(folds)))
        assert fit.cv_deviance <= curve.min() + 1e-5, seed
        if fit.penalty:
            assert curve[np.abs(plain.GRID[1:] - fit.penalty).argmin()] <= curve.min() + 1e-6, seed
            expected = plain.fit(corrected.x, corrected.y, fit.penalty)
            assert_allclose([fit.intercept, *fit.coefficients], expected, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("correction", ["rus", "ros", "smote"])
def test_ridge_equals_glmnet_on_the_same_folds_and_corrected_sets(correction, tmp_path):
    fit, corrected, folds = ridge_with_its_folds(random_set(3, 700, 6, -2.6), correction, 3)
    parts = [(0, 0, corrected)]
    parts += [(k, held, rows) for k, fold in enumerate(folds, 1) for held, rows in enumerate(fold)]
    table = [np.c_[np.full((d.rows, 2), (k, held)), d.y, d.weights, d.x] for k, held, d in parts]
    np.savetxt(tmp_path / "rows.txt", np.vstack(table))
    code = """d <- as.matrix(read.table(a[1])); grid <- exp(seq(log(64), log(0.001), length.out = 251))
        path <- function(r) glmnet::glmnet(r[, -(1:4)], r[, 3], family = "binomial", alpha = 0,
            lambda = grid, thresh = 1e-14)
        loss <- sapply(1:10, function(k) {
            test <- d[d[, 1] == k & d[, 2] == 1, ]
            risk <- predict(path(d[d[, 1] == k & d[, 2] == 0, ]), test[, -(1:4)], type = "response")
            -2 * colSums(test[, 4] * dbinom(test[, 3], 1, pmin(pmax(risk, 1e-5), 1 - 1e-5), log = TRUE))
        })
        curve <- rowSums(loss) / sum(d[d[, 2] == 1, 4]); ours <- which.min(abs(grid - as.numeric(a[2])))
        cat(curve[ours] - min(curve), as.numeric(coef(path(d[d[, 1] == 0, ]))[, ours]))"""
    excess, *beta = in_r(code, tmp_path / "rows.txt", fit.penalty)
    assert fit.penalty > 0 and excess <= 1e-6
    assert_allclose([fit.intercept, *fit.coefficients], beta, atol=1e-4)


@pytest.mark.parametrize("tuning", ["after_correction", "within_folds"])
def test_ridge_can_be_tuned_for_the_brier_score_or_the_auroc(tuning):
    data = random_set(5, 250, 5)
    data = Dataset(data.x + np.random.default_rng(1).normal(size=(250, 1)), data.y)
    fit, _, folds = ridge_with_its_folds(data, "ros", 5, tuning=tuning, criterion="brier")
    risks = list(held_out_risks(folds))
    y, weights, together = pooled(folds, risks)
    assert fit.penalty == pytest.approx(plain.GRID[1 + ((together - y) ** 2 @ weights).argmin()])
    fit, corrected, _ = ridge_with_its_folds(data, "ros", 5, tuning=tuning, criterion="auroc")
    aurocs = [
        (r[:, t.y, None] > r[:, None, ~t.y]).mean(axis=(1, 2))
        for r, (_, t) in zip(risks, folds, strict=True)
    ]
    mean = np.mean(aurocs, axis=0)
    assert mean[np.abs(plain.GRID[1:] - fit.penalty).argmin()] == pytest.approx(mean.max())
    assert_allclose(
        fit.coefficients, plain.fit(corrected.x, corrected.y, fit.penalty)[1:], atol=1e-4
    )


def thrice(x, y):
    rows = np.r_[np.arange(len(y)), np.flatnonzero(y), np.flatnonzero(y)]
    return x[rows], y[rows]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_learner_equals_a_pipeline_in_scikit_learns_search(seed):
    grid = {"min_samples_leaf": [1, 3, 8, 15, 30, 60], "max_depth": [2, 8]}
    tree = DecisionTreeClassifier(random_state=0)
    entry = {
        "name": "tree",
        "use": tree,
        "grid": grid,
        "tuning": "within_folds",
        "criterion": "auroc",
    }
    sampler = FunctionSampler(func=thrice)
    comparison = checked_comparison("test", corrections=[sampler], models=[entry])[1]
    data = random_set(seed, 500)
    corrected = comparison.corrections[0].apply(TrainingSet(data, Features(), seed, Stream(seed)))
    [model] = comparison.models
    fit = model.fit(corrected)
    folds = [
        (fold.train, np.flatnonzero(fold.test))
        for fold in inner_folds(data, model.seed_for(corrected))
    ]
    pipeline = Pipeline([("sampler", sampler), ("tree", tree)])
    nested = {f"tree__{name}": values for name, values in grid.items()}
    search = GridSearchCV(pipeline, nested, scoring="roc_auc", cv=folds).fit(data.x, data.y * 1)
    assert {f"tree__{name}": value for name, value in fit.tuned.items()} == search.best_params_
    new = random_set(99)
    assert_allclose(fit.predict(new.x).risk, search.predict_proba(new.x)[:, 1])
    assert roc_auc_score(new.y, fit.predict(new.x).risk) > 0.55


def test_a_list_gives_both_models_and_a_nested_name_is_tuned_and_recorded():
    steps = [["tree", {"use": "sklearn.tree.DecisionTreeClassifier"}]]
    entry = {"name": "tree", "use": "sklearn.pipeline.Pipeline", "arguments": {"steps": steps}}
    entry |= {"grid": {"tree__min_samples_leaf": [2, 60]}, "criterion": "auroc"}
    both = ["after_correction", "within_folds"]
    config = SMALL | {"replicates": 4, "corrections": ["none", "ros"], "recalibrations": []}
    rows = imblab.simulate(**config, models=[entry | {"tuning": both}, "slr"])
    assert list(rows)[-6:] == ["tuning", "tuned", *FAILURE_COLUMNS, "warning"]
    oversampled = rows.query("correction == 'ros' and model != 'slr'")
    chosen = {(r.model, r.tuning, *json.loads(r.tuned).items()) for r in oversampled.itertuples()}
    assert ("tree_within_folds", "within_folds", ("tree__min_samples_leaf", 60)) in chosen
    assert ("tree", "after_correction", ("tree__min_samples_leaf", 2)) in chosen
    assert rows.query("model == 'slr'")[["tuning", "tuned"]].isna().all(axis=None)
    alone = imblab.simulate(**config, models=[entry])
    assert list(alone.brier) == list(rows.query("model == 'tree'").brier)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"use": "slr", "tuning": "within_folds"}, "takes no tuning"),
        ({"use": "carriero_random_forest", "tuning": "within_folds"}, "stay as published"),
        ({"use": "carriero_xgboost", "criterion": "auroc"}, "stay as published"),
        ({"use": "random_forest", "tuning": "within_folds"}, "nothing to tune"),
        ({"use": "ridge", "tuning": "within_fold"}, 'Did you mean "within_folds"'),
        ({"use": "ridge", "criterion": "f1"}, "Choose from: deviance, auroc, brier"),
        ({"use": "random_forest", "grid": {"tree__depth": [1, 2]}}, "Invalid parameter 'tree'"),
        ({"use": "ridge", "only": [1]}, "a study's scenarios"),
    ],
)
def test_a_key_that_cannot_work_is_refused(entry, message):
    with pytest.raises(imblab.InputError, match=message):
        imblab.simulate(**SMALL, replicates=1, models=[entry])


@pytest.mark.slow
def test_an_audit_says_where_a_model_was_tuned_on_copies():
    def said(frame=None, **options):
        result = imblab.audit(
            cohort() if frame is None else frame, "died", exclude=["set"], repeats=1, **options
        )
        return "tuning: within_folds" in result.answer

    assert said(corrections=["ros"], models=["lasso"])
    assert not said(corrections=["rus", "class_weight"])
    assert not said(models=["slr", {"use": "ridge", "tuning": "within_folds"}])
    assert not said(cohort().assign(id=np.arange(400) // 2), group="id", corrections=["ros"])
    assert said(
        corrections=["smote"],
        models=[GridSearchCV(DecisionTreeClassifier(), {"max_depth": [1, 2]})],
    )


@pytest.mark.parametrize("weighted", [True, False])
def test_unweighted_tuning_is_that_of_an_ordinary_pipeline_in_a_grid_search(weighted):
    from sklearn.linear_model import LogisticRegression

    data = random_set(2, 600, 8, -3, 0.8)
    grid = {"C": [0.001, 0.01, 0.1, 1, 10]}
    model = model_of(
        use="sklearn.linear_model.LogisticRegression",
        grid=grid,
        tuning="within_folds",
        weighted=weighted,
    )
    corrected = corrected_set(data, "class_weight")
    folds = [
        (np.flatnonzero(~fold.test), np.flatnonzero(fold.test))
        for fold in inner_folds(data, model.seed_for(corrected))
    ]
    balanced = LogisticRegression(class_weight="balanced")
    search = GridSearchCV(balanced, grid, scoring="neg_log_loss", cv=folds).fit(data.x, data.y)
    assert (model.fit(corrected).tuned == search.best_params_) == (not weighted)


def test_unweighted_ridge_takes_the_penalty_with_the_lowest_plain_deviance():
    model = model_of(use="ridge", tuning="within_folds", weighted=False)
    corrected = corrected_set(random_set(3, 400, 5, -2.6), "ros")
    folds = list(model.folds_for_tuning(corrected, 10))
    y, weights, risks = pooled(folds, held_out_risks(folds))
    curve = deviances(y, np.ones(len(y)), risks)
    assert set(weights) == {1}
    assert (
        curve[np.abs(plain.GRID[1:] - model.fit(corrected).penalty).argmin()] <= curve.min() + 1e-6
    )


def test_weighted_without_tuning_within_folds_is_refused():
    with pytest.raises(
        imblab.InputError, match='"weighted" of "ridge" is for "tuning: within_folds"'
    ):
        model_of(use="ridge", weighted=False)
