"""The elastic net, against glmnet and its optimality conditions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import cohort, in_r, random_set
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import imblab
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import Dataset, Features, TrainingSet
from imblab.core.data.stream import Stream
from imblab.errors import InputError, MethodFailure
from imblab.settings.arguments import checked_comparison

CV_GLMNET = """d <- as.matrix(read.table(a[1]))
    m <- glmnet::cv.glmnet(d[, -(1:3)], d[, 1], weights = d[, 2], foldid = d[, 3], family = "binomial",
        alpha = as.numeric(a[2]), thresh = 1e-18, maxit = 1e8)
    cat(m$lambda.min, as.numeric(coef(m, s = "lambda.min")))"""
ON_OWN_SETS = """d <- as.matrix(read.table(a[1]))
    path <- function(r) glmnet::glmnet(r[, -(1:4)], r[, 3], weights = r[, 4], family = "binomial",
        alpha = as.numeric(a[2]), thresh = 1e-18, maxit = 1e8)
    whole <- path(d[d[, 1] == 0, ])
    loss <- sapply(1:10, function(k) {
        test <- d[d[, 1] == k & d[, 2] == 1, ]; y <- test[, 3]
        risk <- predict(path(d[d[, 1] == k & d[, 2] == 0, ]), test[, -(1:4)], whole$lambda, "response")
        switch(a[3],
            deviance = -colSums(test[, 4] * dbinom(y, 1, pmin(pmax(risk, 1e-5), 1 - 1e-5), log = TRUE)),
            brier = colSums(test[, 4] * (risk - y)^2),
            auroc = -apply(risk, 2, function(r) (mean(rank(r)[y == 1]) - (sum(y) + 1) / 2) / sum(1 - y)))
    })
    best <- which.min(round(rowSums(loss), 12))
    cat(whole$lambda[best], as.numeric(coef(whole)[, best]))"""


def model_of(alpha, **entry):
    entry |= {"use": "elastic_net", "arguments": {"alpha": alpha}}
    return checked_comparison("test", corrections=["none"], models=[entry])[1].models[0]


def corrected_set(data, correction="none", continuous=True):
    train = TrainingSet(data, Features(continuous=continuous), 1, Stream(1))
    return CORRECTIONS[correction].apply(train)


def separated():
    x = random_set(2, 120, 5).x
    return Dataset(x, x[:, 0] + x[:, 1] > 0.7)


def with_a_separating_level():
    data = random_set(3, 300, 4)
    return Dataset(np.c_[data.x, data.y & (np.arange(300) % 6 == 0)], data.y)


def wide():
    x = np.random.default_rng(4).normal(size=(80, 200))
    return Dataset(x, np.random.default_rng(5).logistic(size=80) < 2 * x[:, :3].sum(axis=1) - 1)


def unlike_columns():
    data = random_set(5, 250)
    x = data.x + np.random.default_rng(1).normal(size=(250, 1))
    return Dataset(np.c_[x * [1, 50, 0.01, 3] + 7, x[:, 0] > 1, np.full(250, 2.5)], data.y)


SETS = {
    "the paper's": lambda: random_set(1, 2500, 12, -2.5),
    "separated": separated,
    "a separating level": with_a_separating_level,
    "more terms than rows": wide,
    "unlike columns": unlike_columns,
    "one term in use": lambda: Dataset(random_set(6, 200, 2).x, random_set(7, 200, 2).y),
}


def numbers(fit):
    return [fit.penalty, *fit.as_array]


def assert_equals_cv_glmnet(corrected, alpha, tmp_path):
    data = corrected.data
    np.savetxt(tmp_path / "set", np.c_[data.y, data.weights, corrected.folds % 10 + 1, data.x])
    penalty, *beta = in_r(CV_GLMNET, tmp_path / "set", alpha)
    fit = model_of(alpha).fit(corrected)
    assert fit.penalty == pytest.approx(penalty, rel=1e-5)
    assert_allclose(fit.as_array, beta, atol=1e-4, rtol=1e-6)
    assert np.array_equal(fit.as_array == 0, np.equal(beta, 0))


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 0.5, 0])
@pytest.mark.parametrize("name", SETS)
def test_the_penalty_and_coefficients_equal_glmnets(name, alpha, tmp_path):
    assert_equals_cv_glmnet(corrected_set(SETS[name]()), alpha, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 0.5])
@pytest.mark.parametrize("correction", ["rus", "ros", "smote", "class_weight"])
def test_it_equals_glmnet_after_each_correction(correction, alpha, tmp_path):
    assert_equals_cv_glmnet(corrected_set(random_set(8, 900, 8, -2.5), correction), alpha, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correction", "entry"),
    [
        ("ros", {"tuning": "within_folds"}),
        ("smote", {"tuning": "within_folds", "weighted": False}),
        ("class_weight", {"tuning": "within_folds", "criterion": "brier"}),
        ("rus", {"tuning": "within_folds", "criterion": "auroc"}),
        ("ros", {"criterion": "brier"}),
        ("none", {"criterion": "auroc"}),
    ],
)
def test_each_way_of_tuning_equals_glmnet_on_the_same_sets(correction, entry, tmp_path):
    model = model_of(1, **entry)
    corrected = corrected_set(random_set(3, 700, 6, -2.2), correction)
    parts = [(0, 0, corrected.data)]
    for k, fold in enumerate(model.folds_for_tuning(corrected, 10), 1):
        parts += [(k, held, rows) for held, rows in enumerate(fold)]
    table = [np.c_[np.full((d.rows, 2), (k, held)), d.y, d.weights, d.x] for k, held, d in parts]
    np.savetxt(tmp_path / "rows", np.vstack(table))
    penalty, *beta = in_r(ON_OWN_SETS, tmp_path / "rows", 1, model.criterion)
    fit = model.fit(corrected)
    assert fit.penalty == pytest.approx(penalty, rel=1e-5)
    assert_allclose(fit.as_array, beta, atol=1e-4)


@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([40, 150, 600]),
    p=st.sampled_from([1, 4, 50]),
    alpha=st.sampled_from([1, 0.5, 0.05]),
    kind=st.sampled_from(["plain", "copied", "rare levels", "weighted", "outliers"]),
)
def test_a_fit_meets_the_conditions_of_an_optimum(seed, n, p, alpha, kind):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    x = {"copied": np.c_[x, x[:, 0], x.sum(axis=1)], "rare levels": 1.0 * (x > 2.5)}.get(kind, x)
    x = np.exp(2 * x) / 20 if kind == "outliers" else x
    y = rng.logistic(size=n) < rng.choice([0.5, 8]) * x[:, 0] - 1
    y[:8] = np.arange(8) % 2
    data = Dataset(x, y, rng.uniform(0.2, 5, n) if kind == "weighted" else None)
    fit = model_of(alpha).fit(
        corrected_set(data, continuous=kind not in ("rare levels", "outliers"))
    )
    w = data.weights / data.weights.sum()
    sd = np.sqrt(w @ (x - w @ x) ** 2)
    varies = sd > 1e-9
    residual = w * (y - expit(fit.predict(x).logit))
    slope = (residual @ (x - w @ x))[varies] / sd[varies]
    beta = (fit.coefficients * sd)[varies]
    pull = slope - fit.penalty * (1 - alpha) * beta
    assert abs(residual.sum()) < 2e-6 and not fit.coefficients[~varies].any()
    assert_allclose(pull[beta != 0], fit.penalty * alpha * np.sign(beta[beta != 0]), atol=2e-6)
    assert (abs(pull) < fit.penalty * alpha + 2e-6).all()


@pytest.mark.parametrize(("n", "p"), [(20, 10), (60, 30), (1500, 1)])
def test_outliers_and_near_separation_do_not_stop_it(n, p):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        x = np.exp(3 * rng.normal(size=(n, p)))
        y = rng.logistic(size=n) < 30 * (x[:, 0] - x[:, 0].mean()) / x[:, 0].std()
        y[:6] = np.arange(6) % 2
        fit = model_of(1).fit(corrected_set(Dataset(x, y), continuous=False))
        assert fit.predict(x).risk.mean() == pytest.approx(y.mean(), abs=1e-6)


def test_whole_weights_count_as_copies_in_the_same_fold():
    corrected = corrected_set(random_set(2, 300))
    counts = np.arange(300) % 3 + 1
    rows = np.repeat(np.arange(300), counts)
    weighted = replace(corrected, data=replace(corrected.data, weight=counts * 1.0))
    copied = replace(corrected, data=corrected.data.take(rows), folds=corrected.folds[rows])
    assert_allclose(numbers(model_of(1).fit(weighted)), numbers(model_of(1).fit(copied)), atol=1e-5)


def test_one_event_is_a_failure_and_three_are_not():
    x = random_set(1, 60).x
    with pytest.raises(MethodFailure, match="one class"):
        model_of(1).fit(corrected_set(Dataset(x, np.arange(60) == 0)))
    assert np.isfinite(numbers(model_of(1).fit(corrected_set(Dataset(x, np.arange(60) < 3))))).all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"arguments": {"alpha": 1.5}}, "from 0"),
        ({"arguments": {"alpha": "high"}}, "from 0"),
        ({"arguments": {"alpha": True}}, "from 0"),
        ({"arguments": {"l1_ratio": 1}}, 'only the argument "alpha"'),
        ({"grid": {"alpha": [0.5, 1]}}, "takes no grid"),
    ],
)
def test_a_wrong_setting_is_refused(entry, message):
    with pytest.raises(InputError, match=message):
        imblab.simulate(200, 3, 0.2, 0.75, replicates=1, models=[{"use": "elastic_net"} | entry])


def test_alpha_is_a_half_by_default_and_exact_evaluation_agrees_with_a_large_test_set():
    models = ["elastic_net", {"name": "half", "use": "elastic_net", "arguments": {"alpha": 0.5}}]
    study = {"replicates": 3, "models": models, "corrections": ["none", "smote"], "test_n": 400_000}
    tested, exact = (
        imblab.simulate(500, 5, 0.2, 0.8, evaluation=way, **study) for way in ("test_set", "exact")
    )
    assert (exact["status"] == "ok").all() and (exact["lambda"] > 0).all()
    default, half = (rows["auroc"].to_numpy() for _, rows in exact.groupby("model"))
    assert np.array_equal(default, half)
    assert_allclose(exact["auroc"], tested["auroc"], atol=0.004)


def test_an_audit_takes_it_with_more_predictors_than_patients():
    data = wide()
    patients = pd.DataFrame(data.x[:, :100]).add_prefix("gene").assign(died=data.y * 1)
    frame = imblab.audit(
        patients, "died", models=["elastic_net"], corrections=["none", "ros"], repeats=1
    ).coefficients
    chosen = frame.query("correction == 'none' and coefficient != 0")
    assert 1 < len(chosen) < 80 and (chosen["lambda"] > 0).all()


def test_an_audit_names_the_lasso_in_its_methods():
    lasso = {"use": "elastic_net", "arguments": {"alpha": 1}}
    result = imblab.audit(cohort(), "died", models=[lasso], corrections=["none", "rus"], repeats=1)
    assert "elastic net with α = 1" in result.methods and "Friedman" in result.methods
