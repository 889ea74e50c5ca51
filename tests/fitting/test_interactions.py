"""Interactions, more knots and gaps that are filled by regression, against rms and plain versions."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, in_r
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import imblab
from imblab.cohort.imputation import RegressionImputer
from imblab.errors import InputError

HOSPITALS = DATA / "centres" / "hospitals.csv"
QUICK = {"model": "slr", "bootstrap": 0, "exclude": ["hospital"]}


@pytest.mark.slow
def test_coefficients_risks_and_odds_ratios_equal_rmss():
    model = imblab.fit(
        HOSPITALS, "died", spline=["age"], knots=5, interaction=["age:sex", "crp:sex"], **QUICK
    )
    ratios = model.odds_ratios.assign(level=lambda f: f["at"].str.findall(r"= ([^,]+)"))
    contrasts = []
    for row in ratios.itertuples():
        names = [part.split(" = ")[0] for part in row.at.split(", ")]
        rest = "".join(f", {n} = {_r(v)}" for n, v in zip(names, row.level, strict=True))
        ours, theirs = (
            f"list({row.predictor} = {_r(v)}{rest})" for v in (row.value, row.reference)
        )
        contrasts.append(f"with(contrast(m, {ours}, {theirs}), exp(c(Contrast, Lower, Upper)))")
    theirs = in_r(
        "suppressMessages(library(rms)); d <- read.csv(a[1], stringsAsFactors = TRUE);"
        "dd <- datadist(d); options(datadist = 'dd'); k <- quantile(d$age, c(.05, .275, .5, .725, .95));"
        "m <- lrm(died ~ (rcs(age, k) + crp) * sex, d, eps = 1e-10);"
        f"cat(coef(m), predict(m, type = 'fitted'), {', '.join(contrasts)})",
        HOSPITALS,
    )
    coefficients, risks, contrasted = np.split(theirs, np.cumsum([12, model.rows]))
    assert_allclose(model.coefficients.coefficient, coefficients, rtol=1e-5)
    assert_allclose(model.predict(HOSPITALS), risks, rtol=1e-6)
    assert set(ratios.predictor) == {"age", "crp", "sex"}
    assert_allclose(ratios[["odds_ratio", "lower", "upper"]], contrasted.reshape(-1, 3), rtol=1e-5)


def _r(value):
    return f"'{value}'" if value.isalpha() else value


@pytest.mark.slow
def test_two_categories_interact_as_in_glm():
    model = imblab.fit(HOSPITALS, "died", interaction=["hospital:sex"], model="slr", bootstrap=0)
    theirs = in_r(
        "d <- read.csv(a[1]); cat(fitted(glm(died ~ age + crp + hospital * sex, binomial, d)))",
        HOSPITALS,
    )
    assert_allclose(model.predict(HOSPITALS), theirs, rtol=1e-5)


@pytest.mark.parametrize("gaps", ["fill", "mark", "regress"])
def test_a_product_is_formed_after_gaps_are_filled_and_survives_its_file(tmp_path, gaps):
    frame = pd.read_csv(HOSPITALS)
    frame.loc[::7, "age"], frame.loc[::9, "sex"] = np.nan, np.nan
    model = imblab.fit(
        frame, "died", interaction=["age:crp"], spline=["crp"], knots=4, gaps=gaps, **QUICK
    )
    replace(model, _report=None).write(tmp_path)
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 2
    new = pd.DataFrame(
        {"age": [np.nan, 40, 85], "crp": [30, 2, 90], "sex": ["male", None, "female"]}
    )
    assert_allclose(imblab.load(tmp_path).predict(new), model.predict(new), rtol=1e-12)
    if gaps == "fill":
        assert model.predict(new)[0] == model.predict(new.fillna({"age": frame.age.median()}))[0]


def test_a_correction_comes_before_the_product():
    seen = []

    class Recorder(LogisticRegression):
        def fit(self, x, y):
            seen.append(np.asarray(x))
            return super().fit(x, y)

    frame = pd.read_csv(HOSPITALS)[["age", "crp", "died"]]
    imblab.audit(
        frame,
        "died",
        interaction=["age:crp"],
        corrections=["smote"],
        models=[Recorder()],
        repeats=1,
    )
    x = max(seen, key=len)
    assert len(x) > len(frame)
    design = np.c_[np.ones(len(x)), x[:, :2], x[:, 0] * x[:, 1]]
    assert_allclose(design @ np.linalg.lstsq(design, x[:, 2])[0], x[:, 2], atol=1e-8)


@pytest.mark.slow
def test_a_plan_counts_the_terms_as_a_fit_does():
    options = {"spline": ["age"], "knots": 4, "interaction": ["age:sex"], "exclude": ["hospital"]}
    fitted = imblab.fit(HOSPITALS, "died", bootstrap=0, **options)
    planned = imblab.plan(HOSPITALS, "died", models=["slr"], corrections=["none"], **options)
    assert len(fitted.coefficients) == 1 + 3 + 1 + 1 + 3
    assert planned.formula_n == fitted.formula_n


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interaction": ["age"]}, "two predictors"),
        ({"interaction": ["age:age"]}, "twice"),
        ({"interaction": ["age:sax"]}, '"sax" is no predictor'),
        ({"knots": 4}, "--spline"),
        ({"knots": 6, "spline": ["age"]}, "knots"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        imblab.fit(HOSPITALS, "died", **options)


@given(st.integers(0, 1000), st.integers(2, 6))
def test_a_gap_gets_its_regression_on_what_the_row_has(seed, columns):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(60, columns)) @ rng.normal(size=(columns, columns)) + 5
    x[rng.random(x.shape) < 0.25] = np.nan
    model = RegressionImputer.learn(x)
    covariance = model.correlation * np.outer(model.sd, model.sd)
    for row, filled in zip(x, model.imputed(x), strict=True):
        has = ~np.isnan(row)
        slopes = np.linalg.solve(covariance[has][:, has], covariance[has])
        assert_allclose(filled, model.mean + (row - model.mean)[has] @ slopes, atol=1e-8)


def correlated(seed, rows):
    rng = np.random.default_rng(seed)
    x = rng.multivariate_normal(np.zeros(4), 0.7 + 0.3 * np.eye(4), rows)
    risk = expit(x @ [1, 0.5, -0.5, 0.3] - 2)
    frame = pd.DataFrame(x, columns=list("abcd")).mask(rng.random(x.shape) < 0.2)
    return frame.assign(died=rng.random(rows) < risk), risk


@pytest.mark.filterwarnings("ignore:No risk for")
def test_regress_comes_nearer_to_the_true_risks_than_fill():
    (frame, _), (new, risk) = correlated(1, 2000), correlated(2, 5000)
    errors = {
        gaps: np.abs(imblab.fit(frame, "died", gaps=gaps, bootstrap=0).predict(new) - risk).mean()
        for gaps in ("fill", "regress")
    }
    assert errors["regress"] < 0.9 * errors["fill"]


def test_regress_never_sees_the_outcome_and_is_learnt_in_each_resample(monkeypatch):
    frame, learnt, learn = correlated(1, 400)[0], [], RegressionImputer.learn
    monkeypatch.setattr(RegressionImputer, "learn", lambda x: learnt.append(learn(x)) or learnt[-1])
    model = imblab.fit(frame, "died", gaps="regress", bootstrap=20)
    assert len({one.mean.tobytes() for one in learnt}) >= 1 + 20 + 10
    shuffled = frame.assign(died=frame.died[::-1].to_numpy())
    other = imblab.fit(shuffled, "died", gaps="regress", bootstrap=0)
    ours, theirs = (one._equation.terms.imputer.correlation for one in (model, other))
    assert np.array_equal(ours, theirs)


@pytest.mark.parametrize("name", ["slr", "firth", "ridge"])
@pytest.mark.parametrize("pair", ["sex:site", "site:sex"])
def test_a_combination_that_no_patient_has_gets_no_odds_ratio_and_a_note(tmp_path, name, pair):
    folder = DATA / "models"
    model = imblab.fit(
        folder / "empty_cell.csv", "died", interaction=[pair], model=name, bootstrap=0
    )
    lacking = model.odds_ratios[model.odds_ratios.odds_ratio.isna()]
    assert sorted(zip(lacking.value, lacking["at"], strict=True)) == [
        ("male", "site = prostate"),
        ("prostate", "sex = female"),
    ]
    replace(model, _report=None).write(tmp_path)
    with pytest.warns(UserWarning, match="no estimate for that combination"):
        found = imblab.load(tmp_path).predict(folder / "empty_cell_new.csv", notes=True)
    assert '"prostate"' in found.risk_note[0]
    assert not model.predict(folder / "empty_cell.csv", notes=True).risk_note.any()


def test_a_number_that_is_constant_in_one_level_has_no_odds_ratio_there():
    frame = pd.read_csv(HOSPITALS).assign(crp=lambda f: f.crp * (f.sex == "male"))
    ratios = imblab.fit(
        frame, "died", predictors=["sex", "crp"], interaction=["crp:sex"], bootstrap=0
    ).odds_ratios
    of_crp = ratios.query("predictor == 'crp'").set_index("at").odds_ratio
    assert of_crp.isna().to_dict() == {"sex = female": True, "sex = male": False}
