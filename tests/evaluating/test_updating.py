"""Models that are compared on the same patients, and updated."""

import json

import numpy as np
import pandas as pd
import plain
import pytest
from click.testing import CliRunner
from helpers import DATA, browser_page, in_r, kinds, warnings_of
from imblearn.over_sampling import SMOTE
from numpy.testing import assert_allclose
from scipy.special import expit, logit
from sklearn.linear_model import LogisticRegression

import imblab
from imblab.cli import main
from imblab.errors import InputError
from imblab.evaluating.updating import Updater
from imblab.notices import Kind

HOSPITALS, SHEET = DATA / "centres" / "hospitals.csv", DATA / "centres" / "equation.csv"
TRUE = {"Intercept": -2.5, "a": 1.0, "b": 0.6, "c": -0.5}


def patients(seed, rows):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(size=(rows, 3)), columns=list("abc"))
    true = TRUE["Intercept"] + frame @ pd.Series(TRUE)[1:]
    return frame.assign(died=(rng.random(rows) < expit(true)) * 1, true=expit(true))


def sheet(coefficients):
    return pd.DataFrame(coefficients.items(), columns=["term", "log odds ratio"])


def two_risks(rows=600):
    frame = patients(1, rows)
    return frame.assign(rough=expit(-2.3 + frame.a).round(2).clip(0.01))


@pytest.mark.slow
def test_paired_differences_equal_procs_and_a_plain_version(tmp_path):
    (frame := two_risks()).to_csv(tmp_path / "c.csv")
    found = imblab.evaluate(frame, ["true", "rough"], [0.1], outcome="died").comparison
    assert " ".join(found) == "model versus metric difference lower upper"
    assert (set(found.model), set(found.versus)) == ({"rough"}, {"true"})
    theirs = in_r(
        "d <- read.csv(a[1]); r <- lapply(d[c('rough', 'true')], function(p) pROC::roc(d$died, p));"
        "t <- pROC::roc.test(r$rough, r$true, method = 'delong'); cat(-diff(t$estimate), t$conf.int)",
        tmp_path / "c.csv",
    )
    figures = found.set_index("metric")[["difference", "lower", "upper"]]
    assert_allclose(figures.loc["auroc"], theirs, atol=1e-7)
    parts = {
        "brier": (frame.rough - frame.died) ** 2 - (frame.true - frame.died) ** 2,
        "net_benefit": (1 * (frame.rough > 0.1) - (frame.true > 0.1))
        * (frame.died - (1 - frame.died) / 9),
    }
    for name, rows in parts.items():
        assert_allclose(
            figures.loc[name],
            rows.mean() + 1.959964 * rows.sem(ddof=0) * np.array([0, -1, 1]),
            atol=1e-8,
        )


def test_copies_of_a_patient_add_nothing_and_only_shared_rows_are_compared():
    frame = two_risks().rename_axis("patient").reset_index()
    frame.loc[::3, "rough"] = np.nan
    once = imblab.evaluate(frame.dropna(), ["true", "rough"], outcome="died").comparison
    thrice = imblab.evaluate(
        pd.concat([frame] * 3), ["true", "rough"], outcome="died", group="patient"
    )
    assert_allclose(thrice.comparison.difference, once.difference)
    widths = [(one.upper - one.lower)[:2] for one in (thrice.comparison, once)]
    assert_allclose(*widths, rtol=0.05)


def test_the_answer_names_the_better_model_or_none():
    frame = two_risks(4000).assign(copy=lambda f: f.true, sharp=lambda f: f.true**0.1)
    verdicts = {
        ("rough", "true"): '"true" is better than "rough"',
        ("true", "rough"): '"true" is better than "rough"',
        ("true", "copy"): "cannot tell",
        (
            "rough",
            "sharp",
        ): 'one way: "sharp" has the higher AUROC, and "rough" has the lower Brier',
    }
    for names, verdict in verdicts.items():
        assert verdict in imblab.evaluate(frame, names, outcome="died").answer


@pytest.mark.slow
@pytest.mark.parametrize(("update", "formula"), [("intercept", "offset(lp)"), ("slope", "lp")])
def test_the_recalibrations_equal_glms(tmp_path, update, formula):
    frame = pd.read_csv(HOSPITALS).assign(**{"a risk": imblab.load(SHEET).predict(HOSPITALS)})
    frame.to_csv(tmp_path / "c.csv", index=False)
    theirs = in_r(
        f"d <- read.csv(a[1]); lp <- qlogis(d$a.risk); cat(fitted(glm(d$died ~ {formula}, binomial)))",
        tmp_path / "c.csv",
    )
    of_model = imblab.evaluate(frame, outcome="died", model=SHEET, update=update)
    of_column = imblab.evaluate(frame, "a risk", outcome="died", update=update)
    of_arrays = imblab.evaluate(frame.died, frame["a risk"], update=update)
    for found, columns in ((of_model, ["age", "crp", "sex"]), (of_column, ["a risk"])):
        found.model.write(folder := tmp_path / columns[0])
        assert_allclose(imblab.load(folder).predict(frame[columns]), theirs, rtol=1e-5)
        assert "2,858 patients" in imblab.load(folder).answer
    for found in (of_model, of_column, of_arrays):
        assert_allclose(found.repair(frame["a risk"]), theirs, rtol=1e-5)
    assert list(of_column.model.predict(pd.DataFrame({"a risk": [0, 1]}))) == [0, 1]


def test_no_row_is_judged_by_an_update_that_it_fitted(monkeypatch):
    frame, sizes, fit = two_risks(), [], Updater.fit
    monkeypatch.setattr(
        Updater, "fit", lambda self, kind: sizes.append(self.data.rows) or fit(self, kind)
    )
    found = imblab.evaluate(frame, "rough", outcome="died", update="slope")
    assert [size for size in sizes if size != 600] == [540] * 10
    y, x, held = frame.died.to_numpy() == 1, logit(frame[["rough"]].to_numpy()), np.empty(600)
    shuffled, folds = np.array(plain.Stream(1).sample(600, 600)), np.empty(600)
    folds[shuffled[np.argsort(y[shuffled], kind="stable")]] = np.arange(600) % 10
    for rows in (folds == fold for fold in range(10)):
        held[rows] = np.c_[np.ones(600), x][rows] @ plain.fit(x[~rows], y[~rows])
    ours = found.updated_metrics.set_index("metric").estimate
    assert ours["auroc"] == pytest.approx(plain.measures(y, x[:, 0])["auroc"])
    for name in ("brier", "calibration_slope"):
        assert ours[name] == pytest.approx(plain.measures(y, held)[name], abs=1e-6)


@pytest.mark.parametrize("update", ["intercept", "slope", "coefficients"])
def test_a_model_of_smote_is_calibrated_in_a_third_cohort_once_it_is_updated(update):
    first, second, third = patients(1, 8000), patients(2, 8000), patients(3, 100_000)
    fit = LogisticRegression(C=1e6).fit(
        *SMOTE(random_state=1).fit_resample(first[list("abc")], first.died)
    )
    printed = sheet(dict(zip(TRUE, np.r_[fit.intercept_, fit.coef_[0]].round(3), strict=True)))
    found = imblab.evaluate(second, outcome="died", model=printed, update=update)
    assert Kind.RISKS_NEAR_A_HALF in kinds(warnings_of(found))
    measures = plain.measures(
        third.died.to_numpy() == 1, logit(found.model.predict(third).to_numpy())
    )
    assert abs(measures["calibration_intercept"]) < 0.1
    if update != "intercept":
        assert abs(measures["calibration_slope"] - 1) < 0.1


def test_new_coefficients_near_the_refit_with_many_events_and_the_recalibration_with_few():
    wrong = sheet(TRUE | {"b": -0.3})

    def coefficients(frame, model, update):
        found = imblab.evaluate(frame, outcome="died", model=model, update=update)
        return found.model.coefficients.coefficient.to_numpy()

    many, few = patients(1, 20_000), patients(1, 200)
    refit = plain.fit(many[list("abc")].to_numpy(), many.died.to_numpy() == 1)
    assert_allclose(coefficients(many, wrong, "coefficients"), refit, atol=0.01)
    refit = plain.fit(few[list("abc")].to_numpy(), few.died.to_numpy() == 1)
    shrunk, line = (coefficients(few, sheet(TRUE), update) for update in ("coefficients", "slope"))
    assert np.linalg.norm(shrunk - line) < 0.7 * np.linalg.norm(refit - line)


@pytest.mark.parametrize(
    ("changes", "advice"),
    [
        ({}, "no need for an update"),
        ({"Intercept": -1}, "--update intercept"),
        ({name: 2 * value for name, value in TRUE.items()}, "--update slope"),
        ({"b": -0.3}, "--update coefficients"),
        ({"b": 0}, "--update coefficients"),
    ],
)
def test_the_least_update_is_advised(changes, advice):
    assert (
        advice
        in imblab.evaluate(patients(1, 5000), outcome="died", model=sheet(TRUE | changes)).answer
    )


def test_a_fitted_model_keeps_its_gaps_levels_and_case_mix_through_an_update(tmp_path):
    frame = pd.read_csv(HOSPITALS)
    frame.loc[::7, "crp"] = np.nan
    there, here = frame.query("hospital < 'H4'"), frame.query("hospital >= 'H4'")
    options = {
        "exclude": ["hospital"],
        "spline": ["age"],
        "interaction": ["crp:sex"],
        "gaps": "mark",
    }
    model = imblab.fit(there, "died", bootstrap=0, **options)
    coded = here.fillna({"crp": -99})
    found = imblab.evaluate(
        coded, outcome="died", model=model, update="coefficients", missing=[-99]
    )
    assert_allclose(
        found.metrics.estimate, imblab.evaluate(here.died, model.predict(here)).metrics.estimate
    )
    found.model.write(tmp_path)
    assert imblab.load(tmp_path).predict(here).mean() == pytest.approx(here.died.mean())
    pd.testing.assert_frame_equal(imblab.load(tmp_path).baseline, model.baseline, check_dtype=False)
    assert f"For {here.crp.isna().sum()} patients, missing predictors" in found.methods
    with pytest.raises(InputError, match=r"model\.predict"):
        found.repair([0.1])


@pytest.mark.slow
def test_the_command_writes_a_model_that_predict_takes_and_never_loses_the_one_it_read(tmp_path):
    def run(*words):
        return CliRunner().invoke(main, list(map(str, words))).output

    out, start = tmp_path / "check", ["evaluate", HOSPITALS, "--outcome=died"]
    run(*start, f"--model={SHEET}", "--update=slope", f"--out={out}")
    stored = (out / "model.json").read_text()
    assert "equation.csv" in json.loads(stored)["report"]["headline"]
    run("predict", out, HOSPITALS, f"--out={tmp_path}/r.csv")
    assert_allclose(
        pd.read_csv(tmp_path / "r.csv").risk, pd.read_csv(out / "repaired.csv").equation
    )
    assert "would write over" in run(*start, f"--model={out}", "--update=slope", f"--out={out}")
    run(*start, f"--model={SHEET},{out}", "--centre=hospital", "--subgroups=sex", f"--out={out}")
    assert (out / "model.json").read_text() == stored
    assert set(pd.read_csv(out / "centres.csv").model) == {"equation", "check"}
    with browser_page(out / "report.html") as page:
        assert "× [sex: male * log(crp)]" in page.inner_text(".equation")
        example = page.inner_text(".example")
        assert "AUROC" in page.inner_text("#comparison")
    typical = pd.read_csv(HOSPITALS).median(numeric_only=True).to_frame().T.assign(sex="male")
    assert f"{imblab.load(SHEET).predict(typical)[0]:.4%}" in example


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"risk": "true", "update": "all"}, "Choose from"),
        ({"risk": "true", "update": "coefficients"}, "has no coefficients"),
        ({"risk": "flat", "update": "slope"}, "all the same"),
        ({"risk": "true", "subgroups": ["died"]}, "is the outcome"),
        ({"model": LogisticRegression()}, "pass the risks"),
        ({"model": SHEET}, 'row 3: .* needs "age"'),
        ({}, "--model"),
    ],
)
def test_what_cannot_be_done_gets_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        imblab.evaluate(two_risks().assign(flat=0.1), outcome="died", **arguments)


EQUATIONS = DATA / "equations"


@pytest.mark.parametrize("times", [1, 2])
def test_an_updated_equation_has_a_fitted_models_guards(tmp_path, times):
    model = EQUATIONS / "all_levels.csv"
    for number in range(times):
        out = tmp_path / str(number)
        imblab.evaluate(
            EQUATIONS / "cohort.csv", outcome="died", model=model, update="slope", out=out
        )
        model = out / "model.json"
    with pytest.warns(UserWarning, match="far outside"):
        found = imblab.load(model).predict(EQUATIONS / "odd_patients.csv", notes=True)
    assert list(found.risk.isna()) == [False, True, False]
    assert [note[:12] for note in found.risk_note] == ["", '"sex" is "2"', '"age" is "65']


def test_an_updated_equation_keeps_the_reference_levels_that_its_cohort_had(tmp_path):
    frame = pd.read_csv(EQUATIONS / "cohort.csv").assign(old=lambda f: (f.age > 60) * 1)
    sheet = pd.DataFrame(
        {"term": ["Intercept", "hospital: A", "old: 1"], "coefficient": [-2, 0.3, 0.5]}
    )
    found = imblab.evaluate(frame, outcome="died", model=sheet, update="intercept", out=tmp_path)
    model = imblab.load(tmp_path)
    assert_allclose(model.predict(frame), pd.read_csv(tmp_path / "repaired.csv").model)
    new = pd.DataFrame({"hospital": ["B", "Z", "B"], "old": [0, 0, 2]})
    for one in (model, found.model):
        with pytest.warns(UserWarning, match="does not know"):
            assert list(one.predict(new).isna()) == [False, True, True]


def test_a_model_of_percentages_reads_them_and_is_not_lost_to_a_later_run(tmp_path, capsys):
    cohort = EQUATIONS / "cohort.csv"
    imblab.evaluate(cohort, "percent", outcome="died", update="slope", out=tmp_path)
    assert_allclose(
        imblab.load(tmp_path).predict(cohort), pd.read_csv(tmp_path / "repaired.csv").percent
    )
    stored = (tmp_path / "model.json").read_bytes()
    imblab.evaluate(cohort, "percent", outcome="died", out=tmp_path)
    assert (tmp_path / "model.earlier.json").read_bytes() == stored
    assert "model.earlier.json" in capsys.readouterr().err
