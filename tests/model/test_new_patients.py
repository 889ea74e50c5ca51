"""A new patient's risk is right, or empty with its cause, or has a warning."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner
from helpers import DATA, cohort
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import imblab
from imblab.cli import main

FILES = DATA / "predictions"
NEW, RISKS = pd.read_csv(FILES / "new.csv"), [0.508, 0.689, 0.482]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    imblab.fit(FILES / "cohort.csv", "died", gaps="mark", bootstrap=0, out=folder)
    return folder


@pytest.fixture(scope="module")
def model(stored):
    return imblab.load(stored)


def predict(stored, file, out):
    said = CliRunner().invoke(main, ["predict", str(stored), str(file), "--out", str(out)]).output
    if not out.exists():
        return said, None
    rows = pd.read_csv(out, dtype=str, keep_default_na=False)
    return said, rows.assign(risk=pd.to_numeric(rows.risk))


def noted(model, rows):
    with warnings.catch_warnings(action="ignore"):
        return model.predict(rows, notes=True)


@pytest.mark.parametrize(
    ("name", "risks", "notes"),
    [
        ("new", RISKS, [""] * 3),
        ("thousands", RISKS, [""] * 3),
        ("last_row", RISKS[::-1], [""] * 3),
        ("other_columns", RISKS, [""] * 3),
        ("stray_cell", [RISKS[0], np.nan, RISKS[2]], ["", '"creat" is "1.99.", which is not', ""]),
        ("other_unit", None, ['"creat" is'] * 3),
        ("letter", None, ['"sex" is "F", which was read as false'] * 3),
        ("empty_column", None, ['"bmi" is missing for every patient'] * 3),
    ],
)
def test_a_file_with_one_trap_gives_the_right_risks_or_a_cause(
    stored, name, risks, notes, tmp_path
):
    said, rows = predict(stored, FILES / f"{name}.csv", tmp_path / "r.csv")
    assert_allclose(rows.risk, risks, atol=5e-4) if risks else assert_allclose(rows.risk > 0, True)
    assert [
        note[: len(start) or None] for note, start in zip(rows.risk_note, notes, strict=True)
    ] == notes
    assert said.count("Warning") == any(notes) and max(notes) in said
    if name == "other_columns":
        assert list(rows.teeth) == ["11,12", "21,30", "31,40"]


@pytest.mark.parametrize("ending", ["", ","])
def test_a_row_with_a_cell_too_many_is_refused(stored, ending, tmp_path):
    text = (FILES / "stray_comma.csv").read_text()
    (tmp_path / "n.csv").write_text(text.replace(",Mild", ending) if ending else text)
    said, rows = predict(stored, tmp_path / "n.csv", tmp_path / "r.csv")
    assert rows is None and "row 2: it has 9 cells" in said


def test_a_short_row_gets_no_risk_and_notes_around_the_table_are_no_rows(stored, tmp_path):
    header, first, second, third = (FILES / "new.csv").read_text().splitlines()
    lines = [
        "Patients, 2026",
        header,
        ",years,umol/L,g,,kg/m2,",
        first,
        second.replace(",27", ""),
        third,
    ]
    (tmp_path / "n.csv").write_text("\n".join([*lines, "", "Source: the registry"]))
    rows = predict(stored, tmp_path / "n.csv", tmp_path / "r.csv")[1]
    assert_allclose(rows.risk, [RISKS[0], np.nan, RISKS[2]], atol=5e-4)
    assert rows.risk_note[1] == "it has fewer cells than the header"


def test_value_labels_that_the_model_has_not_seen_give_no_risk(tmp_path):
    found = noted(imblab.fit(FILES / "labels.sav", "died", bootstrap=0), FILES / "labels_new.sav")
    assert found.risk.isna().all() and found.risk_note.str.contains("value label").all()


@pytest.mark.parametrize(
    ("column", "value", "label", "read_as", "note"),
    [
        ("sex", 2, "Yes", 1, ""),
        ("sex", 1, "No", 0, ""),
        ("sex", 1, "Female", 1, "its code was used"),
        ("age", 99, "Not asked", np.nan, "value label"),
    ],
)
def test_labels_for_a_model_that_had_none(model, column, value, label, read_as, note, tmp_path):
    labels = {column: {value: label}}
    pyreadstat.write_sav(
        NEW.assign(**{column: value}), tmp_path / "n.sav", variable_value_labels=labels
    )
    found = noted(model, tmp_path / "n.sav")
    expected = [np.nan] * 3 if np.isnan(read_as) else model.predict(NEW.assign(**{column: read_as}))
    assert_allclose(found.risk, expected)
    assert note in found.risk_note[0] and bool(note) == bool(found.risk_note[0])


def test_a_level_that_pandas_took_for_a_gap_draws_a_warning(model):
    with pytest.warns(UserWarning, match='"pain".*level "None".*keep_default_na=False'):
        model.predict(pd.read_csv(FILES / "cohort.csv"))
    with warnings.catch_warnings(action="error"):
        kept = model.predict(pd.read_csv(FILES / "cohort.csv", keep_default_na=False))
        assert kept.equals(model.predict(FILES / "cohort.csv"))


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("weight_g", 3.25),
        ("weight_g", 32500),
        ("creat", 0),
        ("creat", 9999),
        ("age", -1),
        ("sex", 2),
    ],
)
def test_an_implausible_value_draws_a_warning_on_either_side(model, column, value):
    with pytest.warns(UserWarning, match=f'row 2: "{column}" is "{value}", which is far outside'):
        model.predict(NEW.assign(**{column: [NEW[column][0], value, NEW[column][2]]}))


@pytest.mark.parametrize("lowest", [0, 0.1])
def test_an_implausible_value_is_noted_in_a_range_that_is_wide_and_starts_near_zero(lowest):
    rng = np.random.default_rng(1)
    crp = lowest + rng.exponential(60, 420).round()
    model = imblab.fit(cohort().assign(crp=np.r_[lowest, crp[:399]]), "died", bootstrap=0)
    new = cohort(2, 20).assign(crp=crp[400:])
    assert set(noted(model, new).risk_note) == {""}
    for wrong in (new.crp / 100, new.crp * 100, -9):
        with pytest.warns(UserWarning, match='"crp".*Check its unit'):
            model.predict(new.assign(crp=wrong))


def test_thirty_faulty_columns_give_one_short_summary():
    frame = pd.DataFrame(np.random.default_rng(1).normal(50, 5, (400, 30))).add_prefix("x")
    model = imblab.fit(frame.assign(died=frame.index % 3 == 0), "died", bootstrap=0)
    with pytest.warns(UserWarning) as caught:
        found = model.predict(frame[:4] * 100, notes=True)
    assert len(caught) == 1 and len(str(caught[0].message).split()) < 60
    assert found.risk_note[0].count("far outside") == 30


@cache
def wide():
    """Its troponin runs from thousandths to thousands, so the model cannot settle 1,250."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"weight": rng.normal(3000, 600, 600).round()})
    frame["ratio"] = rng.normal(1.5, 0.2, 600).round(3)
    frame["troponin"] = rng.lognormal(3, 2.3, 600).round(3)
    frame["dose"] = rng.choice([0.5, 2.125, 1000], 600)
    frame["operation"] = rng.choice(["Total", "Mean", "-", "=1", "part; left, upper"], 600)
    outcome = rng.random(600) < 0.3
    return frame, imblab.fit(frame.assign(died=outcome), "died", categorical=["dose"], bootstrap=0)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.lists(st.integers(0, 599), min_size=1, max_size=5),
    st.sampled_from([",", ";", "\t", "|", " ", "xlsx", "parquet", "dta", "sav"]),
    st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
    st.lists(st.sampled_from(["11,12", "1.234", "007", "Total", "", "x y", "NA"]), max_size=3),
    st.randoms(),
)
def test_each_risk_is_right_or_empty_with_a_cause(
    tmp_path_factory, picks, form, marks, others, order
):
    (frame, model), folder = wide(), tmp_path_factory.getbasetemp()
    rows, beta = (
        frame.loc[picks].reset_index(drop=True),
        model.coefficients.set_index("term").coefficient,
    )
    by_hand = beta.iloc[0] + rows.iloc[:, :3] @ beta[list(rows)[:3]]
    by_hand += [
        beta.get(f"dose: {r.dose:g}", 0) + beta.get(f"operation: {r.operation}", 0)
        for r in rows.itertuples()
    ]
    rows = rows.assign(**{f"other{n}": cell for n, cell in enumerate(others)})
    rows, path = rows[order.sample(list(rows), rows.shape[1])], folder / "batch"
    if len(form) == 1:
        # Among commas or spaces, 1.250 is how every program writes a decimal.
        marks = (",", "") if marks == (",", ".") and form in ", " else marks
        signs = str.maketrans(dict(zip(".,", marks, strict=True)))
        typed = rows.map(lambda v: f"{v:,.10g}".translate(signs) if isinstance(v, float) else v)
        typed.to_csv(path, sep=form, index=False, quoting=1 if form == " " else 0)
    elif form == "xlsx":
        with path.open("wb") as file:
            rows.replace("=1", "'=1").to_excel(file, index=False, engine="openpyxl")
    else:
        rows.to_parquet(path) if form == "parquet" else getattr(pyreadstat, f"write_{form}")(
            rows, path
        )
    found = noted(model, path)
    unclear = found.risk_note.str.contains('"troponin" is "[^"]+", where the mark')
    assert list(found.risk.isna()) == list(unclear)
    assert_allclose(found.risk[~unclear], expit(by_hand)[~unclear], rtol=1e-9)


def test_a_guarded_file_is_read_back_by_predict_and_by_evaluate(tmp_path):
    frame = cohort().drop(columns="set").rename(columns={"died": "=died", "marker": "-marker"})
    frame = frame.assign(sex=frame.sex.map({"male": "+", "female": "@f"}), note="=1+1")
    frame["=died"] = frame["=died"].map({0: "-", 1: "+"})
    frame.loc[399, "note"] = "Total"
    frame = frame[frame.columns[::-1]]
    frame.to_csv(tmp_path / "c.csv", index=False)
    model = imblab.fit(frame, "=died", event="+", exclude=["note"], bootstrap=0, out=tmp_path / "m")
    rows = predict(tmp_path / "m", tmp_path / "c.csv", tmp_path / "r.csv")[1]
    assert (rows.note[0], set(rows["'=died"])) == ("'=1+1", {"'+", "'-"})
    again = predict(tmp_path / "m", tmp_path / "r.csv", tmp_path / "again.csv")[1]
    assert list(again.risk) == list(rows.risk) and again.note[0] == "'=1+1"
    by_file = imblab.evaluate(tmp_path / "r.csv", "risk", outcome="=died", event="+")
    risk = rows.risk.to_numpy(float)
    assert_allclose(risk, model.stability.risk)
    assert_allclose(
        by_file.metrics.estimate, imblab.evaluate(frame["=died"] == "+", risk).metrics.estimate
    )


def test_a_workbooks_other_columns_come_out_as_they_went_in(stored, tmp_path):
    NEW.assign(ph=[7.125, 7.4, 7], code=["1.2340", "007", "1,5"]).to_excel(
        tmp_path / "n.xlsx", index=False
    )
    rows = predict(stored, tmp_path / "n.xlsx", tmp_path / "r.csv")[1]
    assert (list(rows.ph), list(rows.code)) == (["7.125", "7.4", "7"], ["1.2340", "007", "1,5"])


@pytest.mark.parametrize("impute", [False, True])
@pytest.mark.parametrize("gaps", ["drop", "fill", "mark", "regress", "multiple"])
def test_a_row_without_any_predictor_gets_no_risk(gaps, impute):
    frame = cohort().drop(columns="set")
    frame.loc[::6, "marker"] = np.nan
    model = imblab.fit(frame, "died", gaps=gaps, bootstrap=0)
    new = pd.DataFrame(
        {
            "id": ["A", "B", "C"],
            "age": [60, None, 70],
            "marker": [0, None, 1],
            "sex": ["male", None, "male"],
        }
    )
    with pytest.warns(UserWarning, match="no predictor has a value"):
        found = model.predict(new, notes=True, impute=impute)
    assert list(found.risk.isna()) == [False, True, False]
    assert found.risk_note[1] == "no predictor has a value"
