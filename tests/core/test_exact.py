"""Performance in the population, against plain integrals over the predictors and a huge test set."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq, minimize_scalar, root
from scipy.special import expit, log_expit, logit, ndtr
from scipy.stats import multivariate_normal, norm

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Line, LinearFit, Recalibrated
from imblab.core.data.scenario import draw
from imblab.core.data.stream import Stream
from imblab.core.measures.catalogue import CURVE, CURVE_RISKS, MEASURES
from imblab.core.measures.exact import ExactTestSet, is_integrable
from imblab.core.measures.population import Population, true_coefficients
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.settings.scenarios import make_scenario

OPTIONAL = [name for name, one in MEASURES.items() if one.optional and is_integrable(name)]
DESIGNS = {
    "rare": {"event_fraction": 0.01, "auroc": 0.75},
    "shifted": {
        "correlation": 0.4,
        "effects": [1, -0.3],
        "test_shift": 0.7,
        "test_event_fraction": 0.3,
    },
    "noise": {"noise": 1, "auroc": 0.99},
    "classes": {"design": "class_conditional", "correlated": 2, "event_fraction": 0.02},
    "wide events": {"design": "class_conditional", "correlated": 2, "event_variance": 2.5},
    "equal classes": {"design": "class_conditional", "correlated": 2, "event_variance": 1},
}
MODELS = {
    "ordinary": (-2.0, 0.9, 0.4),
    "wrong way": (-1.0, -0.7, -0.2),
    "flat": (-3.0, 0.002, 0.001),
    "steep": (-9.0, 7.0, 2.0),
    "separated": (-900.0, 500.0, 170.0),
}


def scenario_of(**changed):
    usual = {"scenario": 1, "n": 500, "p": 2, "event_fraction": 0.1, "auroc": 0.8}
    return make_scenario(usual | changed, 1, "test")


def exact(scenario, beta, threshold=0.1, line=None, extra=OPTIONAL):
    rows = Dataset(np.empty((0, scenario.p)), np.empty(0, bool))
    model = Recalibrated(LinearFit(beta[0], np.array(beta[1:], float)), line or Line())
    return ExactTestSet(Population(scenario), rows, extra).score(model, [threshold])[threshold]


def joint_densities(scenario, x):
    """The densities of two predictors together with an event, and with none, from the design's definition."""
    if scenario.design == "class_conditional":
        mean = scenario.mean_shift * scenario.relative_effects
        events = multivariate_normal(mean, scenario.event_variance * scenario.covariance).pdf(x)
        others = multivariate_normal([0, 0], scenario.covariance).pdf(x)
        return scenario.event_fraction * events, (1 - scenario.event_fraction) * others
    density = multivariate_normal([scenario.test_shift] * 2, scenario.covariance).pdf(x)
    true = (
        scenario.test_intercept or scenario.intercept
    ) + scenario.beta * x @ scenario.relative_effects
    return density * expit(true), density * expit(-true)


def plainly(scenario, beta, threshold):
    """Simpson's rule over the plane of the two predictors, turned so that one axis is the model's."""
    size = np.hypot(*beta[1:])
    along = np.array(beta[1:]) / size
    across = np.linspace(-15, 15, 6001)
    offsets = np.outer(across, [-along[1], along[0]])
    coarse = np.linspace(-15, 15, 601)
    plane = joint_densities(scenario, coarse[:, None, None] * along + offsets)
    events, others = (make_interp_spline(coarse, 0.005 * part.sum(axis=1), k=7) for part in plane)
    u = np.linspace(-15, 15, 240_001)
    e, o = events(u) * 1.25e-4, others(u) * 1.25e-4
    lp = beta[0] + size * u
    q, fraction = expit(lp), e.sum()

    def above(cut):
        return events.integrate(cut, 15), others.integrate(cut, 15)

    def f1(cut):
        true, false = above(cut)
        return 2 * true / (true + false + fraction)

    def score(ab):
        residual = e - (e + o) * expit(ab[0] + ab[1] * u)
        return residual.sum() / fraction, residual @ u / fraction

    def distance(at):
        one, zero = joint_densities(scenario, at * along + offsets)
        return 0.005 * np.abs(one - (one + zero) * expit(beta[0] + size * at)).sum()

    true, false = above(np.clip((logit(threshold) - beta[0]) / size, -15, 15))
    e_above, o_above = e[::-1].cumsum()[::-1] - e / 2, o[::-1].cumsum()[::-1] - o / 2
    start = u[(e_above / (e_above + o_above + fraction)).argmax()]
    half = np.clip(-beta[0] / size + np.array([-20, -3, 0, 3, 20]) / size, -14, 14)
    return {
        "auroc": o @ e_above / fraction / o.sum(),
        "calibration_intercept": brentq(lambda a: (e + o) @ expit(a + lp) - fraction, -1e5, 1e5),
        "calibration_slope": root(score, [logit(fraction), 0], tol=1e-12).x[1] / size,
        "brier": e @ (1 - q) ** 2 + o @ q**2,
        "log_loss": -e @ log_expit(lp) - o @ log_expit(-lp),
        "sensitivity": true / fraction,
        "specificity": 1 - false / o.sum(),
        "net_benefit": true - false * threshold / (1 - threshold),
        "observed_expected": fraction / ((e + o) @ q),
        "average_precision": e @ (e_above / (e_above + o_above).clip(1e-15)) / fraction,
        "best_f1": -minimize_scalar(
            lambda c: -f1(c), bounds=(max(-15, start - 0.1), start + 0.1)
        ).fun,
        "ici": np.abs(e - (e + o) * q).sum(),
        "mape": quad(distance, -15, 15, points=half, epsabs=1e-7, limit=200)[0],
    }


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("design", DESIGNS)
def test_exact_values_equal_a_plain_integration_over_two_predictors(design, model):
    scenario = scenario_of(**DESIGNS[design])
    expected = plainly(scenario, MODELS[model], 0.1)
    found = exact(scenario, MODELS[model])
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"event_fraction": 0.01, "correlation": 0.3, "noise": 1, "test_shift": 0.3},
        {"design": "class_conditional", "event_fraction": 0.05},
    ],
)
def test_exact_values_lie_within_the_error_of_a_test_set_of_ten_million(design):
    scenario = scenario_of(p=4, **design)
    data = draw(scenario, 10_000_000, Stream(1), risks=True, test=True)
    beta = (-3.0, 0.9, 0.2, 0.5, -0.3)
    scored = Scorer(data, LinearFit(beta[0], np.array(beta[1:])).predict(data.x)).scored(
        DecisionRule(0, 0.1)
    )
    found = exact(scenario, beta)
    for name, measure in MEASURES.items():
        if not measure.influence:
            continue
        error = np.linalg.norm(measure.influence(scored))
        assert abs(measure.value(scored) - found[name]) < 4 * error, name


@pytest.mark.parametrize("design", DESIGNS)
def test_a_model_with_an_intercept_alone_has_no_slope_and_flags_all_or_nobody(design):
    scenario = scenario_of(**DESIGNS[design])
    fraction = scenario.test_event_fraction or scenario.event_fraction
    everyone, nobody = (exact(scenario, (logit(0.2), 0, 0), threshold) for threshold in (0.1, 0.5))
    expected = {
        "auroc": 0.5,
        "calibration_intercept": logit(fraction) - logit(0.2),
        "calibration_slope": np.nan,
        "brier": fraction * 0.64 + (1 - fraction) * 0.04,
        "ici": abs(fraction - 0.2),
        "average_precision": fraction,
        "sensitivity": 1,
        "specificity": 0,
        "ppv": fraction,
        "npv": np.nan,
        "mcc": 0,
        "best_mcc": 0,
        "mape": exact(scenario, (logit(0.2), 1e-9, 0))["mape"],
    }
    assert {name: everyone[name] for name in expected} == pytest.approx(
        expected, abs=1e-6, nan_ok=True
    )
    assert (nobody["sensitivity"], nobody["specificity"], nobody["net_benefit"]) == (0, 1, 0)


@pytest.mark.parametrize("size", [1e4, 1e8, 1e15])
def test_huge_coefficients_give_the_limits_of_a_rule_that_says_yes_or_no(size):
    scenario = scenario_of(event_fraction=0.01)
    found, mild = (exact(scenario, np.array([-2, 0.6, 0.8]) * scale, 0.5) for scale in (size, 1))
    assert found["auroc"] == pytest.approx(mild["auroc"], abs=1e-9)
    assert found["calibration_slope"] * size == pytest.approx(mild["calibration_slope"], rel=1e-8)
    assert found["calibration_intercept"] / size == pytest.approx(2 - norm.isf(0.01), rel=1e-6)
    assert found["brier"] == pytest.approx(1 - mild["accuracy"], abs=max(0.1 / size, 1e-9))


@pytest.mark.parametrize("p", [1, 3, 200])
@pytest.mark.parametrize("auroc", [0.51, 0.75, 0.995])
def test_the_true_model_is_calibrated_and_has_the_scenarios_auroc(p, auroc):
    scenario = scenario_of(p=p, auroc=auroc, event_fraction=0.01)
    found = exact(scenario, true_coefficients(scenario), extra=[*OPTIONAL, CURVE])
    expected = {
        "auroc": auroc,
        "calibration_intercept": 0,
        "calibration_slope": 1,
        "mape": 0,
        "ici": 0,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-6)
    shown = ~np.isnan(found[CURVE])
    assert shown.any() == (auroc > 0.51)
    assert found[CURVE][shown] == pytest.approx(np.array(CURVE_RISKS)[shown], abs=1e-6)


@pytest.mark.parametrize("variance", [0.01, 0.7, 0.99989, 0.99991, 1, 50])
@pytest.mark.parametrize("p", [1, 2, 16])
def test_normal_classes_give_the_binormal_auroc_and_the_error_of_a_large_sample(p, variance):
    scenario = scenario_of(p=p, design="class_conditional", event_variance=variance)
    beta = np.r_[-2, np.linspace(1, 0.2, p)]
    found = exact(scenario, beta)
    gap = scenario.mean_shift * beta[1:].sum()
    spread = np.sqrt((1 + variance) * beta[1:] @ scenario.covariance @ beta[1:])
    assert found["auroc"] == pytest.approx(ndtr(gap / spread), abs=1e-9)
    data = draw(scenario, 100_000, Stream(1), risks=True)
    errors = np.abs(expit(beta[0] + data.x @ beta[1:]) - data.risk)
    assert found["mape"] == pytest.approx(errors.mean(), abs=4 * errors.std() / data.rows**0.5)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-5, 5), st.sampled_from([-40, -1.5, 0.3, 2, 900]), st.sampled_from(list(DESIGNS)))
def test_a_recalibration_scores_as_the_model_with_its_coefficients(shift, slope, design):
    scenario = scenario_of(**DESIGNS[design])
    beta = np.array(MODELS["ordinary"])
    direct = exact(scenario, slope * beta + [shift, 0, 0])
    assert exact(scenario, beta, line=Line(shift, slope)) == pytest.approx(
        direct, abs=1e-8, nan_ok=True
    )
