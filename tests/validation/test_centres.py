"""Results by centre and by subgroup, against glm, pROC and metafor."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, browser_page, in_r, kinds, warnings_of
from numpy.testing import assert_allclose
from scipy.stats import norm, poisson

import imblab
from imblab.errors import InputError
from imblab.notices import Kind
from imblab.validation.meta_analysis import cochran_q_p_value, pooled
from imblab.validation.pooled_counts import pooled_log_ratio

HOSPITALS, SHEET = DATA / "centres" / "hospitals.csv", DATA / "centres" / "equation.csv"
POOLED = ["auroc", "observed_expected", "calibration_slope"]
BY_CENTRE = """
suppressMessages({library(pROC); library(metafor)}); d <- read.csv(a[1]); exact <- list(epsilon = 1e-14)
each <- sapply(sort(unique(d$hospital)), function(h) {
  t <- d[d$hospital == h, ]; lp <- LOGIT; r <- roc(t$died, lp, direction = '<', quiet = TRUE)
  s <- coef(summary(glm(t$died ~ lp, binomial, control = exact)))[2, ]
  c <- as.numeric(auc(r)); o <- sum(t$died)
  c(qlogis(c), log(o / sum(plogis(lp))), s[1], var(r) / (c * (1 - c))^2, (1 - o / nrow(t)) / o, s[2]^2)
})
cat(each[1:3, ], sapply(1:3, function(i) {
  m <- rma(each[i, ], each[i + 3, ], method = 'REML', test = 'adhoc', control = list(threshold = 1e-12))
  c(m$b, m$ci.lb, m$ci.ub, c(m$b) + c(-1, 1) * qt(0.975, m$k - 2) * sqrt(m$tau2 + m$se^2), sqrt(m$tau2))
}))
"""


def assert_equals_r(result, logit):
    each, together = np.split(in_r(BY_CENTRE.replace("LOGIT", logit), HOSPITALS), [24])
    ours = result.centres.pivot(index="centre", columns="metric", values="estimate")[POOLED]
    ours_pooled = result.pooled.set_index("metric").loc[POOLED]
    for place, link in enumerate([lambda v: np.log(v / (1 - v)), np.log, np.asarray]):
        assert_allclose(link(ours.iloc[:, place]), each[place::3], atol=1e-6)
        if POOLED[place] != "observed_expected":
            row, theirs = ours_pooled.iloc[place], together.reshape(3, 6)[place]
            figures = link(
                row[
                    ["estimate", "lower", "upper", "prediction_lower", "prediction_upper"]
                ].to_numpy(float)
            )
            assert_allclose([*figures[:3], row.tau], theirs[[0, 1, 2, 5]], atol=1e-5)
            assert figures[3] < theirs[3] + 1e-5 and figures[4] > theirs[4] - 1e-5


@pytest.mark.slow
def test_a_fit_scores_each_centre_by_a_model_of_the_others_with_knots_of_their_own():
    model = imblab.fit(
        HOSPITALS, "died", centre="hospital", spline=["crp"], model="slr", bootstrap=0
    )
    assert_equals_r(
        model,
        "{u <- d[d$hospital != h, ]; k <- quantile(u$crp, c(.1, .5, .9));"
        "predict(glm(died ~ age + rms::rcs(crp, k) + sex, binomial, u, control = exact), t)}",
    )
    assert model.columns.set_index("column").role["hospital"] == "centre"
    assert "In a new centre" in model.answer
    assert Kind.CENTRES_DIFFER in kinds(warnings_of(model))


@pytest.mark.slow
def test_an_evaluation_scores_each_centre_by_the_given_model():
    found = imblab.evaluate(HOSPITALS, outcome="died", model=SHEET, centre="hospital")
    assert_equals_r(
        found,
        "with(t, -5.2 + .035 * (age - 60) + .3 * (age >= 75) + 1.1 * log(crp) + "
        "(sex == 'male') * (.2 + .1 * log(crp)))",
    )
    assert " ".join(found.centres) == "model centre rows events metric estimate lower upper"


@pytest.mark.slow
def test_pooling_equals_metafor_with_few_centres_and_with_none_that_differ():
    rng = np.random.default_rng(3)
    for count, tau in ((3, 0.5), (4, 0), (30, 0.1)):
        variances = rng.gamma(2, 0.02, count)
        values = rng.normal(0, np.sqrt(variances + tau**2))
        theirs = in_r(
            f"m <- metafor::rma(c({', '.join(map(str, values))}), c({', '.join(map(str, variances))}),"
            "method = 'REML', test = 'adhoc', control = list(threshold = 1e-12, maxiter = 1e4));"
            "cat(m$b, m$ci.lb, m$ci.ub, sqrt(m$tau2))"
        )
        assert_allclose(np.array(pooled(values, variances))[[0, 1, 2, 5]], theirs, atol=1e-6)


def test_distances_from_the_other_centres_show_no_more_spread_than_the_values_do():
    values, variances = np.array([0.3, -0.1, 0.2, 0.9]), np.array([0.02, 0.1, 0.05, 0.04])
    others = [
        np.average(np.delete(values, i), weights=1 / np.delete(variances, i)) for i in range(4)
    ]
    found = cochran_q_p_value(1 + values - others, variances, left_out=True)
    assert found == pytest.approx(cochran_q_p_value(values, variances))


def test_three_centres_do_and_one_without_events_is_listed_with_its_reason():
    frame = pd.read_csv(HOSPITALS).query("hospital < 'H4'")
    frame.loc[frame.hospital == "H3", "died"] = 0
    model = imblab.fit(frame, "died", centre="hospital", bootstrap=0)
    assert list(model.centres.query("centre == 'H3'").estimate.dropna()) == [0]
    assert any('"H3": no events' in warning for warning in model.warnings)
    assert model.pooled.set_index("metric").prediction_lower["observed_expected"] < 0.3
    with pytest.raises(InputError, match="--split-column"):
        imblab.fit(frame.query("hospital < 'H2'"), "died", centre="hospital")


def test_the_outcome_gives_no_subgroups():
    with pytest.raises(InputError, match="is the outcome"):
        imblab.fit(HOSPITALS, "died", subgroups=["died"])


def test_patients_of_two_centres_may_share_a_number():
    frame = pd.read_csv(HOSPITALS)
    frame["patient"] = frame.groupby("hospital").cumcount() // 2
    frame["unique"] = frame.hospital + frame.patient.astype(str)
    ours, theirs = (
        imblab.evaluate(frame, outcome="died", model=SHEET, centre="hospital", group=group).metrics
        for group in ("patient", "unique")
    )
    pd.testing.assert_frame_equal(ours, theirs)


def test_a_subgroups_results_are_those_of_its_rows_alone():
    frame = pd.read_csv(HOSPITALS).assign(risk=imblab.load(SHEET).predict(HOSPITALS))
    found = imblab.evaluate(frame, "risk", [0.2], outcome="died", subgroups=["sex", "age"])
    low, high = frame.age.quantile([1 / 3, 2 / 3])
    middle = frame[(frame.age > low) & (frame.age <= high)]
    for level, rows in (
        ("male", frame.query("sex == 'male'")),
        (f"{low + 1:g} to {high:g}", middle),
    ):
        ours, alone = (
            found.subgroups[found.subgroups.level == level],
            imblab.evaluate(rows.died, rows.risk, 0.2),
        )
        figures = ["estimate", "lower", "upper"]
        assert_allclose(ours[figures], alone.metrics.set_index("metric").loc[ours.metric, figures])
        at = found.subgroup_thresholds[found.subgroup_thresholds.level == level]
        assert_allclose(at[list(alone.thresholds)], alone.thresholds)
    assert 'differs by "sex": the AUROC is' in found.answer
    arrays = imblab.evaluate(
        frame.died, frame.risk, 0.2, subgroups=frame[["sex", "age"]], centre=frame.hospital
    )
    pd.testing.assert_frame_equal(arrays.subgroups, found.subgroups.drop(columns="model"))
    assert arrays.centres.centre.nunique() == 8


def test_a_column_that_is_no_predictor_and_makes_no_difference_is_not_named():
    frame = pd.read_csv(HOSPITALS)
    doubled = pd.concat([frame.assign(arm="a"), frame.assign(arm="b")])
    model = imblab.fit(doubled, "died", predictors=["age", "crp"], subgroups=["arm"], bootstrap=0)
    assert 'No difference by "arm" was detected' in model.answer
    assert list(model.subgroups.rows.unique()) == [len(frame)]


@pytest.mark.slow
def test_the_report_and_the_model_file_have_centres_subgroups_and_interactions(tmp_path):
    options = {
        "centre": "hospital",
        "subgroups": ["sex"],
        "interaction": ["crp:sex"],
        "bootstrap": 0,
    }
    model = imblab.fit(HOSPITALS, "died", out=tmp_path, **options)
    for name in ("centres", "pooled", "subgroups"):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), getattr(model, name))
        pd.testing.assert_frame_equal(getattr(imblab.load(tmp_path), name), getattr(model, name))
    with browser_page(tmp_path / "report.html") as page:
        assert "H7" in page.inner_text(".centres")
        assert "where sex = male" in page.inner_text("#odds_ratios")
        assert "Left to you" in page.text_content("#tripod")


def test_the_pooled_ratio_equals_a_plain_integration():
    observed, expected = np.array([0, 3, 9, 4, 20.0]), np.array([4, 3.5, 6, 2.2, 11])
    theta, tau = np.linspace(-6, 5, 1101), np.arange(0.01, 3, 0.02)
    mu = theta[300:-200:2]
    likelihood = poisson.pmf(observed[:, None], expected[:, None] * np.exp(theta))
    posterior, new = [], 0
    for sd in tau:
        kernel = norm.pdf(theta[:, None], mu, sd)
        kernel /= kernel.sum(axis=0)
        posterior.append((likelihood @ kernel).prod(axis=0) * norm.pdf(sd, 0, 0.5))
        new += kernel @ posterior[-1]

    def quantiles(grid, mass, levels):
        return np.interp(levels, (mass.cumsum() - mass / 2) / mass.sum(), grid)

    plain = [
        *quantiles(mu, np.sum(posterior, axis=0), [0.5, 0.025, 0.975]),
        *quantiles(theta, new, [0.025, 0.975]),
        *quantiles(tau, np.sum(posterior, axis=1), [0.5]),
    ]
    assert_allclose(pooled_log_ratio(observed, expected), plain, atol=0.04)


def by_centre(name):
    found = imblab.evaluate(DATA / "centres" / name, "risk", outcome="died", centre="hospital")
    return found, found.pooled.set_index("metric")


def test_many_small_centres_give_the_ratio_of_all_patients_and_no_other_measure():
    found, pooled = by_centre("many_small.csv")
    # The pooled value is the median centre's, and all patients together give the mean's.
    ratio = pooled.loc["observed_expected"]
    assert ratio.estimate * np.exp(ratio.tau**2 / 2) == pytest.approx(0.92, abs=0.03)
    assert ratio.lower < 0.92 < ratio.upper
    assert pooled.estimate[["auroc", "calibration_slope"]].isna().all()
    assert "no pooled value of the AUROC or the calibration slope" in found.answer
    assert max(len(warning.split()) for warning in found.warnings) < 70


def test_centres_without_events_count():
    found, pooled = by_centre("no_events.csv")
    assert (
        pooled.prediction_lower["observed_expected"]
        < 0.2
        < 2
        < pooled.prediction_upper["observed_expected"]
    )
    assert any("centres differ: the observed/expected ratio" in one for one in found.warnings)


def test_centres_that_happen_to_agree_give_no_narrower_interval_than_all_patients():
    found, pooled = by_centre("three_alike.csv")
    whole = found.metrics.set_index("metric").loc["auroc"]
    assert pooled.lower["auroc"] < whole.lower < whole.upper < pooled.upper["auroc"]


@pytest.mark.slow
def test_a_tiny_centres_counts_are_masked_in_all_that_is_published(tmp_path):
    model = imblab.fit(
        DATA / "centres" / "tiny_centre.csv", "died", centre="hospital", bootstrap=0, out=tmp_path
    )
    assert any('"Lone": under 5 patients' in warning for warning in model.warnings)
    for name in ("model.json", "report.html", "centres.md"):
        assert not re.search(r"\b2 (rows|patients)", (tmp_path / name).read_text())
    assert imblab.load(tmp_path).centres.query("centre == 'Lone'").events.isna().all()


def test_a_centre_that_lacks_a_predictor_is_given_that_reason():
    frame = pd.read_csv(HOSPITALS)
    frame.loc[frame.hospital == "H3", "crp"] = None
    fitted = imblab.fit(frame, "died", centre="hospital", bootstrap=0)
    given = imblab.evaluate(frame, outcome="died", model=SHEET, centre="hospital")
    for found in (fitted, given):
        assert re.search('"H3": [^;.]* as a predictor is missing', " ".join(found.warnings))
