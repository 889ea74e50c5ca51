"""`evaluate --gaps`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, cohort, every, only, warnings_of
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from scipy.stats import t

import imblab
from imblab.notices import Kind
from imblab.validation.rubin import pooled_interval, pooled_p_value

TRUE = pd.DataFrame(
    {"term": ["intercept", "marker", "age", "sex: male"], "coefficient": [-3.7, 1, 1 / 30, 0.01]}
)
RIVAL = pd.DataFrame({"term": ["intercept", "marker > 0"], "coefficient": [-2.3, 1.4]})


@pytest.fixture(scope="module")
def whole():
    return cohort(n=1500).assign(centre=np.arange(1500) % 4)


@pytest.fixture(scope="module")
def frame(whole):
    rng = np.random.default_rng(2)
    lacking = rng.random(1500) < 0.2 + 0.3 * whole.died
    return whole.assign(
        marker=whole.marker.mask(lacking), sex=whole.sex.mask(rng.random(1500) < 0.1)
    )


def evaluated(frame, **options):
    return imblab.evaluate(frame, **{"outcome": "died", "model": TRUE} | options)


def figures(found, metric):
    return (
        found.metrics.query("metric == @metric")
        .iloc[0][["estimate", "lower", "upper"]]
        .astype(float)
    )


def test_complete_cases_are_biased_and_counted_and_imputation_is_not(whole, frame):
    dropped = evaluated(frame)
    lost = frame[frame.isna().any(axis=1)]
    left_out = only(Kind.PATIENTS_LEFT_OUT, warnings_of(dropped)[:1])
    assert left_out.figures == {"patients": len(lost), "events": lost.died.sum()}
    assert (
        "--gaps multiple" in dropped.warnings[0]
        and figures(dropped, "observed_expected").upper < 0.9
    )
    imputed = evaluated(frame, gaps="multiple", imputations=10)
    for metric in ("auroc", "observed_expected", "calibration_slope"):
        ours, truth = figures(imputed, metric), figures(evaluated(whole), metric)
        assert ours.lower < truth.estimate < ours.upper
        assert ours.upper - ours.lower > truth.upper - truth.lower
    assert "Rubin's rules" in imputed.methods and list(imputed.missing.predictor) == [
        "marker",
        "sex",
    ]
    assert_same(pickle.loads(pickle.dumps(imputed)).thresholds, imputed.thresholds)


def test_filling_equals_the_filled_table_and_no_method_changes_a_complete_one(whole, frame):
    filled = frame.fillna({"marker": frame.marker.median(), "sex": frame.sex.mode()[0]})
    assert_same(evaluated(frame, gaps="fill").metrics, evaluated(filled).metrics)
    assert_same(evaluated(whole, gaps="multiple").metrics, evaluated(whole).metrics)
    flipped = frame.assign(died=1 - frame.died)
    risks = [evaluated(one, gaps="regress")._analysis.columns[0].risk for one in (frame, flipped)]
    assert np.array_equal(*risks) and np.isfinite(risks).all()
    own_rule = imblab.fit(frame, "died", exclude=["set", "centre"], gaps="fill", bootstrap=0)
    complete = frame.dropna()
    assert_same(
        evaluated(frame, model=own_rule, gaps="drop").metrics,
        evaluated(complete, model=own_rule).metrics,
    )


@pytest.mark.slow
def test_comparisons_centres_and_updates_are_pooled_over_the_same_imputations(frame, tmp_path):
    options = {"model": {"true": TRUE, "rival": RIVAL}, "centre": "centre", "update": "slope"}
    found = evaluated(
        frame, gaps="multiple", imputations=4, subgroups=["set"], out=tmp_path, **options
    )
    ours, rival = found._analysis.columns
    each = []
    for one, other in zip(ours.imputed, rival.imputed, strict=True):
        assert np.array_equal(one.terms[:, 0] > 0, other.terms[:, 0] == 1)
        risks = frame.assign(a=one.risk, b=other.risk)
        each.append(
            imblab.evaluate(risks, ["a", "b"], outcome="died", centre="centre", update="slope")
        )
    value, lower, _ = np.transpose([logit(figures(one, "auroc")) for one in each])
    within, between = np.mean(((value - lower) / 1.959964) ** 2), 1.25 * value.var(ddof=1)
    half_width = t.ppf(0.975, 3 * (1 + within / between) ** 2) * np.sqrt(within + between)
    assert_allclose(
        figures(found, "auroc"), expit(value.mean() + half_width * np.array([0, -1, 1])), rtol=1e-6
    )
    assert_allclose(
        found.comparison.difference, np.mean([one.comparison.difference for one in each], axis=0)
    )
    slopes = [one.centres.query("metric == 'calibration_slope'").estimate for one in (found, *each)]
    assert_allclose(slopes[0], np.mean(slopes[1:], axis=0))
    slope = np.mean([one.model.coefficients.coefficient[1] for one in each])
    assert found.model.coefficients.coefficient[1] == pytest.approx(slope)
    repaired = pd.read_csv(tmp_path / "repaired.csv")
    assert list(repaired["true"].isna()) == list(frame.isna().any(axis=1))
    assert every(found.updated_pooled.estimate.notna())


def test_a_value_that_cannot_be_read_is_not_imputed(frame):
    stray = frame.astype({"marker": object})
    stray.loc[:2, "marker"] = "haemolysed"
    left_out = only(Kind.PATIENTS_LEFT_OUT, warnings_of(evaluated(stray, gaps="regress")))
    assert left_out.figures["patients"] == 3


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f.drop(columns="marker"), {}, "has no such column"),
        (lambda f: f.assign(marker=np.nan), {}, '"marker" has no usable value'),
        (lambda f: f, {"gaps": "mark"}, "Choose from: drop, fill, regress, multiple"),
        (lambda f: f.assign(r=0.1), {"model": None, "risk": "r"}, "needs --model"),
    ],
)
def test_what_cannot_be_imputed_is_refused(frame, change, options, message):
    with pytest.raises(imblab.InputError, match=message):
        evaluated(change(frame), **{"gaps": "multiple"} | options)


def test_pooling_changes_nothing_where_the_imputations_agree():
    assert list(pooled_interval([[0.2, 0.1, 0.5]] * 3)) == pytest.approx([0.2, 0.1, 0.5])
    assert pooled_p_value([0.03] * 5, 2) == pytest.approx(0.03, rel=1e-3)
    assert pooled_p_value([0.0003, 0.03, 0.3], 2) > 0.03
