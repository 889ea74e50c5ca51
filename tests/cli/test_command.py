"""What the command prints, and what it does to the folder that it writes to."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA, cohort

import imblab
from imblab.cli import main
from imblab.cohort.terms import MOST_TERMS

FRAME, ROW = cohort().drop(columns="set"), np.arange(400)
QUICK = ["--models", "slr", "--corrections", "rus", "--repeats", "1", "--jobs", "1"]


def audit(folder, frame, *flags, charset="utf-8"):
    frame.to_csv(folder / "c.csv", index=False)
    arguments = [
        "audit",
        folder / "c.csv",
        "--outcome",
        "died",
        "--out",
        folder / "out",
        *QUICK,
        *flags,
    ]
    return CliRunner(charset=charset).invoke(
        main, list(map(str, arguments)), catch_exceptions=False
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "charset"),
    [("Weight, kg", "utf-8"), ("-a=b 'c' \"d\" $x!", "utf-8"), ("CRP ≥ day 1", "latin-1")],
)
def test_advice_works_when_it_is_pasted(name, charset, tmp_path):
    columns = {
        name: FRAME.age.mask(ROW % 40 == 0, -99),
        f"{name} 2": FRAME.died * 3,
        f"{name} id": [f"P{row // 2}" for row in ROW],
        f"{name} 4": FRAME.marker.astype(str).mask(ROW == 3, "n,a=1"),
    }
    frame = FRAME.drop(columns=["age", "marker"]).assign(**columns)
    warnings = re.findall("^Warning: .*", audit(tmp_path, frame, charset=charset).output, re.M)
    assert len(warnings) == 4
    flags = [word for warning in warnings for word in shlex.split(warning.rpartition(" add ")[2])]
    again = audit(tmp_path, frame, *flags, charset=charset)
    assert (again.exit_code, "Warning" in again.output) == (0, False)
    assert "389 of 400 observations were analysed" in again.output


def test_the_answer_is_short_however_much_is_wrong(tmp_path):
    question = "did the patient at any time in the study have what is listed under number {}"
    leaks = {question.format(i): (FRAME.died == 1) | (ROW % (5 + i) == 0) for i in range(30)}
    codes = {question.format(i): (FRAME.age + ROW % i).mask(i == ROW, -99) for i in range(30, 40)}
    frame = FRAME.assign(patient=ROW // 2, **leaks, **codes).assign(died=FRAME.died + 1)
    done = audit(tmp_path, frame)
    assert len(done.output.split()) <= 250
    assert done.stderr == ""
    for part in (
        "Main estimates",
        "AUROC",
        "Calibration slope",
        "report.html",
        "patient",
    ):
        assert part in done.output
    assert (pd.read_csv(tmp_path / "out" / "columns.csv").doubt.notna()).sum() == 42


def test_the_gain_in_the_headline_is_that_of_a_model_worth_choosing():
    stump = {
        "name": "stump",
        "use": "sklearn.tree.DecisionTreeClassifier",
        "arguments": {"max_depth": 1},
    }
    result = imblab.audit(FRAME, "died", models=[stump, "slr"], corrections=["rus"], repeats=2)
    upper = (
        result.differences.query("metric == 'auroc' and not recalibrated").set_index("model").upper
    )
    assert upper.stump > upper.slr + 0.01
    assert f"up to {upper.slr:.3f}, for RUS with SLR" in result.answer.splitlines()[0]


@pytest.mark.slow
def test_five_hundred_terms_are_taken_and_more_than_the_limit_are_refused():
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, MOST_TERMS + 1))).add_prefix("g")
    frame = pd.concat(
        [frame, pd.DataFrame({"died": ROW[:60] % 3 == 0, "set": ["train", "test"] * 30})], axis=1
    )
    settings = {"split_column": "set", "models": ["lasso"], "corrections": ["none"]}
    with pytest.raises(imblab.InputError, match=f"limit of {MOST_TERMS} terms.*--predictors"):
        imblab.audit(frame, "died", **settings)
    result = imblab.audit(frame, "died", predictors=list(frame)[:500], **settings)
    assert (result.columns.role == "predictor").sum() == 500


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["metrics.csv", "report.html", "performance.tex", "predictors.md"])
@pytest.mark.parametrize("earlier", [None, "audit_1.1", "this version"])
def test_a_users_file_is_never_overwritten(name, earlier, tmp_path):
    out = tmp_path / "out"
    if earlier == "this version":
        audit(tmp_path, FRAME)
    elif earlier:
        shutil.copytree(DATA / "folders" / earlier, out)
    out.mkdir(exist_ok=True)
    (out / name).write_text("mine")
    before, done = contents(out), audit(tmp_path, FRAME)
    assert (done.exit_code, f'"{name}"' in done.output) == (1, True)
    assert contents(out) == before


@pytest.mark.slow
@pytest.mark.parametrize("earlier", ["audit_1.0", "audit_1.1", "plan_1.1"])
def test_a_folder_that_a_release_wrote_is_imblabs(earlier, tmp_path):
    out = shutil.copytree(DATA / "folders" / earlier, tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    assert audit(tmp_path, FRAME).exit_code == 0
    imblab.plan(p=2, event_fraction=0.3, auroc=0.85, models=["slr"], corrections=["none"], out=out)
    imblab.audit(
        cohort(), "died", split_column="set", models=["slr"], corrections=["none"], out=out
    )
    assert not (out / "cross_validation.csv").exists()
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.slow
def test_an_edited_sheet_is_kept(tmp_path):
    audit(tmp_path, FRAME)
    sheet = tmp_path / "out" / "columns.csv"
    sheet.write_text(edited := sheet.read_text().replace('"age","predictor"', '"age","ignore"'))
    for flags, role, said in (
        ([], "predictor", "kept, but was not used"),
        (["--columns", sheet], "ignore", "kept."),
    ):
        assert said in audit(tmp_path, FRAME, *flags).output
        assert sheet.read_text() == edited
        assert pd.read_csv(sheet.with_name("columns.new.csv")).role[0] == role
