"""Multiple imputation and the tests of terms, against R's mice and rms."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    ROTTERDAM,
    assert_same,
    cohort,
    every,
    in_r,
    kinds,
    left_to_workers,
    only,
    warnings_of,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import imblab
from imblab.cohort.chained import conditional_models
from imblab.cohort.chained.chain import Chain
from imblab.cohort.chained.imputation_terms import ImputationTerms
from imblab.core.models import MODELS
from imblab.fitting.development import Development
from imblab.notices import Kind

INCOMPLETE = DATA / "missing" / "incomplete.csv.gz"


def incomplete(seed=1, n=400):
    frame = cohort(seed, n).drop(columns="set")
    rng = np.random.default_rng(seed)
    frame["stage"] = rng.choice(["I", "II", "III"], n)
    for name in ("marker", "stage"):
        frame[name] = frame[name].mask(rng.random(n) < 0.15 + 0.15 * frame.died)
    return frame


def fitted(frame, **options):
    return imblab.fit(
        frame, "died", **{"gaps": "multiple", "bootstrap": 0, "model": "slr"} | options
    )


def imputed_sets(model):
    """Those that the model was pooled over, as its terms."""
    cohort = model._report.analysis.cohort
    development = Development(cohort, MODELS["slr"])
    once = np.ones(cohort.data.rows, int)
    chain = Chain(development.incomplete(development.terms, once), cohort.options.seed)
    return list(development.imputed(chain, once, cohort.imputations))


@pytest.mark.slow
def test_coefficients_and_errors_agree_with_mice_within_monte_carlo_error(monkeypatch):
    # mice has neither the term for the risk nor local residual draws. The known truth checks those.
    monkeypatch.setattr(
        conditional_models._DonorValues, "shifted", lambda _, donated, shift: donated
    )
    monkeypatch.setattr(ImputationTerms, "risk_without", lambda terms, columns: 0.0 * terms._y)
    count = 60
    ours = fitted(INCOMPLETE, imputations=count).coefficients
    code = """d <- read.csv(a[1], stringsAsFactors = TRUE, na.strings = "")
        sets <- mice::mice(d, m = as.numeric(a[2]), seed = 1, printFlag = FALSE)
        p <- mice::pool(with(sets, glm(died ~ age + crp + sex + albumin, binomial)))$pooled
        cat(p$estimate, sqrt(p$t), p$b)"""
    estimate, se, between = in_r(code, INCOMPLETE, count).reshape(3, -1)
    assert every(abs(ours.coefficient - estimate) < 4 * np.sqrt(2 * between / count))
    # The variance between imputations has a relative error of √(2 / (m − 1)) on either side.
    assert every(abs(ours.se**2 - se**2) < 4 * between * np.sqrt(4 / (count - 1)))


@pytest.mark.slow
def test_pooling_and_d1_equal_mices_on_the_same_imputed_sets(tmp_path):
    model = fitted(incomplete(), imputations=7, spline=["age"])
    tables = [
        np.c_[np.full(one.rows, k), one.y, one.x] for k, one in enumerate(imputed_sets(model))
    ]
    np.savetxt(tmp_path / "sets.txt", np.vstack(tables))
    code = """library(mitml); d <- read.table(a[1]); sets <- split(d[-1], d$V1)
        fits <- function(f) mice::as.mira(lapply(sets, function(s) glm(f, binomial, s, epsilon = 1e-13)))
        whole <- fits(V2 ~ .); p <- mice::pool(whole); s <- summary(p, conf.int = TRUE)
        cat(s$estimate, s$std.error, s$df, p$pooled$fmi, exp(s[["2.5 %"]]), "")
        for (f in c(V2 ~ . - V3 - V4, V2 ~ . - V4, V2 ~ . - V5, V2 ~ . - V6, V2 ~ . - V7 - V8))
            cat(mice::D1(whole, fits(f))$result[c(1, 2, 4)], "")"""
    theirs = in_r(code, tmp_path / "sets.txt")
    ours = model.coefficients[["coefficient", "se", "df", "fmi", "lower"]]
    assert_allclose(ours.T, theirs[:35].reshape(5, 7), rtol=1e-5)
    ratio, df, p_value = theirs[35:].reshape(-1, 3).T
    assert_allclose(model.anova[["chi2", "df", "p_value"]].T, [ratio * df, df, p_value], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("grouped", [False, True])
def test_the_tests_equal_rmss_anova(grouped, tmp_path):
    frame = pd.read_csv(ROTTERDAM).assign(
        id=lambda f: f.index % 400, wave=lambda f: np.sin(f.index)
    )
    frame.to_csv(tmp_path / "c.csv", index=False)
    options = {
        "predictors": ["age", "size", "wave"],
        "spline": ["age"],
        "knots": 4,
        "interaction": ["age:size"],
    }
    model = fitted(frame, gaps=None, group="id" if grouped else None, **options)
    code = """suppressMessages(library(rms)); d <- read.csv(a[1], stringsAsFactors = TRUE)
        k <- quantile(d$age, c(0.05, 0.35, 0.65, 0.95))
        f <- lrm(died ~ rcs(age, k) * size + wave, d, eps = 1e-10, x = TRUE, y = TRUE)
        if (a[2] == "True") f <- robcov(f, d$id)
        cat(t(anova(f)[c(1, 3, 4, 6, 7), ]))"""
    theirs = in_r(code, tmp_path / "c.csv", grouped).reshape(-1, 3)
    assert list(model.anova.test) == ["overall", "nonlinear", "overall", "overall", "interaction"]
    assert list(model.anova.df) == list(theirs[:, 1])
    if grouped:
        # No variance may fall below the model-based one, so a test can only be weaker than the sandwich's.
        assert_allclose(
            model.anova.chi2[3],
            min(theirs[3, 0] * 399 / 400, fitted(frame, gaps=None, **options).anova.chi2[3]),
            rtol=1e-5,
        )
        assert_allclose(model.anova.chi2[:3], theirs[:3, 0], rtol=0.25)
    else:
        assert_allclose(model.anova[["chi2", "p_value"]], theirs[:, [0, 2]], rtol=1e-5, atol=1e-12)
    assert fitted(frame, gaps=None, model="ridge", **options).anova is None


@pytest.mark.slow
@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 1000))
def test_an_imputed_value_is_some_patients_and_no_known_one_changes(seed):
    frame = incomplete(seed, 150)
    known = frame.marker.notna()
    first, second = (one.x[:, 1] for one in imputed_sets(fitted(frame, imputations=2, seed=seed)))
    assert_allclose(first[known], frame.marker[known])
    assert set(first[~known]) <= set(frame.marker[known]) and (first != second).any()


@pytest.mark.slow
def test_a_curve_and_an_interaction_are_not_flattened():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.normal(size=(6000, 2)), columns=["bent", "x"]).assign(
        male=rng.integers(2, size=6000)
    )
    frame["died"] = rng.random(6000) < expit(
        -2 + 0.6 * frame.bent**2 + frame.x * (frame.male - 0.5) * 1.5
    )
    options = {"spline": ["bent"], "interaction": ["x:male"], "imputations": 10}
    whole = fitted(frame, **options).coefficients.set_index("term")
    for name in ("bent", "x"):
        frame[name] = frame[name].mask(rng.random(6000) < 0.4)
    ours = fitted(frame, **options).coefficients.set_index("term")
    terms = ["bent (nonlinear)", "x × male"]
    assert_allclose(ours.coefficient[terms], whole.coefficient[terms], rtol=0.15)


def test_each_centre_keeps_its_own_level():
    rng = np.random.default_rng(1)
    centre = np.arange(1200) % 12
    frame = pd.DataFrame({"marker": centre + rng.normal(size=1200) / 2, "centre": centre})
    frame["flag"] = (rng.random(1200) < np.where(centre < 6, 0.1, 0.9)) * 1.0
    frame["died"] = rng.random(1200) < 0.3
    for column, name in enumerate(["marker", "flag"]):
        lacking = frame[[name, "centre", "died"]].copy()
        absent = rng.random(1200) < 0.3
        lacking.loc[absent, name] = np.nan
        [one, _] = imputed_sets(fitted(lacking, centre="centre", imputations=2))
        assert np.corrcoef(one.x[absent, 0], frame[name][absent])[0, 1] > (0.9, 0.5)[column]


def test_no_held_out_patients_outcome_reaches_a_risk():
    frame = incomplete()
    test = np.arange(400) % 4 == 0
    logits = []
    for died in (frame.died, frame.died.mask(test, 1 - frame.died)):
        cohort = fitted(frame.assign(died=died), imputations=2)._report.analysis.cohort
        logits.append(Development(cohort, MODELS["slr"]).fit_to(~test * 1, 1, 2).logit)
    assert np.array_equal(*logits)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["firth", "ridge"])
def test_the_model_is_one_equation_whatever_the_workers(model, tmp_path, monkeypatch):
    frame = incomplete()
    alone = fitted(frame, model=model, bootstrap=4, imputations=3, out=tmp_path)
    loaded = imblab.load(tmp_path)
    risks = loaded.predict(frame.drop(columns="died"), notes=True)
    assert_allclose(risks.risk, alone.predict(frame), rtol=1e-12)
    assert list(risks.risk_note.str.contains("was imputed")) == list(frame.isna().any(axis=1))
    assert "Rubin's rules" in alone.methods and "3 imputed data sets" in alone.methods
    stored = json.dumps(json.loads((tmp_path / "model.json").read_text()) | {"report": ""})
    assert (
        sum(f"{value}," in stored for value in frame.marker.dropna()) <= 3
    )  # The range and the median.
    if model == "firth":
        assert_same(loaded.anova, alone.anova)
        left_to_workers(monkeypatch)
        shared = fitted(frame, model=model, bootstrap=4, imputations=3, jobs=2)
        for name in ("coefficients", "validation", "expected"):
            assert_same(getattr(alone, name), getattr(shared, name))


def test_what_cannot_be_imputed_is_refused():
    frame = incomplete()
    with pytest.raises(
        imblab.InputError, match='"marker" cannot be imputed: no patient with the event'
    ):
        fitted(
            frame.assign(marker=frame.marker.mask(frame.died == 1)), predictors=["age", "marker"]
        )
    with pytest.raises(imblab.InputError, match="Add --gaps multiple"):
        fitted(frame, gaps="fill", imputations=5)
    with pytest.raises(imblab.InputError, match="from 2 to 200"):
        fitted(frame, imputations=1)
    with pytest.raises(imblab.InputError, match="Give a number"):
        fitted(frame, thresholds=["youden"])


def test_an_audit_says_what_it_does_instead():
    options = {"models": ["slr"], "corrections": ["rus"], "repeats": 1}
    ours, regressed = (
        imblab.audit(incomplete(), "died", gaps=way, **options) for way in ("multiple", "regress")
    )
    assert_same(ours.cross_validation, regressed.cross_validation)
    assert "as --gaps regress does" in ours.answer and "--gaps=multiple" in ours.answer


def test_a_complete_case_model_imputes_only_on_request(tmp_path):
    rng = np.random.default_rng(1)
    frame = cohort(n=2000)[["age", "died"]].assign(twin=lambda f: f.age + rng.normal(0, 5, 2000))
    fitted(frame, gaps=None, out=tmp_path)
    model = imblab.load(tmp_path)
    new = pd.DataFrame({"age": [50, 80], "twin": [np.nan, 70]})
    with pytest.warns(UserWarning, match="--impute"):
        assert list(model.predict(new).isna()) == [True, False]
    with pytest.warns(UserWarning, match="was imputed"):
        found = model.predict(new, impute=True, notes=True)
    expected = np.polyval(np.polyfit(frame.age, frame.twin, 1), 50)
    assert_allclose(found.risk, model.predict(new.fillna(expected)), rtol=1e-3)
    assert list(found.risk_note != "") == [True, False]
    with pytest.raises(imblab.InputError, match="cannot impute"):
        imblab.load(
            pd.DataFrame({"term": ["intercept", "age"], "coefficient": [-4, 0.05]})
        ).predict(new, impute=True)


def test_a_marked_value_keeps_its_own_term_when_others_are_imputed():
    frame = incomplete()
    model = fitted(frame, gaps="mark")
    assert_allclose(model.predict(frame, impute=True), model.predict(frame))


def test_the_missing_values_are_described_and_informative_ones_draw_a_warning():
    frame = pd.read_csv(DATA / "missing" / "informative_missing.csv.gz")
    model = fitted(frame, gaps="regress")
    [row] = model.missing.itertuples()
    known, lacking = frame.groupby(frame.gait.isna()).died.mean()
    assert_allclose(
        row[2:],
        [
            frame.gait.isna().sum(),
            frame.gait.isna().mean(),
            frame.died[frame.gait.isna()].sum(),
            lacking,
            known,
        ],
    )
    warning = only(Kind.INFORMATIVE_MISSINGNESS, warnings_of(model))
    assert warning.columns == ("gait",)
    assert [round(100 * share) for share in warning.figures.values()] == [51, 10]
    shuffled = frame.assign(gait=np.random.default_rng(1).permutation(frame.gait))
    assert Kind.INFORMATIVE_MISSINGNESS not in kinds(warnings_of(fitted(shuffled, gaps="regress")))
