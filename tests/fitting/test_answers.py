"""The sentences of a fit and of an evaluation say no more than the data show."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cohort, in_r, kinds, warnings_of
from scipy.special import expit, logit
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

import imblab
from imblab.core.data.dataset import Dataset
from imblab.notices import Kind
from imblab.validation.assessment import Assessment
from imblab.validation.score_tests import nonlinearity_p_value

ANSWERS = DATA / "answers"


def evaluated(name):
    return imblab.evaluate(ANSWERS / f"{name}.csv", "risk", outcome="died")


def estimate(table, metric):
    return table[table.metric == metric].estimate.iloc[0]


def calibrated(rows, seed=1):
    rng = np.random.default_rng(seed)
    risk = expit(rng.normal(-2, 1, rows))
    return rng.random(rows) < risk, risk


def slope_of(y, risk):
    return LogisticRegression(C=np.inf, tol=1e-10).fit(logit(np.c_[risk]), y).coef_.item()


def test_a_nonlinear_curve_is_named_with_its_ranges():
    answer = evaluated("bent_curve").answer
    assert "non-linear calibration curve" in answer.splitlines()[0]
    assert "underestimates risks up to 4.83% (3.6% predicted, 18.6% observed)" in answer
    assert "(ICI) is 0.069" in answer


@pytest.mark.slow
def test_the_test_of_nonlinearity_is_raos(tmp_path):
    y, risk = calibrated(800)
    pd.DataFrame({"y": y * 1, "l": logit(risk)}).to_csv(tmp_path / "d.csv")
    [expected] = in_r(
        "d <- read.csv(a); k <- quantile(d$l, c(.05, .35, .65, .95)); fit <- function(f) "
        "glm(f, binomial, d, epsilon = 1e-14); cat(anova(fit(y ~ l), "
        "fit(y ~ splines::ns(l, knots = k[2:3], Boundary.knots = k[-(2:3)])), test = 'Rao')[2, 6])",
        tmp_path / "d.csv",
    )
    use = Assessment(Dataset(np.empty((800, 0)), y), risk).scored(0.5)
    assert nonlinearity_p_value(use) == pytest.approx(expected, rel=1e-5)


def test_calibrated_is_told_from_too_few_to_say():
    assert "are well calibrated" in imblab.evaluate(*calibrated(10_000)).answer
    assert "too few patients to say" in imblab.evaluate(*calibrated(200)).answer


@pytest.mark.parametrize(
    ("risk", "group", "reason"),
    [
        (np.full(40, 0.3), None, "all risks are the same"),
        (np.linspace(0.9, 0.1, 40), None, "a threshold separates the outcomes"),
        (np.tile([0.2, 0.3, 0.4, 0.1], 10), np.arange(40) % 3, "fewer than 5 groups"),
    ],
)
def test_a_lacking_interval_has_its_reason(risk, group, reason):
    assert (
        f"no confidence interval, as {reason}"
        in imblab.evaluate(np.arange(40) < 12, risk, group=group).answer
    )


def test_risks_of_zero_do_not_decide_the_slope():
    found, frame = evaluated("zero_risks"), pd.read_csv(ANSWERS / "zero_risks.csv")
    zeros, rest = frame[frame.risk == 0], frame[frame.risk > 0]
    assert estimate(found.metrics, "calibration_slope") == pytest.approx(
        slope_of(rest.died, rest.risk), abs=1e-5
    )
    assert "too extreme" not in found.answer.splitlines()[0]
    assert (
        f"{zeros.died.sum()} of the {len(zeros)} rows with a risk of 0 had the event"
        in found.warnings[0]
    )


def test_a_forests_risks_of_zero_do_not_decide_its_slope_in_an_audit():
    frame = cohort(n=1200, intercept=-2.5)
    forest = RandomForestClassifier(20, random_state=1)
    found = imblab.audit(
        frame,
        "died",
        predictors=["age", "marker"],
        split_column="set",
        models=[forest],
        corrections=["none"],
    )
    train, test = (frame[frame.set == part] for part in ("train", "test"))
    risk = forest.fit(train[["age", "marker"]], train.died).predict_proba(test[["age", "marker"]])[
        :, 1
    ]
    inside = (risk > 0) & (risk < 1)
    expected = slope_of(test.died[inside], risk[inside])
    assert estimate(found.metrics, "calibration_slope") == pytest.approx(expected, abs=1e-5)
    assert f"of the {(risk == 0).sum()} rows with a risk of 0" in found.answer


def test_rounding_is_forgiven_and_no_more():
    assert estimate(evaluated("just_over_one").metrics, "auroc") > 0.5
    assert estimate(imblab.evaluate([0, 1, 1], [-1e-17, 0.5, 1 + 1e-7]).metrics, "auroc") == 1
    with pytest.raises(imblab.InputError, match=r"is 1\.00001,"):
        imblab.evaluate([0, 1], [0.2, 1.00001])


def test_the_prior_formula_warns_where_it_does_not_hold():
    _, risk = calibrated(3000)
    frame = pd.DataFrame(
        {"balanced": expit(logit(risk) - logit(risk.mean())), "forest": risk * 1.2 / 1.3}
    )
    found = imblab.evaluate(
        frame, ["balanced", "forest"], event_fraction=risk.mean(), trained_fraction=0.5
    )
    [warning] = warnings_of(found)
    assert (warning.kind, warning.columns) == (Kind.PRIOR_FORMULA_FAILS, ("forest",))
    assert "holds only for risks that are calibrated to the balanced data" in found.answer


@pytest.mark.slow
def test_many_terms_are_promised_what_new_patients_show(tmp_path):
    """Over cohorts like the handed one, where the bootstrap is about 0.1 too high."""
    errors = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        frame = pd.DataFrame(rng.normal(size=(5250, 50))).add_prefix("x")
        frame["died"] = rng.random(5250) < expit(frame.iloc[:, :3].sum(axis=1) / 2 - 2.3)
        model, new = imblab.fit(frame[:250], "died", bootstrap=0), frame[250:]
        logits = new.iloc[:, :50] @ model.coefficients.coefficient[1:].to_numpy()
        truth = estimate(imblab.evaluate(new.died, expit(logits)).metrics, "auroc")
        errors.append(estimate(model.expected, "auroc") - truth)
    assert abs(np.mean(errors)) < 0.04

    model = imblab.fit(ANSWERS / "many_terms.csv", "died", bootstrap=40, out=tmp_path)
    table = pd.read_csv(tmp_path / "expected.csv")
    assert list(table) == ["metric", "estimate", "lower", "upper", "method"]
    _, auroc, lower, upper, _ = table.iloc[0]
    assert f"Cross-validation  {auroc:.3f} ({lower:.3f} to {upper:.3f})" in model.answer
    assert 0.4 < lower < upper < 0.8
    assert 0 <= estimate(table, "calibration_slope") < 0.5
    pd.testing.assert_frame_equal(imblab.load(tmp_path).expected, model.expected)


def test_a_stored_model_keeps_what_it_promised():
    model = imblab.load(DATA / "model_format_1" / "model.json")
    assert list(model.expected.estimate) == list(model.validation.corrected)
    assert set(model.expected.method) == {"bootstrap"}


@pytest.mark.parametrize(("clinic", "failed"), [("D", True), ("A", False)])
def test_a_test_part_has_its_own_auroc(clinic, failed):
    frame = pd.read_csv(ANSWERS / "failed_centre.csv")
    model = imblab.fit(
        frame, "died", split_column="clinic", test=[clinic], bootstrap=0, model="slr"
    )
    train, test = frame[frame.clinic != clinic], frame[frame.clinic == clinic]
    plain = LogisticRegression(C=np.inf, tol=1e-10).fit(train[["age", "crp"]], train.died)
    risk = plain.predict_proba(test[["age", "crp"]])[:, 1]
    auroc = estimate(imblab.evaluate(test.died, risk).metrics, "auroc")
    assert re.search(rf'Test set \("clinic" is "{clinic}"\) +{auroc:.3f} ', model.answer)
    assert "of the test set, with a sensitivity" in model.answer
    assert (Kind.FAILED_IN_THE_TEST_SET in kinds(warnings_of(model))) == failed


def test_the_headline_says_where_the_cross_validated_risks_are_off_on_average():
    """Only non-events lack the marker, so imputing it without the outcome gives them too high a risk."""
    frame = cohort(n=3000, intercept=0).drop(columns="set")
    options = {"gaps": "multiple", "imputations": 3, "bootstrap": 0}
    assert "on average" not in imblab.fit(frame, "died", **options)._answer.headline
    frame["marker"] = (frame.marker + 4 * frame.died).mask(
        (frame.died == 0) & (frame.index % 4 > 0)
    )
    model = imblab.fit(frame, "died", **options)
    assert model.expected.set_index("metric").upper["calibration_intercept"] < 0
    assert "Its cross-validated risks are too high on average." in model._answer.headline
