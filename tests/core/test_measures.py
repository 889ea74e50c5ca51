import numpy as np
import plain
import pytest
from helpers import random_set
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.binned import Bins
from imblab.core.measures.catalogue import needing
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.core.measures.tally import Tally


def score(y, prediction, uses, extra=()):
    return list(map(Scorer(Dataset(None, y), prediction, extra).score, uses))


@given(st.integers(0, 10**6), st.sampled_from([0, 1, 8]), st.floats(-3, 3), st.floats(0.01, 0.99))
def test_exact_measures_equal_the_plain_ones(seed, digits, shift, threshold):
    data = random_set(seed, 500)
    logit = data.x.sum(axis=1).round(digits) - 1.01
    [ours] = score(data.y, Prediction(logit), [DecisionRule(shift, threshold)])
    for name, expected in plain.measures(data.y, logit + shift, threshold).items():
        assert ours[name] == pytest.approx(expected, abs=1e-7), name


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 8]))
def test_further_measures_equal_scikit_learns(seed, digits):
    data = random_set(seed, 500)
    y, risk = data.y, (1 / (1 + np.exp(2 - data.x[:, 0]))).round(digits).clip(0.01, 0.99)
    [ours] = score(y, Prediction.from_risk(risk), [DecisionRule(0, 0.2)], needing("counts", "rows"))
    _, false, _, true = metrics.confusion_matrix(y, risk > 0.2).ravel()
    assert ours["auroc"] == pytest.approx(metrics.roc_auc_score(y, risk))
    assert ours["log_loss"] == pytest.approx(metrics.log_loss(y, risk))
    assert ours["average_precision"] == pytest.approx(metrics.average_precision_score(y, risk))
    assert ours["scaled_brier"] == pytest.approx(metrics.d2_brier_score(y, risk))
    assert ours["ppv"] == pytest.approx(metrics.precision_score(y, risk > 0.2))
    assert ours["npv"] == pytest.approx(metrics.precision_score(~y, risk <= 0.2))
    assert ours["observed_expected"] == pytest.approx(y.mean() / risk.mean())
    assert ours["net_benefit"] == pytest.approx((true - false / 4) / 500)


@pytest.mark.parametrize(("rows", "intercept"), [(100_000, -5), (20_000, -4.7), (100_003, 2)])
def test_binned_measures_are_within_their_bounds(rows, intercept):
    test, rng = random_set(1, rows, 6, intercept), np.random.default_rng(2)
    scales = [1e-4, -1e-3, 0.05, 0.4, 0.4, 1, 3, 8]
    lines = [(rng.choice([0, intercept]), scale * rng.normal(1, 0.7, 6)) for scale in scales]
    uses = [DecisionRule(0, 0.5), DecisionRule(0, 0.01), DecisionRule(-1.3, 0.5)]
    results = Bins(test).score(lines, [uses] * len(lines))
    for (a, b), scores in zip(lines, results, strict=True):
        for (shift, threshold), ours in zip(uses, scores, strict=True):
            exact = plain.measures(test.y, a + shift + test.x @ b, threshold)
            bounds = {"auroc": 1e-4, "brier": 1e-4, "calibration_intercept": 1e-3}
            bounds |= {"calibration_slope": 1e-3 * abs(exact["calibration_slope"])}
            bounds |= {"accuracy": 2 / rows, "sensitivity": 2 / test.events}
            bounds |= {"specificity": 2 / (rows - test.events)}
            for name, bound in bounds.items():
                assert abs(ours[name] - exact[name]) <= bound, name


def test_binning_declines_what_it_cannot_do_precisely():
    lines = [(0, np.zeros(2)), (0, np.array([500.0, 500])), (0, np.array([1.0, -1]))]
    binned = Bins(random_set(1, 50_000, 2))
    assert binned.score(lines, [[DecisionRule(0, 0.5)]] * 3) == [None] * 3


def test_the_slope_is_missing_where_it_is_not_defined():
    y = np.arange(10) < 3
    for logit in (np.zeros(10), y * 1.0, -np.arange(10.0)):
        assert np.isnan(score(y, Prediction(logit), [DecisionRule(0, 0.5)])[0]["calibration_slope"])


def test_logits_too_large_for_risks_keep_their_ranks():
    data = random_set(1)
    [ours] = score(data.y, Prediction(1e4 * data.x[:, 0]), [DecisionRule(0, 0.5)])
    assert ours["auroc"] == pytest.approx(metrics.roc_auc_score(data.y, data.x[:, 0]))
    assert np.isfinite(list(ours.values())).all()


@pytest.mark.parametrize("size", [1e3, 1e6, 1e15])
def test_the_calibration_intercept_of_huge_logits_flags_as_many_patients_as_have_the_event(size):
    z = np.sort(np.random.default_rng(1).normal(size=20_000))
    y = np.arange(len(z)) % 100 == 0
    cut = -Tally.exact(y, size * z).calibration_intercept / size
    assert z[-203] < cut < z[-198]
