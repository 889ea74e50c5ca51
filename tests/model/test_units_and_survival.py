"""A sheet's units, steps and further columns count or are refused, and a Cox model gives its risk."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, kinds, only, warnings_of
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import imblab
from imblab import InputError
from imblab.notices import Kind

FILES = DATA / "units"
PATIENTS = pd.read_csv(FILES / "patients.csv")
AGE = PATIENTS.age


def load(text):
    return imblab.load(pd.read_csv(io.StringIO(text), dtype=str))


def with_cell(heading, cell, term="age"):
    return load(f'term,coefficient,{heading}\nIntercept,-3,\n{term},0.03,"{cell}"')


@pytest.mark.parametrize("name", ["lower", "fold", "spelt", "renal", "described", "cox"])
def test_each_sample_sheet_gives_its_right_risks(name):
    risks = imblab.load(FILES / f"{name}.csv").predict(PATIENTS)
    assert_allclose(risks, pd.read_csv(FILES / "right.csv")[name], rtol=1e-12)


@pytest.mark.parametrize(
    "unit",
    [
        "mL/min/1.73 m2",
        "mL/min per 1.73 m²",
        "10^9/L",
        "×10⁹/L",
        "x10^3/µL",
        "10^9 cells/L",
        "kg/m^2",
        "kg/m²",
        "mm Hg",
        "cmH2O",
        "µmol/L",
        "umol/l",
        "%",
        "°C",
        "IU/L",
        "mg/24 h",
        "g/100 mL",
        "L·min−1·m−2",
        "beats per minute",
        "1/min",
        "/min",
        "pack-years",
        "Years",
        "points",
        "mEq/L",
        "mmol/mol",
        "ng/mL FEU",
        "% predicted",
        "cigarettes/day",
        "cells/mm3",
        "mOsm/kg",
        "kPa",
        "per year",
        "per 1 mg/dL increase",
        "per unit",
        "per 10^9/L",
        "Y/N",
    ],
)
def test_an_ordinary_unit_changes_nothing(unit):
    assert_allclose(logit(with_cell("unit", unit).predict(PATIENTS)), -3 + 0.03 * AGE)


@pytest.mark.parametrize(
    ("heading", "cell", "term"),
    [
        ("unit", "per 5 years younger", -AGE / 5),
        ("unit", "per 10 mL/min/1.73 m2 decrease", -AGE / 10),
        ("unit", "per unit decrease", -AGE),
        ("unit", "per 10-year increase", AGE / 10),
        ("unit", "per ten years", AGE / 10),
        ("unit", "per 50 x 10^9/L", AGE / 50),
        ("unit", "per doubling", np.log2(AGE)),
        ("unit", "per tenfold decrease", -np.log10(AGE)),
        ("step", "10", AGE / 10),
        ("step", "5 years", AGE / 5),
        ("step", "Step 1", AGE),
    ],
)
def test_a_step_counts(heading, cell, term):
    assert_allclose(logit(with_cell(heading, cell).predict(PATIENTS)), -3 + 0.03 * term)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *(
            ("unit", unit)
            for unit in [
                "z-score",
                "SD",
                "decades",
                "per quartile",
                "per half a year",
                "per twenty-five years",
                "per 1,000",
                "10 years",
                "/10",
                "years above 50",
                "years/10",
                "per 3-fold",
                "thousands",
                "no vs yes",
                "sqrt years",
                "per 1.73 m2",
                "per 0 years",
                "per 10 20",
            ]
        ),
        ("step", "SD"),
        ("note", "per five years"),
        ("note", "per year younger"),
        ("note", "as a z-score"),
        ("Mean", "61"),
        ("How", "centred"),
    ],
)
def test_what_the_grammar_does_not_know_is_refused(heading, cell):
    with pytest.raises(InputError, match="row 2"):
        with_cell(heading, cell)


def test_a_unit_may_describe_what_the_term_does_already():
    for term, unit, values in (
        ("age / 10", "per decade", AGE / 10),
        ("log(age)", "log years", np.log(AGE)),
    ):
        assert_allclose(logit(with_cell("unit", unit, term).predict(PATIENTS)), -3 + 0.03 * values)


@pytest.mark.parametrize(
    "sheet",
    [
        (FILES / "crude.csv").read_text(),
        "term,OR,Multivariable OR 95% CI\nIntercept,0.05,0.04 (0.01-0.1)\nage,1.03,1.01 (1.0-1.02)",
        "term,coefficient,Shrunk coefficient\nIntercept,-3,-2.5\nage,0.03,0.02",
        "term,beta,Adjusted OR\nIntercept,-3,\nage,0.03,1.01",
        "term,coefficient,Women\nIntercept,-3,-3.4\nage,0.03,0.02",
    ],
)
def test_a_second_column_of_estimates_is_refused(sheet):
    with pytest.raises(InputError, match="Keep the one to use"):
        load(sheet)


def test_a_crude_odds_ratio_beside_the_adjusted_one_is_passed_over():
    model = load("term,Crude OR,Adjusted OR\nIntercept,0.05,0.04\nage,1.03,1.01")
    assert_allclose(model.predict(PATIENTS), pd.read_csv(FILES / "right.csv").crude)


@pytest.mark.parametrize(
    ("heading", "cell"), [("Points", "2"), ("Measured", "at admission"), ("Range", "18-90")]
)
def test_a_column_that_changes_nothing_draws_a_warning(heading, cell):
    assert only(Kind.COLUMN_PASSED_OVER, warnings_of(with_cell(heading, cell))).columns == (
        heading,
    )


def test_the_step_in_a_fits_coefficients_is_that_of_its_odds_ratios():
    frame = pd.read_csv(DATA / "predictions" / "small_unit.csv")
    fitted = imblab.fit(frame, "died", predictors=["adc"], bootstrap=0)
    assert fitted.coefficients.step.iloc[-1] != 1
    for sheet in (fitted.coefficients, fitted.coefficients.drop(columns="coefficient")):
        assert_allclose(imblab.load(sheet).predict(frame), fitted.predict(frame))


def test_exp_is_a_function():
    model = load("term,coefficient\nIntercept,-3\nexp(-age / 50),2")
    assert_allclose(model.predict(PATIENTS), expit(-3 + 2 * np.exp(-AGE / 50)))


def test_framingham_gives_its_published_example():
    """D'Agostino and colleagues (2008): a woman of 61 who smokes has a ten-year risk of 10.48%."""
    model = load(
        "term,coefficient\nlog(age),2.32888\nlog(cholesterol),1.20904\nlog(hdl),-0.70833\nlog(sbp),2.76157\n"
        "smoker,0.52873\nBaseline survival,0.95012\nmean,26.1931"
    )
    woman = pd.DataFrame(
        {"age": [61], "cholesterol": [180], "hdl": [47], "sbp": [124], "smoker": [1]}
    )
    assert model.predict(woman)[0] == pytest.approx(0.1048, abs=1e-4)
    assert "risk = 1 − 0.95012 ^ exp(L)" in model.answer


def test_hazard_ratios_need_no_mean():
    model = load("term,HR\n(age - 60) / 10,1.5\nbaseline survival,0.9")
    assert_allclose(model.predict(PATIENTS), 1 - 0.9**1.5 ** ((AGE - 60) / 10))


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        ("term,beta\nage,0.01\nbaseline survival,90", "between 0 and 1"),
        ("term,beta\nage,0.01\nbaseline survival,0.9\nintercept,-3", "Keep one"),
        (
            "term,beta\nage,0.01\nbaseline survival at 5 years,0.9\nbaseline survival at 10 years,0.8",
            "twice",
        ),
        ("term,OR\nage,1.01\nbaseline survival,0.9", "odds ratios"),
        ("term,HR\nage,1.01\nintercept,0.1", "no baseline survival"),
    ],
)
def test_a_cox_model_that_does_not_fit_together_is_refused(sheet, message):
    with pytest.raises(InputError, match=message):
        load(sheet)


@pytest.mark.slow
@pytest.mark.parametrize("update", ["intercept", "slope", "coefficients"])
def test_a_cox_model_is_evaluated_and_updated_twice(update, tmp_path):
    frame = pd.read_csv(DATA / "privacy" / "rare.csv").dropna()
    model = FILES / "cox.csv"
    for number, cohort in enumerate((frame[:300], frame[200:])):
        out = tmp_path / str(number)
        found = imblab.evaluate(cohort, outcome="died", model=model, update=update, out=out)
        assert Kind.OUTCOME_TAKEN_AS_KNOWN in kinds(warnings_of(found))
        risks = imblab.load(out).predict(cohort)
        assert_allclose(risks, pd.read_csv(out / "repaired.csv").iloc[:, -1], rtol=1e-9)
        assert risks.mean() == pytest.approx(cohort.died.mean(), abs=1e-6)
        model = out
