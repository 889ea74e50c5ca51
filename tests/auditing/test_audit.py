import re

import numpy as np
import pandas as pd
import plain
import pytest
from click.testing import CliRunner
from helpers import (
    assert_same,
    browser_page,
    cohort,
    compile_latex,
    every,
    needs,
    notices_of,
    warnings_of,
)

import imblab
from imblab.cli import main
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.terms import Terms
from imblab.core.corrections import CORRECTIONS
from imblab.core.data.dataset import Dataset
from imblab.core.data.stream import Stream
from imblab.core.models import MODELS
from imblab.notices import Kind, of_kind
from imblab.validation.resampling import five_fold

FRAME = cohort()
ROW = np.arange(len(FRAME))


def audit(frame=FRAME, **options):
    return imblab.audit(frame, "died", **{"split_column": "set", "models": ["slr"]} | options)


@pytest.fixture(scope="module")
def clean():
    return audit()


@pytest.mark.parametrize(
    ("labels", "event"),
    [
        ((False, True), None),
        (("no", " Yes"), None),
        (("FALSE", "TRUE"), None),
        ((1, 2), 2),
        (("benign", "Malignant"), "malignant"),
    ],
)
def test_each_way_to_write_an_outcome_gives_the_same_results(clean, labels, event):
    assert_same(
        audit(FRAME.assign(died=FRAME.died.map(dict(enumerate(labels)))), event=event).metrics,
        clean.metrics,
    )


def test_stray_case_and_useless_columns_change_nothing_but_are_noted(clean):
    frame = FRAME.assign(
        sex=FRAME.sex.where(ROW % 3 > 0, FRAME.sex.str.upper() + " "),
        patient_id=ROW % 300,
        serial=ROW + 1000,
        code=[f"P{row}" for row in ROW],
        seen=[f"{1 + row % 28}/03/2019" for row in ROW],
        born=pd.Timestamp("1950-01-01") + pd.to_timedelta(ROW, "D"),
        centre="A",
        part=np.where(ROW % 3, "Training", "Validation"),
        day=43_000 + ROW % 90,
    )
    result = audit(frame.rename(columns={"died": " Died"}))
    assert_same(result.metrics, clean.metrics)
    left_out = of_kind(Kind.COLUMN_LEFT_OUT, notices_of(result))
    assert [name for notice in left_out for name in notice.columns] == list(frame)[5:]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"died": (ROW < 3) * 1}, {"split_column": None}, "only 3 events"),
        ({"died": FRAME.died * (FRAME.set == "train")}, {}, "the test rows have no events"),
        ({"died": 0}, {}, "only one value"),
        ({"died": FRAME.died.mask(ROW == 8, 2)}, {}, '"2", is in row 9'),
        ({}, {"event": "dead"}, 'Neither is "dead"'),
        (
            {"age": FRAME.age.astype(str).mask(ROW == 13, "4O")},
            {"spline": ["age"]},
            'row 14: "age" is "4O"',
        ),
        ({"set": ROW % 2}, {}, 'Write "train" or "test"'),
        ({}, {"spline": ["sex"]}, "not a number"),
        ({}, {"spline": ["agee"]}, 'Did you mean "age"?'),
        ({}, {"predictors": ["age", "died"]}, "cannot be a predictor"),
        ({}, {"ordinal": ["marker"]}, "the limit is 50"),
        (
            {"marker": FRAME.marker.mask(FRAME.died == 1)},
            {"predictors": ["marker"], "impute": False},
            "--impute",
        ),
    ],
)
def test_what_cannot_be_audited_names_its_cause(changes, options, message):
    with pytest.raises(imblab.InputError, match=re.escape(message)):
        audit(FRAME.assign(**changes), **options)


IN_READING = [
    (Kind.EVENTS_ARE_THE_MAJORITY, {"died": 1 - FRAME.died}, {}, "events are the majority"),
    (Kind.LEAK, {"leak": FRAME.died + FRAME.marker / 99}, {}, '"leak" gives the outcome away'),
    (Kind.EVENT_GUESSED, {"died": FRAME.died + 1}, {}, 'the rarer, "2", was taken'),
    (
        Kind.UNUSABLE,
        {"age": FRAME.age.astype(str).mask(ROW == 13, "4O")},
        {},
        '"age" is "4O" in row 14',
    ),
    (Kind.UNUSABLE, {"age": FRAME.age.mask(ROW == 13, np.inf)}, {}, '"age" is "inf" in row 14'),
    (
        Kind.UNUSABLE,
        {"age": (FRAME.age * 1.0).mask(ROW == 13, 1e200)},
        {},
        "too large to compute with",
    ),
    (Kind.UNUSABLE, {"age": FRAME.age.astype(str) + "%"}, {}, "which is not a number"),
    (
        Kind.UNUSABLE,
        {"age": FRAME.age.astype(str).mask(ROW == 2, "#DIV/0!")},
        {},
        "a spreadsheet's formula",
    ),
    (Kind.COLUMN_LEFT_OUT, {"code": [f"K{row % 65}x" for row in ROW // 2]}, {}, "has 65 levels"),
    (Kind.UNUSABLE, {"flat": 1}, {"predictors": ["age", "flat"]}, '"flat" could not be used'),
    (
        Kind.LEAK,
        {"leak": FRAME.died.map({0: "home", 1: "morgue"})},
        {},
        '"leak" gives the outcome away',
    ),
    (
        Kind.MISSING_VALUES,
        {"age": FRAME.age.mask(ROW < 7)},
        {},
        "Patients with missing values: 7 of 400",
    ),
    (
        Kind.MISSING_VALUES,
        {"age": FRAME.age.mask(ROW < 7)},
        {"impute": True},
        "Each is imputed by the median",
    ),
    (Kind.OUTCOME_MISSING, {"died": FRAME.died.mask(ROW < 2)}, {}, "outcome is missing: 2"),
]
IN_FITTING = [
    (Kind.BALANCED, {"died": ROW // 4 % 2}, {}, "already balanced"),
    (
        Kind.UNSEEN_LEVELS,
        {"sex": FRAME.sex.mask(ROW == 0, "other")},
        {},
        'training rows lack, such as "other"',
    ),
    (Kind.TIED_KNOTS, {"nodes": (ROW % 7 == 0) * ROW % 5}, {"spline": ["nodes"]}, "knots coincide"),
    (
        Kind.COLLINEAR,
        {"twice": 2 * FRAME.age + 1},
        {},
        "collinear with earlier ones, and get no coefficient in an unpenalised model: twice",
    ),
    (
        Kind.SEPARATION,
        {"rare": (FRAME.died == 0) & (ROW % 9 == 1)},
        {},
        "quasi-complete separation",
    ),
]


def assert_says(found, kind, message):
    alike = of_kind(kind, [*notices_of(found), *warnings_of(found)])
    assert message in " ".join(notice.shown for notice in alike)


@pytest.mark.parametrize(("kind", "changes", "options", "message"), IN_READING)
def test_reading_awkward_data_says_what_was_done(kind, changes, options, message):
    given = Options.given("died", split_column="set", **options)
    assert_says(read_cohort(FRAME.assign(**changes), given), kind, message)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "changes", "options", "message"), IN_READING + IN_FITTING)
def test_awkward_data_give_results_and_say_what_was_done(kind, changes, options, message):
    result = audit(FRAME.assign(**changes), models=["slr", "ridge"], **options)
    assert_says(result, kind, message)
    core = result.metrics[result.metrics.metric.isin(["auroc", "brier", "calibration_intercept"])]
    assert len(core) == 14 * 3
    assert every(np.isfinite(core.estimate))


def test_swapping_the_classes_mirrors_the_results(clean):
    metrics = audit(FRAME.assign(died=1 - FRAME.died)).metrics
    for name, sign in (("auroc", 1), ("calibration_intercept", -1)):
        rows = metrics.metric == name
        assert list(sign * metrics[rows].estimate) == pytest.approx(
            list(clean.metrics[rows].estimate)
        )


def test_a_collinear_column_changes_no_uncorrected_result(clean):
    found = audit(FRAME.assign(twice=2 * FRAME.age + 1)).metrics.query("correction == 'none'")
    assert list(found.estimate) == pytest.approx(
        list(clean.metrics.query("correction == 'none'").estimate)
    )


@pytest.mark.parametrize("name", ["smote", "adasyn", "smote_enn", "carriero_smote"])
@pytest.mark.parametrize("ward", [["a", "b"], ["a", "b", "c", "d"]])
def test_synthetic_rows_hold_only_possible_values(name, ward):
    rng = np.random.default_rng(1)
    frame = FRAME.assign(
        dose=rng.choice([0.5, 2, 10], 400), flag=rng.choice([0, 5], 400), ward=rng.choice(ward, 400)
    )
    ready = read_cohort(frame, Options.given("died", ordinal=["dose"], split_column="set"))
    features = Terms.learn(ready.predictors, ready.data.x).features(round_whole_numbers=True)
    made = CORRECTIONS[name].resample(ready.data, features, Stream(1))
    assert made.events > 2 * ready.data.events
    assert every(made.x[:, 0] % 1 == 0)
    for column in range(2, 6):
        assert set(made.x[:, column]) == set(ready.data.x[:, column])
    # Truncation would make nearly every synthetic row the lower value.
    assert made.x[made.y, 4].mean() == pytest.approx(ready.data.x[ready.data.y, 4].mean(), abs=0.5)


def test_changing_only_the_test_rows_changes_no_fitted_model():
    frame = FRAME.assign(
        age=FRAME.age.mask(ROW % 17 == 1), ward=np.array(list("bcd"))[ROW % 3], flat=1.0
    )
    other = frame.copy()
    test = other.set == "test"
    other.loc[test, ["age", "marker", "flat"]] = np.random.default_rng(1).normal(size=(100, 3)) * 99
    other.loc[test, ["ward", "sex"]] = "a"
    other.loc[test, "died"] = 1 - other.died
    options = {"spline": ["age"], "impute": True, "models": ["slr", "ridge"]}
    first, second = audit(frame, **options), audit(other, **options)
    assert_same(first.coefficients, second.coefficients)
    lines = [
        [r.model.calibrator for r in one._analysis.split.results.values()]
        for one in (first, second)
    ]
    assert lines[0] == lines[1]


def test_every_fold_has_events_even_with_the_fewest_allowed():
    y = ROW % 40 == 0
    parts = [fold.test for repeat in (0, 1) for fold in five_fold(Dataset(None, y), 1, repeat)]
    assert [y[rows].sum() for rows in parts] == [2] * 10
    assert every(np.sum(parts, axis=0) == 2)
    result = audit(FRAME.drop(columns="set").assign(died=y), split_column=None)
    assert result.answer.startswith("Do not correct")
    assert (
        "imblab plan FILE --outcome=died --out plan"
        in audit(FRAME[:120].drop(columns="set"), split_column=None).answer
    )


@pytest.mark.slow
def test_the_answer_says_when_correcting_does_not_help_and_when_it_does(tmp_path):
    large = cohort(n=4000).drop(columns="set")
    assert audit(large, split_column=None, repeats=2).answer.startswith("Do not correct")
    # A tree that needs a large gain to split finds nothing until the classes are balanced.
    tree = {
        "name": "tree",
        "use": "sklearn.tree.DecisionTreeClassifier",
        "arguments": {"min_impurity_decrease": 0.04},
    }
    assert audit(large, split_column=None, repeats=2, models=[tree]).answer.startswith(
        "A correction did help"
    )


@pytest.mark.slow
def test_every_ready_method_works_in_an_audit():
    frame = FRAME.assign(ward=np.array(list("abc"))[ROW % 3])
    assert set(audit(frame, corrections=list(CORRECTIONS)).metrics.correction) == set(CORRECTIONS)
    result = audit(frame, corrections=["rus"], models=list(MODELS), recalibrations=["prior"])
    assert len(result.metrics.groupby(["model", "correction"])) == 2 * len(MODELS)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("audit")
    names = {"age": "<script>", "marker": "=1+1", "sex": "a_b%"}
    FRAME.drop(columns="set").rename(columns=names).to_csv(folder / "c.csv", index=False)
    arguments = [
        folder / "c.csv",
        "--outcome",
        "died",
        "--spline",
        "<script>",
        "--repeats",
        2,
        "--out",
        folder / "out",
    ]
    result = CliRunner().invoke(main, ["audit", *map(str, arguments)], catch_exceptions=False)
    assert "The report is" in result.output
    return folder / "out"


@pytest.mark.slow
def test_an_audit_writes_each_of_its_files(written):
    columns = [
        "model",
        "correction",
        "recalibrated",
        "threshold",
        "metric",
        "estimate",
        "lower",
        "upper",
    ]
    assert list(pd.read_csv(written / "metrics.csv")) == columns
    assert set(pd.read_csv(written / "differences.csv").parts) == {10}
    assert "'=1+1" in set(pd.read_csv(written / "coefficients.csv").term)


@pytest.mark.slow
@needs("pdflatex")
def test_column_names_stay_text_in_latex(written, tmp_path):
    compile_latex(written / "predictors.tex", tmp_path)
    compile_latex(written / "performance.tex", tmp_path)
    assert r"a\_b\%" in (written / "predictors.tex").read_text()


@pytest.mark.slow
@needs("chromium")
def test_the_report_loads_whole_in_a_browser(written):
    with browser_page(written / "report.html") as page:
        assert page.locator("script").count() == 0
        assert page.locator("img").count() == 3
        assert "AUROC" in page.inner_text("#answer")
        parts = ["#answer", "#differences", "img[alt^=Calibration]", "details[open]", "#cohort"]
        heights = [page.locator(part).first.bounding_box()["y"] for part in parts]
        assert heights == sorted(heights)
        assert "cross-validation" in page.inner_text("details[open] summary")
        for name in ("<script>", "=1+1", "a_b%"):
            assert name in page.inner_text("main")


def test_the_command_shows_no_traceback_and_loses_nothing(tmp_path):
    FRAME.to_csv(tmp_path / "metrics.csv")
    (tmp_path / "empty.csv").touch()
    for file, out, message in [
        ("empty.csv", "out", "is empty"),
        ("metrics.csv", ".", "would write over"),
        ("metrics.csv", "empty.csv", "is a file"),
    ]:
        arguments = [
            "audit",
            str(tmp_path / file),
            "--outcome",
            "died",
            "--out",
            str(tmp_path / out),
        ]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert (result.exit_code, message in result.output) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["empty.csv", "metrics.csv"]


def test_the_curves_come_from_every_row_out_of_fold():
    result = audit(FRAME.drop(columns="set"), split_column=None, repeats=2, corrections=["none"])
    x = np.c_[FRAME.age, FRAME.marker, FRAME.sex == "male"].astype(float)
    y, risk = FRAME.died.to_numpy() == 1, np.empty(len(FRAME))
    for _, held, _ in five_fold(result._analysis.cohort.data, 1, 0):
        beta = plain.fit(x[~held], y[~held])
        risk[held] = 1 / (1 + np.exp(-beta[0] - x[held] @ beta[1:]))
    expected = imblab.evaluate(y, risk)
    for name in ("calibration_curve", "decision_curve"):
        own = getattr(expected, name)
        np.testing.assert_allclose(getattr(result, name)[own.columns], own, atol=1e-5)


def test_the_bootstrap_gives_each_pipelines_instability_and_no_corrected_measure():
    tree = {"name": "tree", "use": "sklearn.tree.DecisionTreeClassifier"}
    settings = {"models": ["slr", tree], "corrections": ["none", "rus"], "recalibrations": []}
    result, without = audit(bootstrap=10, **settings), audit(**settings)
    found = result.stability.set_index(["model", "correction"]).instability
    assert 0 < found["slr", "none"] < found["slr", "rus"] < found["tree", "rus"]
    assert without.stability is None
    assert_same(result.metrics, without.metrics)
