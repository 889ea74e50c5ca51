"""A stored model gives the same risks, for files as people have them."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA, assert_same, cohort
from numpy.testing import assert_allclose

import imblab
from imblab.cli import main

FRAME = cohort()
STORED = DATA / "model_format_1"


def predict(folder, file, model=STORED / "model.json"):
    done = CliRunner().invoke(
        main, ["predict", str(model), str(file), "--out", str(folder / "r.csv")]
    )
    return done.output, None if done.exit_code else pd.read_csv(folder / "r.csv", dtype=str).astype(
        {"risk": float}
    )


def test_format_1_gives_the_risks_that_it_gave(tmp_path):
    said, rows = predict(tmp_path, STORED / "patients.csv")
    stored = pd.read_csv(STORED / "risks.csv", dtype=str).astype({"risk": float})
    pd.testing.assert_frame_equal(rows[list(stored)], stored, rtol=1e-12)
    assert 'row 7: "ward" is "moon"' in said
    model = imblab.load(STORED)
    assert model.validation.shape == (4, 6)
    model.write(tmp_path / "again")
    assert_same(imblab.load(tmp_path / "again").baseline, model.baseline)


def test_the_file_holds_no_patient(tmp_path):
    frame = FRAME.assign(name=[f"Patient {row:04}" for row in FRAME.index])
    imblab.fit(frame, "died", bootstrap=5, out=tmp_path)
    text = (tmp_path / "model.json").read_text()
    assert "Patient 0" not in text
    assert sum(f" {value}" in text for value in frame.marker.unique()) < 12


@pytest.fixture(scope="module")
def model():
    return imblab.fit(FRAME, "died", bootstrap=0)


def test_missing_columns_are_all_named(model):
    with pytest.raises(imblab.InputError, match=r'(?s)no column "age".*no column "sex"'):
        model.predict(FRAME[["marker"]])


@pytest.mark.parametrize(
    ("column", "value", "warning"),
    [("sex", "other", "does not know"), ("sex", None, "is missing"), ("age", np.nan, "is missing")],
)
def test_a_row_that_the_model_has_no_rule_for_gets_no_risk(model, column, value, warning):
    frame = FRAME[:3].set_axis(["a", "a", "b"]).astype({"age": float})
    frame.loc["b", column] = value
    with pytest.warns(UserWarning, match=f'"{column}".*{warning}'):
        risk = model.predict(frame)
    assert (list(risk.index), list(risk.isna())) == (["a", "a", "b"], [False, False, True])


def test_one_row_no_row_and_an_empty_row(model):
    assert model.predict(FRAME[5:6]).equals(model.predict(FRAME)[5:6])
    assert model.predict(FRAME[:0]).empty
    with pytest.warns(UserWarning, match="no predictor has a value"):
        assert model.predict(FRAME[:1].map(lambda _: np.nan)).isna().item()


def test_spellings_of_a_level_and_of_a_name_are_the_same(model):
    frame = FRAME.assign(sex=FRAME.sex.str.upper() + " ").rename(columns={"age": " Age"})
    assert model.predict(frame).equals(model.predict(FRAME))


def test_yes_and_no_may_be_written_as_numbers_and_the_other_way_round():
    words, numbers = (
        FRAME.assign(sex=FRAME.sex.map({"male": a, "female": b}))
        for a, b in (("Yes", "No"), (1, 0))
    )
    for fitted, new in ((words, numbers), (numbers, words)):
        model = imblab.fit(fitted, "died", bootstrap=0)
        assert_allclose(model.predict(new), model.stability.risk)


def test_a_files_own_labels_decide_where_its_codes_differ(tmp_path):
    def saved(name, levels):
        frame = FRAME.assign(sex=pd.Categorical(FRAME.sex, levels))
        frame.to_stata(tmp_path / name, write_index=False)
        return tmp_path / name

    model = imblab.fit(saved("a.dta", ["male", "female"]), "died", categorical=["sex"], bootstrap=0)
    assert_allclose(model.predict(saved("b.dta", ["female", "male"])), model.stability.risk)
    assert_allclose(model.predict(FRAME), model.stability.risk)
    as_number = imblab.fit(tmp_path / "a.dta", "died", bootstrap=0)
    assert_allclose(as_number.predict(tmp_path / "b.dta"), as_number.stability.risk)


def test_the_rows_come_back_as_they_were_and_nothing_is_written_over(tmp_path):
    (tmp_path / "n.csv").write_text(
        "id;sbp;crp;ward;age;risk\n007;-99;1,5;east;60;=1\n008;120;NA;west;50;x\n"
    )
    said, rows = predict(tmp_path, tmp_path / "n.csv")
    assert list(rows.iloc[0, :6]) == ["007", "-99", "1.5", "east", "60", "'=1"]
    assert list(rows)[-3:] == ["risk_1", "risk", "risk_note"]
    assert 'It is now "risk_1"' in said
    assert "would write over" in predict(tmp_path, tmp_path / "r.csv")[0]


def changed(change):
    content = json.loads((STORED / "model.json").read_text())
    change(content)
    return json.dumps(content)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: (STORED / "model.json").read_text()[:900], "damaged: it is not whole"),
        (lambda: "", "damaged"),
        (lambda: "a,b\n1,2\n", "not a model of imblab's"),
        (lambda: "[1]", "not a model of imblab's"),
        (lambda: changed(lambda m: m.update(format_version=99)), "newer imblab"),
        (lambda: changed(lambda m: m.update(intercept=float("nan"))), "NaN"),
        (lambda: changed(lambda m: m.pop("intercept")), "'intercept' is a required"),
        (lambda: changed(lambda m: m["effects"][0]["knots"].reverse()), "do not fit together"),
        (lambda: changed(lambda m: m["effects"][0]["coefficients"].pop()), "do not fit together"),
        (lambda: changed(lambda m: m["effects"][1].update(fill=9)), "do not fit together"),
        (lambda: changed(lambda m: m["effects"].pop(2)), 'lacks "crp"'),
        (lambda: changed(lambda m: m["effects"].append(m["effects"][2])), '"crp" once too often'),
        (lambda: changed(lambda m: m["effects"][3].update(missing_coefficient=0)), "lacks"),
        (
            lambda: changed(
                lambda m: m["effects"][1].update(fill=0, levels=m["effects"][1]["levels"][1:])
            ),
            "lacks",
        ),
        (lambda: changed(lambda m: m["effects"][2].update(fill=10**400)), "damaged"),
        (
            lambda: changed(dict).replace('"event"', '"intercept": 1, "event"', 1),
            '"intercept" twice',
        ),
    ],
)
def test_a_damaged_or_later_model_gets_a_clear_message(text, message, tmp_path):
    (tmp_path / "m.json").write_text(text())
    said, rows = predict(tmp_path, STORED / "patients.csv", tmp_path / "m.json")
    assert (rows, message in said, "does not expect" in said) == (None, True, False), said


def test_a_number_may_be_written_with_or_without_a_point(tmp_path):
    def risks(parse):
        content = json.loads(changed(lambda m: m.update(intercept=-5.0)), **parse)
        (tmp_path / "m.json").write_text(json.dumps(content))
        return predict(tmp_path, STORED / "patients.csv", tmp_path / "m.json")[1].risk

    whole = {"parse_float": lambda text: int(float(text)) if text.endswith(".0") else float(text)}
    assert (
        risks({}).count()
        and risks(whole).equals(risks({}))
        and risks({"parse_int": float}).equals(risks({}))
    )
