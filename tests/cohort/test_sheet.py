"""The column sheet says what was made of each column, and takes corrections back."""

import io
import re
import subprocess

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import cohort, kinds, needs, notices_of, warnings_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.metrics import roc_auc_score

import imblab
from imblab.auditing.case_study import case_cohort
from imblab.cohort.columns.sheet import as_csv, levels_cell, parse_levels
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind

ROW = np.arange(400)
CLEAN = cohort().drop(columns="set")
ODD_NAMES = ["=1+1", "007", "1-2", "TRUE", "NA", "-x", "'a", "Mar-1", 'a "b"; c|d', "Größe ≥ 5"]
MESSY = CLEAN.assign(
    died=CLEAN.died + 1,
    id=ROW // 2,
    age=CLEAN.age.mask(ROW % 50 == 0, -99),
    stage=np.array(["low", "high", "medium"])[ROW % 3],
    town=np.array(["Köln, Deutz", "a | b", "1+", "=x", "'t Zand", 'b"c'])[ROW % 6],
    centre=np.array(list("ABCD"))[ROW // 2 % 4],
    crp=pd.Series(ROW % 37 + 5.5).astype(str).mask(ROW % 90 == 1, "<5"),
    grade=ROW % 7 % 4,
    leak=CLEAN.died * 2 + ROW % 2,
    **dict(zip(ODD_NAMES, np.random.default_rng(1).normal(size=(10, 400)).round(2), strict=True)),
)


def read(frame=MESSY, **options):
    return read_cohort(frame, Options.given(**{"outcome": "died"} | options))


def edited(frame=MESSY, **rows):
    sheet = read(frame).columns.set_index("column")
    for name, cells in rows.items():
        for header, text in cells.items():
            sheet.loc[name, header] = text
    return sheet.reset_index()


def assert_same_cohort(one, other):
    assert_array_equal(one.data.x, other.data.x)
    assert_array_equal(one.data.y, other.data.y)
    assert_array_equal(one.data.group, other.data.group)
    assert_array_equal(one.is_test, other.is_test)
    assert (one.predictors, warnings_of(one)) == (other.predictors, warnings_of(other))
    pd.testing.assert_frame_equal(one.columns, other.columns)


def test_the_sheet_has_a_row_for_each_column_with_its_facts():
    frame = CLEAN.assign(marker=-CLEAN.marker.mask(ROW < 20), row=ROW)
    sheet = read(frame).columns.set_index("column")
    assert list(sheet) == [
        "role",
        "kind",
        "missing_values",
        "levels",
        "doubt",
        "missing",
        "distinct",
        "examples",
        "auroc",
        "if_missing",
        "label",
    ]
    assert list(sheet.index) == list(frame)
    assert list(sheet.role) == ["predictor"] * 3 + ["outcome", "ignore"]
    assert list(sheet.distinct) == list(frame.nunique())
    assert list(sheet.missing) == list(frame.isna().mean())
    assert sheet.auroc.marker == round(roc_auc_score(frame.died[20:], CLEAN.marker[20:]), 3)
    assert list(sheet.doubt) == [""] * 4 + ["It looks like an identifier."]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"event": 1, "group": "id", "missing": [-99, "crp=<5"], "spline": ["age"]},
        {
            "split_column": "centre",
            "test": ["B", "d"],
            "exclude": ["leak", "crp"],
            "ordinal": ["stage"],
        },
        {"predictors": ["sex", "stage", "grade"], "order": {"grade": [3, 1, 2, 0]}},
        {"categorical": ["grade"]},
    ],
)
def test_an_unedited_sheet_gives_the_same_cohort_without_the_options(options, tmp_path):
    first = read(**options)
    (tmp_path / "c.csv").write_bytes(as_csv(first.columns).encode())
    for sheet in (first.columns, tmp_path / "c.csv"):
        assert_same_cohort(read(outcome=None, columns=sheet), first)


@pytest.mark.parametrize(
    "save",
    [
        lambda sheet, path: sheet.to_csv(path, sep=";", index=False, encoding="utf-8-sig"),
        lambda sheet, path: sheet.to_csv(path, sep="\t", index=False, encoding="utf-16"),
        lambda sheet, path: sheet[::-1].iloc[:, 5::-1].to_csv(path, index=False),
        lambda sheet, path: sheet.rename(columns=str.title).to_excel(path, index=False),
    ],
)
def test_a_sheet_means_the_same_after_a_spreadsheet_has_saved_it(save, tmp_path):
    first = read()
    cells = pd.read_csv(
        io.BytesIO(as_csv(first.columns).encode()), dtype=str, keep_default_na=False
    )
    assert not cells.iloc[:, :8].stack().str.match("[-=+@]").any()
    save(cells, tmp_path / "sheet.xlsx")
    assert_same_cohort(read(columns=tmp_path / "sheet.xlsx"), first)


@pytest.mark.slow
@needs("soffice")
def test_users_text_comes_back_whole_from_libreoffice(tmp_path):
    first = read(missing={"age": ["-99", "1e3"], "crp": "<5"})
    (tmp_path / "c.csv").write_bytes(as_csv(first.columns).encode())
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    # These options split at commas and semicolons, and find numbers, dates and formulas.
    reading = "--infilter=CSV:44/59,34,76,1,,0,false,true,false,false,false,,true"
    command = ["soffice", profile, "--headless", reading, "--convert-to", "xlsx", "c.csv"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=300)
    assert_same_cohort(read(columns=tmp_path / "c.xlsx"), first)


@given(st.lists(st.lists(st.text("ab1 |;+,\"'=“”"), min_size=1, max_size=3), max_size=4))
def test_any_levels_survive_their_cell(levels):
    tidy = [[" ".join(text.split()) or "x" for text in level] for level in levels]
    assert parse_levels(levels_cell(tidy)) == tidy


def test_each_edit_does_what_it_says():
    sheet = edited(
        died={"levels": "2 | 1"},
        id={"role": "Group "},
        age={"missing_values": "-99; 999", "kind": "spline"},
        stage={"kind": "ordinal", "levels": "high | Medium + low"},
        town={"levels": "1+ + =x"},
        crp={"role": "predictor", "levels": "2.5 + <5"},
        leak={"role": "ignore"},
    )
    found, rows = read(columns=sheet), MESSY[MESSY.age > 0]
    own = {p.name: (p, x) for p, x in zip(found.predictors, found.data.x.T, strict=True)}
    assert_array_equal(found.data.y, rows.died == 1)
    assert_array_equal(found.data.group, rows.id)
    assert (own["age"][0].kind, own["stage"][0].kind) == ("spline", "ordinal")
    assert_array_equal(own["stage"][1], rows.stage != "high")
    assert_array_equal(own["town"][1] == 0, rows.town.isin(["1+", "=x"]))
    assert len(set(own["town"][1])) == 5
    assert_array_equal(own["crp"][1], rows.crp.replace("<5", "2.5").astype(float))
    assert ("leak" not in own, warnings_of(found)) == (True, [])
    assert_same_cohort(read(columns=found.columns), found)


def test_empty_cells_can_be_a_level_or_join_one():
    frame = CLEAN.assign(sex=CLEAN.sex.mask(ROW < 9))
    for levels, code in (("female | male | missing", 2), ("female + missing | male", 0)):
        found = read(frame, columns=edited(frame, sex={"levels": levels}))
        assert_array_equal(found.data.x[:, 2], frame.sex.map({"female": 0, "male": 1}).fillna(code))


def test_an_emptied_doubt_is_not_raised_again_but_the_report_notes_it():
    first = read()
    assert len(warnings_of(first)) == 5
    second = read(columns=first.columns.assign(doubt=""))
    assert_array_equal(second.data.x, first.data.x)
    assert (warnings_of(second), set(second.columns.doubt)) == ([], {""})
    assert Kind.DOUBTS_DISMISSED in kinds(notices_of(second))
    assert_same_cohort(read(columns=second.columns), second)


def test_what_was_dismissed_for_one_outcome_is_raised_for_another():
    frame = CLEAN.assign(ill=CLEAN.sex == "male")
    assert "sex" in read(frame, outcome="ill", columns=read(frame).columns).leaks


def test_a_predictors_levels_do_not_decide_the_event_when_it_becomes_the_outcome():
    frame = CLEAN.assign(fate=np.where(ROW % 5, "Lived", "Died"))
    sheet = edited(frame, fate={"role": "outcome"}, died={"role": "ignore"})
    assert read(frame, outcome=None, columns=sheet).event == "Died"


def test_options_override_the_sheet():
    sheet = edited(marker={"role": "ignore"})
    found = read(columns=sheet, exclude=["sex"], spline=["marker"], event=1)
    kinds = {predictor.name: predictor.kind for predictor in found.predictors}
    assert (kinds["marker"], "sex" in kinds, found.event) == ("spline", False, "1")


def test_all_that_does_not_fit_is_named_at_once():
    sheet = edited(
        sex={"kind": "spline"},
        age={"role": "predicter"},
        stage={"levels": "low + medum | high"},
        marker={"missing_values": "-9,999"},
        leak={"levels": "0 + 1"},
    ).replace({"column": {"town": "city"}})
    with pytest.raises(imblab.InputError) as caught:
        imblab.audit(
            MESSY, "died", columns=sheet, exclude=["agee"], models=["slrr"], gaps="guess", jobs=0
        )
    for cause in (
        *('no column "city"', 'no row for "town"', 'Did you mean "predictor"', '"sex" is "'),
        *('nowhere "medum"', 'nowhere "-9,999"', 'merge levels of "leak"', 'no column "agee"'),
        *('"slrr"', '"gaps" cannot be', '"jobs" is 0'),
    ):
        assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (CLEAN, "is no column sheet"),
        (
            pd.DataFrame({"column": ["age"], "kind": ["spline"], "rolle": ["ignore"]}),
            'Did you mean "role"?',
        ),
        (pd.DataFrame({"column": ["age", "Age"], "role": "ignore"}), 'two rows for "age"'),
        (pd.DataFrame({"column": ["age", "sex"], "role": "group"}), "Choose one"),
        (pd.DataFrame({"column": ["died"], "levels": ["0 + 1"]}), "must part its values"),
    ],
)
def test_a_sheet_that_cannot_hold_is_refused(sheet, message):
    with pytest.raises(imblab.InputError, match=re.escape(message)):
        read(CLEAN, columns=sheet)


def test_a_short_sheet_merges_the_values_of_an_outcome_and_names_what_it_lacks():
    frame = CLEAN.assign(died=np.where(CLEAN.died, np.array(["ward", "hospice"])[ROW % 2], "home"))
    sheet = pd.DataFrame({"column": ["died"], "levels": ["home | ward + hospice"]})
    found = read(frame, columns=sheet)
    assert_array_equal(found.data.y, CLEAN.died)
    [warning] = warnings_of(found)
    assert (warning.kind, warning.columns) == (
        Kind.COLUMN_NOT_IN_THE_SHEET,
        ("age", "marker", "sex"),
    )


def test_columns_with_one_name_are_told_apart():
    frame = pd.concat(
        [CLEAN, CLEAN.age, CLEAN.marker.rename("age") ** 2, CLEAN.age.rename("AGE") ** 2], axis=1
    )
    found = read(frame)
    assert [p.name for p in found.predictors] == ["age", "marker", "sex", "AGE"]
    [warning] = warnings_of(found)
    assert (warning.kind, warning.columns) == (Kind.UNUSABLE, ("age (column 6)",))
    assert_same_cohort(read(frame, columns=found.columns), found)
    with pytest.raises(imblab.InputError, match='two columns named "died"'):
        read(pd.concat([CLEAN, 1 - CLEAN.died], axis=1))


def test_a_labelled_split_and_years_as_the_test_rows(tmp_path):
    frame = CLEAN.assign(part=1 + (ROW % 4 == 0), year=2018 + ROW % 5)
    labels = {"part": {1: "training", 2: "test"}}
    pyreadstat.write_dta(frame, str(tmp_path / "c.dta"), variable_value_labels=labels)
    assert "part" not in [predictor.name for predictor in read(tmp_path / "c.dta").predictors]
    assert_array_equal(read(tmp_path / "c.dta", split_column="part").is_test, ROW % 4 == 0)
    assert_array_equal(read(frame, split_column="year", test=[2021, "2022"]).is_test, ROW % 5 > 2)
    for options, message in (
        ({"split_column": "year"}, "name the test rows' values with --test"),
        ({"split_column": "year", "test": [2030]}, 'nowhere "2030"'),
        ({"test": [2021]}, "--split-column"),
    ):
        with pytest.raises(imblab.InputError, match=message):
            read(frame, **options)


def test_the_case_study_takes_a_sheet_gaps_and_test_values(tmp_path):
    MESSY.to_csv(tmp_path / "c.csv", index=False)
    (tmp_path / "s.csv").write_bytes(as_csv(edited(age={"missing_values": "-99"})).encode())
    settings = {"file": tmp_path / "c.csv", "columns": tmp_path / "s.csv", "gaps": "mark"}
    found = case_cohort(settings | {"split_column": "centre", "test": ["A"]})
    assert_array_equal(found.is_test, MESSY.centre == "A")
    assert_array_equal(found.data.x[:, -1], MESSY.age == -99)
