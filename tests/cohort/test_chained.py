"""Multiple imputation with repeated visits, centres, subgroups, and columns that depend on each other."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_same, kinds, only, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st
from known_truth.cohorts import Cohort, Design

import imblab
from imblab.cohort.chained import chain as chains
from imblab.cohort.chained.chain import Chain
from imblab.cohort.chained.imputation_terms import ImputationTerms
from imblab.cohort.chained.incomplete import IncompleteData
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.redundancy import redundant_terms
from imblab.cohort.terms import Terms
from imblab.notices import Kind

FILES = DATA / "imputation"


def fit(name, **options):
    source = FILES / f"{name}.csv.gz" if isinstance(name, str) else name
    return imblab.fit(source, "died", **{"gaps": "multiple", "bootstrap": 0} | options)


def coefficients(model):
    return model.coefficients.set_index("term").coefficient


def evaluate(name, suffix="", **options):
    equation = FILES / f"{name}_equation.csv"
    source = FILES / f"{name}{suffix}.csv.gz"
    return imblab.evaluate(source, outcome="died", model=equation, gaps="multiple", **options)


def estimates(table, metric):
    return table[table.metric == metric].estimate.to_numpy()


def incomplete(source, **options):
    found = read_cohort(source, Options.given("died", gaps="multiple", final_model=True, **options))
    centre = None if found.centres is None else found.centres.codes
    return IncompleteData(Terms.learn(found.predictors, found.data.x), found.data, centre)


@pytest.mark.slow
def test_a_patients_own_predictor_keeps_its_coefficient():
    ours = fit("visits", group="patient")
    assert coefficients(ours)["bmi"] == pytest.approx(0.195, abs=0.015)
    assert '"bmi" once for each group' in ours.methods


@pytest.mark.slow
def test_a_true_model_with_a_patients_own_predictor_keeps_its_slope():
    ours, full = (evaluate("visits", suffix, group="patient").metrics for suffix in ("", "_full"))
    assert estimates(ours, "calibration_slope") == pytest.approx(
        estimates(full, "calibration_slope"), abs=0.08
    )


def test_each_patient_and_each_centre_has_one_imputed_value_and_a_known_one_stays():
    cohort = Cohort(Design(1500, has_visits=True, has_centres=True), 1)
    names = ["bmi", "volume", "marker"]
    data = incomplete(cohort.observed, predictors=names, group="patient", centre="centre")
    for x in Chain(data, 1).imputed_sets(2):
        imputed = cohort.full.assign(**dict(zip(names, x.T, strict=True)))
        assert imputed.groupby("patient").bmi.nunique().max() == 1
        assert imputed.groupby("centre").volume.nunique().max() == 1
        assert imputed.groupby("patient").marker.nunique().max() > 1
        known = cohort.observed.groupby("patient").bmi.transform("count") > 0
        assert_same(imputed[known][["bmi"]], cohort.full[known][["bmi"]])


def test_a_characteristic_that_few_centres_have_is_refused():
    frame = Cohort(Design(600, has_centres=True), 1).observed
    few = frame[frame.centre.isin([f"C{number}" for number in range(9)])]
    with pytest.raises(imblab.InputError, match='"volume" cannot be imputed: only 6 centres'):
        fit(few, predictors=["age", "volume"], centre="centre")


def test_the_intercepts_of_patients_do_not_diverge_where_a_level_is_rare():
    cohort = Cohort(Design(1000, has_visits=True), 1)
    data = incomplete(cohort.observed, predictors=["age", "stage"], group="patient")
    with np.errstate(over="raise", invalid="raise"):
        *_, last = Chain(data, 1).imputed_sets(100)
    absent = cohort.observed.stage.isna().to_numpy()
    assert np.mean(last[absent, 1] == 2) < 0.1


@pytest.mark.slow
def test_a_true_model_is_equal_in_subgroups_whose_patients_differ():
    ours, full = (evaluate("subgroups", suffix, subgroups=["sex"]) for suffix in ("", "_full"))
    assert "Performance differs" not in ours.answer
    ratios = (estimates(one.subgroups, "observed_expected") for one in (ours, full))
    np.testing.assert_allclose(*ratios, atol=0.05)


@pytest.mark.slow
def test_new_coefficients_do_not_make_noise_discriminate():
    found = evaluate("noise", update="coefficients", imputations=5)
    [row] = found.updated_metrics.query("metric == 'auroc'").itertuples()
    assert row.lower < 0.5 and row.estimate < 0.54
    assert Kind.UPDATE_ASSESSED_WITH_MISSING_VALUES in kinds(warnings_of(found))


@pytest.mark.slow
def test_collinear_columns_that_are_missing_together_keep_their_joint_effect():
    model = fit("together")
    found = coefficients(model)
    assert found["hb"] + 3 * found["hct"] == pytest.approx(-0.5, abs=0.04)
    assert Kind.IMPUTATION_NOT_CONVERGED not in kinds(warnings_of(model))


def test_the_terms_follow_each_draw_with_splines_levels_and_interactions():
    rng = np.random.default_rng(1)
    x = np.c_[rng.normal(size=(300, 3)), rng.integers(3, size=300)]
    y = rng.logistic(size=300) < x[:, 0]
    x[rng.random(x.shape) < 0.2] = np.nan
    frame = pd.DataFrame(x, columns=list("abck")).assign(y=y * 1)
    options = {"spline": ["b", "c"], "categorical": ["k"], "interaction": ["a:b", "a:k"]}
    model = imblab.fit(frame, "y", gaps="multiple", imputations=2, bootstrap=0, **options)
    chain = Chain(model._report.analysis.incomplete, 1, known_cycles=4)
    *_, last = chain.imputed_sets(3)
    kept, fresh = chain._terms, ImputationTerms(chain.given, last)
    raw = [(one.design.matrix * one._scale + one._mean)[:, : one._risk] for one in (kept, fresh)]
    np.testing.assert_allclose(*raw, atol=1e-9)
    np.testing.assert_allclose(
        kept.design.gram, kept.design.matrix.T @ kept.design.matrix, atol=1e-8
    )


def test_a_chain_that_hardly_moves_draws_a_warning_and_a_blocked_one_does_not(monkeypatch):
    data = incomplete(FILES / "together.csv.gz")
    assert (Chain(data, 1).cycles, Chain(data, 1).warnings) == (chains.FEWEST_CYCLES, [])
    monkeypatch.setattr(chains, "_STRONG", 1)
    monkeypatch.setattr(chains, "_STRONG_PARTIAL", 1)
    assert only(Kind.IMPUTATION_NOT_CONVERGED, Chain(data, 1).warnings).columns == ("hb", "hct")


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["multiple", "regress", "fill", "mark", "drop"])
def test_one_measurement_in_two_units_gets_one_coefficient(gaps):
    options = {"gaps": gaps, "imputations": 2 if gaps == "multiple" else None}
    rows = fit("two_units", **options).coefficients.set_index("term")
    assert rows.coefficient["crp_mg_dl"] == 0 and np.isnan(rows.se["crp_mg_dl"])
    assert rows.se["crp"] < 0.02


@pytest.mark.slow
@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_only_a_term_that_earlier_ones_determine_is_redundant(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(400, 3)), columns=list("abc"))
    frame["total"] = frame.a + 2 * frame.b - frame.c
    frame["fahrenheit"] = 32 + 1.8 * frame.c
    frame["nearly"] = frame.b + rng.normal(size=400) / 100
    frame["sex"] = rng.choice(["f", "m"], 400)
    frame["gender"] = (frame.sex == "f") * 1.0
    frame["rare"] = (np.arange(400) < 3) * 1.0
    frame = frame.mask(rng.random(frame.shape) < 0.1).assign(died=rng.random(400) < 0.3)
    data = incomplete(frame, predictors=list(frame)[:-1])
    found = np.compress(redundant_terms(data.terms, data.data.x), data.terms.names)
    assert list(found) == ["total", "fahrenheit", "gender"]


def test_a_value_at_the_first_visit_is_refused_unless_some_patients_show_it_to_be_constant():
    full = Cohort(Design(900, has_visits=True), 1).full
    frame = full.assign(bmi=full.bmi.mask(full.patient.duplicated()))
    with pytest.raises(imblab.InputError, match="hardly any group has it in two rows"):
        fit(frame, predictors=["age", "bmi"], group="patient")
    frame.loc[frame.patient < 20, "bmi"] = full.bmi
    options = {"predictors": ["age", "bmi"], "group": "patient"}
    ours = fit(frame, imputations=2, **options)
    np.testing.assert_allclose(coefficients(ours), coefficients(fit(full, **options)), rtol=1e-6)
