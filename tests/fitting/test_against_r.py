"""The fit, its intervals and its bootstrap against R and plain implementations."""

import numpy as np
import pandas as pd
import plain
import pytest
from helpers import DATA, ROTTERDAM, cohort, in_r
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import expit
from scipy.stats import chi2

import imblab
from imblab.validation.instability import RiskRanges

READ = "d <- read.csv(a[1]); d$size <- factor(d$size, c('<=20', '20-50', '>50'));"
METRICS = ["auroc", "brier", "calibration_intercept", "calibration_slope"]


def test_rotterdam_equals_rs_bootstrap():
    model = imblab.fit(ROTTERDAM, "died", model="slr")
    theirs = pd.read_csv(DATA / "rotterdam_bootstrap.csv", index_col="name")
    ours = model.validation.set_index("metric")
    assert_allclose(ours[["apparent", "corrected"]], theirs.loc[ours.index], atol=1e-6)
    assert model.stability.instability.mean() == pytest.approx(theirs.value.instability, abs=1e-8)
    audit = imblab.audit(ROTTERDAM, "died", models=["slr"], corrections=["none"], bootstrap=200)
    assert audit.stability.instability.item() == pytest.approx(theirs.value.instability, abs=1e-8)


@pytest.mark.slow
def test_coefficients_errors_and_intervals_equal_glms():
    ours = imblab.fit(ROTTERDAM, "died", model="slr", bootstrap=0).coefficients
    fit = "m <- glm(died ~ age + nodes + size, binomial, d, control = list(epsilon = 1e-14));"
    theirs = in_r(f"{READ}{fit} cat(coef(summary(m))[, 1:2], exp(confint.default(m)))", ROTTERDAM)
    assert_allclose(
        ours[["coefficient", "se", "lower", "upper"]].T, theirs.reshape(4, -1), rtol=1e-6
    )


@pytest.mark.slow
def test_firth_equals_brglm2_and_has_the_mean_risk_of_the_cohort(tmp_path):
    frame = pd.read_csv(ROTTERDAM).iloc[::25]
    frame.to_csv(tmp_path / "c.csv", index=False)
    model = imblab.fit(frame, "died", predictors=["age", "nodes", "size"], bootstrap=0)
    fit = "glm(died ~ age + nodes + size, binomial, d, method = brglm2::brglmFit, epsilon = 1e-10)"
    theirs = in_r(f"{READ} library(brglm2); cat(coef(summary({fit}))[, 1:2])", tmp_path / "c.csv")
    assert_allclose(model.coefficients.coefficient[1:], theirs[1:5], rtol=1e-6)
    assert_allclose(model.coefficients.se, theirs[5:], rtol=1e-6)
    assert model.predict(frame).mean() == pytest.approx(frame.died.mean())


@pytest.mark.parametrize("separated", [False, True])
def test_firths_intervals_end_where_the_penalised_deviance_has_risen_by_chi_squared(separated):
    frame = cohort(n=90)[["marker", "died"]]
    frame["flag"] = (frame.index % 4 == 0) * (frame.died if separated else 1)
    table = imblab.fit(frame, "died", bootstrap=0).coefficients
    x, y = np.c_[np.ones(90), frame.marker, frame.flag], frame.died.to_numpy()

    def deviance(beta):
        risk = expit(x @ beta)
        penalty = np.linalg.slogdet(x.T * (risk * (1 - risk)) @ x)[1]
        return -2 * np.log(np.where(y, risk, 1 - risk)).sum() - penalty

    lowest = minimize(deviance, np.zeros(3)).fun
    for j in (1, 2):
        assert table.lower[j] < table.odds_ratio[j] < table.upper[j]
        for end in np.log([table.lower[j], table.upper[j]]):
            profile = minimize(lambda b, j=j, end=end: deviance(np.insert(b, j, end)), np.zeros(2))
            assert profile.fun - lowest == pytest.approx(chi2.ppf(0.95, 1), abs=1e-3)


@pytest.mark.slow
def test_with_groups_the_errors_are_sandwichs_and_whole_groups_are_drawn(tmp_path):
    frame = cohort(n=150)[["marker", "died"]].rename_axis("patient").reset_index()
    frame = pd.concat([frame] * 3, ignore_index=True)
    frame.to_csv(tmp_path / "c.csv", index=False)
    visits = imblab.fit(frame, "died", group="patient", model="slr", bootstrap=30)
    once = imblab.fit(frame[:150], "died", predictors=["marker"], model="slr", bootstrap=30)
    assert_allclose(visits.validation.corrected, once.validation.corrected, atol=1e-7)
    fit = "d <- read.csv(a[1]); m <- glm(died ~ marker, binomial, d, control = list(epsilon = 1e-14));"
    theirs = in_r(f"{fit} cat(sqrt(diag(sandwich::vcovCL(m, d$patient))))", tmp_path / "c.csv")
    assert_allclose(visits.coefficients.se, theirs, rtol=1e-6)


def test_each_resample_places_its_own_knots_and_fills_its_own_gaps():
    frame = cohort(n=300)[["marker", "died"]].assign(
        dose=np.random.default_rng(2).gamma(2, size=300)
    )
    frame.loc[::4, "marker"] = np.nan
    model = imblab.fit(
        frame, "died", spline=["dose"], gaps="fill", model="slr", bootstrap=25, seed=7
    )
    y, stream, optimism, risks = frame.died.to_numpy() == 1, plain.Stream(7), [], []
    for _ in range(25):
        rows = stream.sample(300, 300, replace=True)
        a, b, c = frame.dose[rows].quantile([0.1, 0.5, 0.9])
        cubes = [(frame.dose - knot).clip(0) ** 3 for knot in (a, b, c)]
        curved = cubes[0] - cubes[1] * (c - a) / (c - b) + cubes[2] * (b - a) / (c - b)
        x = np.c_[frame.marker.fillna(frame.marker[rows].median()), frame.dose, curved]
        logit = np.c_[np.ones(300), x] @ plain.fit(x[rows], y[rows])
        own, whole = plain.measures(y[rows], logit[rows]), plain.measures(y, logit)
        optimism.append([own[metric] - whole[metric] for metric in METRICS])
        risks.append(expit(logit))
    assert_allclose(model.validation.optimism, np.mean(optimism, axis=0), atol=1e-6)
    ends = np.quantile(risks, [0.025, 0.975], axis=0).T
    assert_allclose(model.stability[["lower", "upper"]], ends, atol=1e-6)


@given(st.integers(1, 400), st.integers(0, 50))
def test_the_extremes_that_are_kept_give_the_percentiles_of_all(count, failed):
    risks = np.random.default_rng(count).random((count, 3))
    gathered = RiskRanges(np.full(3, 0.5), count + failed)
    for risk in risks:
        gathered.add(risk)
    found = gathered.columns()
    assert_allclose(
        [found["lower"], found["upper"]], np.quantile(risks, [0.025, 0.975], axis=0), atol=1e-7
    )
    assert_allclose(found["instability"], np.abs(risks - 0.5).mean(axis=0))


def test_thresholds_come_from_rows_that_the_model_has_not_seen():
    frame = cohort()
    model = imblab.fit(
        frame, "died", split_column="set", model="slr", bootstrap=0, thresholds=[0.2]
    )
    x = np.c_[frame.age, frame.marker, frame.sex == "male"].astype(float)
    y, test = frame.died.to_numpy() == 1, (frame.set == "test").to_numpy()
    assert_allclose(model.coefficients.coefficient, plain.fit(x, y), atol=1e-6)
    flagged = expit(np.c_[np.ones(400), x] @ plain.fit(x[~test], y[~test]))[test] > 0.2
    y, [row] = y[test], model.thresholds.itertuples(index=False)
    benefit = ((flagged & y).sum() - (flagged & ~y).sum() / 4) / len(y)
    shares = flagged, flagged[y], ~flagged[~y], y[flagged], ~y[~flagged]
    assert_allclose(row[:7], [0.2, *(share.mean() for share in shares), benefit])
