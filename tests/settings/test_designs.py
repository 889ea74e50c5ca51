import numpy as np
import pandas as pd
import pytest
from helpers import every
from numpy.testing import assert_allclose
from scipy.integrate import dblquad, quad
from scipy.special import expit
from scipy.stats import norm
from sklearn.metrics import roc_auc_score

import imblab
from imblab.core.data.scenario import draw
from imblab.core.data.stream import Stream
from imblab.settings.scenarios import make_scenario


def scenario(**values):
    return make_scenario({"scenario": 1, "n": 100, "event_fraction": 0.2} | values, 1, "test")


@pytest.mark.parametrize(
    ("fraction", "auroc"), [(0.01, 0.75), (0.3, 0.55), (0.9, 0.97), (0.001, 0.9)]
)
def test_solved_coefficients_hit_both_targets(fraction, auroc):
    solved = scenario(event_fraction=fraction, auroc=auroc, p=9)

    def events(z):
        return (
            expit(solved.intercept + 3 * solved.beta * z) * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
        )

    def pairs(low, high):
        return events(high) * (np.exp(-low * low / 2) / np.sqrt(2 * np.pi) - events(low))

    reached = quad(events, -9, 9, epsabs=1e-12)[0]
    assert reached == pytest.approx(fraction, abs=1e-6)
    concordant = dblquad(pairs, -9, 9, -9, lambda high: high, epsabs=1e-11)[0]
    assert concordant / reached / (1 - reached) == pytest.approx(auroc, abs=1e-6)


@pytest.mark.parametrize(
    "design",
    [
        {"correlation": 0.5},
        {"correlation": 0.4, "binary": 2, "binary_prevalence": 0.2, "noise": 1},
        {"effects": [3, -1, 0.5], "noise": 2},
        {"binary": 5},
    ],
)
def test_each_design_has_its_event_fraction_and_auroc(design):
    solved = scenario(p=5, auroc=0.75, **design)
    data = draw(solved, 300_000, Stream(1))
    assert data.y.mean() == pytest.approx(0.2, abs=0.003)
    assert roc_auc_score(data.y, data.x @ solved.relative_effects) == pytest.approx(0.75, abs=0.004)
    assert np.corrcoef(data.x.T)[0, 1] == pytest.approx(design.get("correlation", 0), abs=0.008)
    assert sum(len(np.unique(column)) == 2 for column in data.x.T) == design.get("binary", 0)


def test_the_class_conditional_design_meets_its_targets():
    solved = scenario(p=8, design="class_conditional", auroc=0.85)
    assert solved.mean_shift == pytest.approx(0.6043, abs=5e-4)
    assert (solved.test_n, solved.test_set) == (1000, "replicate")
    data, covariance = draw(solved, 300_000, Stream(1)), np.eye(8)
    covariance[:6, :6] += 0.2 * (1 - np.eye(6))
    assert_allclose(np.cov(data.x[~data.y].T), covariance, atol=0.015)
    assert_allclose(np.cov(data.x[data.y].T), 0.7 * covariance, atol=0.02)
    assert_allclose(data.x[data.y].mean(axis=0), 0.6043, atol=0.015)
    assert norm.cdf(0.6043 * np.sqrt(5 / 1.7)) == pytest.approx(0.85, abs=1e-3)


@pytest.mark.parametrize("design", [{"binary": 1}, {"design": "class_conditional"}])
def test_the_true_risks_are_calibrated_and_mape_is_the_distance_from_them(design):
    data = draw(scenario(p=4, auroc=0.8, **design), 300_000, Stream(1), risks=True)
    tenths = pd.DataFrame({"y": data.y, "risk": data.risk}).groupby(pd.qcut(data.risk, 10)).mean()
    assert_allclose(tenths.y, tenths.risk, atol=0.008)
    settings = {"replicates": 20, "measures": ["mape"], "models": ["slr"], "test_n": 2000}
    small, large = (imblab.simulate(n, 4, 0.2, 0.8, **settings | design) for n in (200, 5000))
    errors = [
        rows.query("not recalibrated").groupby("correction").mape.mean() for rows in (small, large)
    ]
    assert errors[1]["none"] < errors[0]["none"] < errors[1]["rus"]


def test_one_class_is_excluded_and_one_event_fails_only_what_it_must():
    rows = imblab.simulate(n=40, p=2, event_fraction=0.02, auroc=0.7, replicates=40)
    events = rows.replicate.map(
        rows.query("correction == 'none'").groupby("replicate").train_events.first()
    )
    assert every(rows.groupby("replicate").size() == 16)
    assert set(rows[events == 0].status) == {"excluded"}
    one = rows[events == 1]
    assert set(one.query("correction == 'smote'").reason) == {
        "SMOTE needs at least two rows of the smaller class"
    }
    assert set(one.query("correction != 'smote' and model == 'slr'").status) == {"ok"}
    assert every(rows.query("status != 'ok'").auroc.isna())
    assert (
        np.isfinite(rows.query("status == 'ok'")[["auroc", "calibration_intercept", "brier"]])
        .all()
        .all()
    )


def test_a_users_function_that_returns_the_wrong_thing(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def draw(rng, n, p, **_):\n    return rng.random((n, p)), rng.random(n)"
    )
    with pytest.raises(imblab.InputError, match="outcomes of 0 or 1"):
        imblab.simulate(50, 2, 0.2, design=f"{tmp_path}/mine.py:draw")
