"""Columns mean what the user meant."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner
from helpers import DATA, cohort, notices_of, warnings_of
from hypothesis import given
from hypothesis import strategies as st

import imblab
from imblab.cli import main
from imblab.cohort.columns import bands
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind, of_kind

COHORTS, FRAME = DATA / "cohorts", cohort().drop(columns="set")
ROW = np.arange(len(FRAME))


def read(frame, **options):
    return read_cohort(frame, Options.given(outcome="died", **options))


def levels(texts, **options):
    found = read(FRAME.assign(code=np.array(texts, object)[ROW % len(texts)]), **options)
    return [found.predictors[-1].label(value) for value in np.unique(found.data.x[:, -1])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"),
    [
        *((f"codes_{kind}.csv", "--categorical code") for kind in ("zeros", "commas", "case")),
        *((f"bands_{kind}.csv", "--ordinal band") for kind in ("negative", "thousands", "units")),
        ("missing_code.csv", "--missing=-99"),
        ("missing_code.sav", "--missing bmi=-99.0"),
    ],
)
def test_a_file_gives_what_its_plain_twin_gives(name, flags, tmp_path):
    results = []
    for file in (name, f"{name[:-4]}.clean.csv"):
        arguments = [
            COHORTS / file,
            "--outcome",
            "died",
            "--split-column",
            "set",
            "--corrections",
            "none",
        ]
        arguments += ["--models", "ridge", "--jobs", 1, "--out", tmp_path, *flags.split()]
        assert CliRunner().invoke(main, ["audit", *map(str, arguments)]).exit_code == 0
        results.append(pd.read_csv(tmp_path / "metrics.csv"))
    pd.testing.assert_frame_equal(*results, atol=1e-9)


@pytest.mark.parametrize(
    "texts",
    [
        ["007", "07", "7"],
        ["1.1", "1.10", "1.100"],
        ["1e2", "100", "2"],
        ["Bb", "BB", "bb"],
        ["A/a", "A/A"],
        ["cDE", "CDe", "cde"],
        ["A", "a", "B"],
    ],
)
def test_a_category_keeps_its_text(texts):
    assert sorted(levels(texts, categorical=["code"])) == sorted(texts)


@pytest.mark.parametrize(
    "texts",
    [
        ["Male", "male", "MALE", "Female"],
        ["M", "m", "F", "f"],
        ["II", "ii", "IV"],
        ["No", "no ", "Yes"],
        ["west", "west.", "ｗｅｓｔ", "east"],
        ["Liège", "Lie\u0300ge", "Gent"],
    ],
)
def test_words_merge_whatever_their_case(texts):
    assert len(levels(texts)) == 2


@pytest.mark.parametrize(
    "texts",
    [
        ["<-2.5", "-2.5--1", "-1-0", "0-1", "1+"],
        ["under $11k", "$11-$25k", "$25-$50k", ">$50k"],
        ["<500", "500-999", "1.000-1.499", "≥ 1.500"],
        ["0,5-0,9", "1,0-1,4", "1,5 or more"],
        ["none", "500 mg", "1 g", "2.5 g"],
        ["(-inf, -5.0]", "(-5.0, 0.0]", "(0,10]", "(10.0, inf]"],
        ["less than 6 months", "6 months to 1 year", "2-5 years"],
        ["9 or younger", "10–19", "20 and over"],
        ["T1a", "T1b", "T2", "T10"],
        ["Stage II", "Stage III", "Stage IV"],
    ],
)
def test_bands_are_put_in_order(texts):
    assert levels(texts[::-1], ordinal=["code"]) == texts


@given(
    st.lists(st.integers(-20_000, 20_000), min_size=3, max_size=7, unique=True),
    st.sampled_from(["{} to {}", "{} – {}", "{}-{}"]),
)
def test_bands_between_any_cuts_are_ordered(cuts, form):
    cuts = [f"{cut:,}" for cut in sorted(cuts)]
    texts = [f"<{cuts[0]}", *map(form.format, cuts, cuts[1:]), f">={cuts[-1]}"]
    assert bands.in_order(sorted(texts)) == texts


@pytest.mark.parametrize(
    "texts", [["1-5", "3-9", "10+"], ["2 pills", "1 bottle", "3 drops"], ["0-4", "5-9", "other"]]
)
def test_bands_in_doubt_are_refused_until_their_order_is_given(texts):
    with pytest.raises(imblab.InputError, match=r'"code".*--order'):
        levels(texts, ordinal=["code"])
    assert levels(texts, order={"code": texts[::-1]}) == texts[::-1]
    with pytest.raises(imblab.InputError, match=f'row 3: "code" is "{re.escape(texts[2])}"'):
        levels(texts, order={"code": texts[:2]})


@pytest.mark.parametrize(
    "labels",
    [
        ("0_no", "1_yes"),
        ("0 = No", "1 = Yes"),
        ("no (0)", "yes (1)"),
        ("1. No", "2. Yes"),
        ("2-no", "1-yes"),
        ("0:alive", "1:dead"),
        ("0no", "1yes"),
    ],
)
def test_a_code_with_a_word_needs_no_event(labels):
    assert list(read(FRAME.assign(died=FRAME.died.map(dict(enumerate(labels))))).data.y) == list(
        FRAME.died
    )


@pytest.mark.parametrize(
    "labels",
    [("0_yes", "1_no"), ("0_dead", "1_alive"), ("1_ward", "2_icu"), ("-1", "1.5"), ("F", "M")],
)
@pytest.mark.parametrize("step", [1, -1])
def test_where_the_words_do_not_say_the_rarer_value_is_taken_with_a_warning(labels, step):
    common, rare = labels[::step]
    frame = FRAME.assign(died=FRAME.died.map({0: common, 1: rare}))
    found = read(frame)
    assert (list(found.data.y), found.event) == (list(FRAME.died), rare)
    [warning] = warnings_of(found)
    assert warning.kind is Kind.EVENT_GUESSED
    assert warning.shown.endswith(f"--event={common}")
    other = read(frame, event=common)
    assert (list(other.data.y), warnings_of(other)) == (list(1 - FRAME.died), [])


@pytest.mark.parametrize(
    "labels",
    [
        ("Lived", "Died"),
        ("Alive", "Dead"),
        ("notckd", "ckd"),
        ("Normal", "Cad"),
        ("Survivor", "Non-survivor"),
        ("survived", "not survived"),
        ("Discharged", "Expired"),
        ("no-recurrence-events", "recurrence-events"),
        ("tested_negative", "tested_positive"),
        ("1 = alive", "2 = dead"),
    ],
)
@pytest.mark.parametrize("died", [FRAME.died, 1 - FRAME.died], ids=["rare", "common"])
def test_words_that_say_which_is_the_event(labels, died):
    found = read(FRAME.assign(died=died.map(dict(enumerate(labels)))))
    assert (list(found.data.y), warnings_of(found)) == (list(died), [])


def test_labels_say_which_code_is_the_event(tmp_path):
    labels = {"died": {1: "No", 2: "Yes"}}
    pyreadstat.write_sav(
        FRAME.assign(died=FRAME.died + 1), str(tmp_path / "c.sav"), variable_value_labels=labels
    )
    assert list(read(tmp_path / "c.sav").data.y) == list(FRAME.died)


@pytest.mark.parametrize(
    ("missing", "rows"),
    [([77, "Unknown"], 397), (["age=77"], 399), ({"sex": "unknown", "marker": [77]}, 398)],
)
def test_missing_values_for_all_columns_or_one(missing, rows):
    frame = FRAME.assign(
        age=FRAME.age.clip(upper=70).mask(ROW == 0, 77), marker=FRAME.marker.mask(ROW == 1, 77)
    )
    assert (
        read(frame.assign(sex=FRAME.sex.mask(ROW == 2, "unknown")), missing=missing).data.rows
        == rows
    )


def test_excluded_columns_bytes_and_durations_are_read_without_an_error():
    frame = FRAME.assign(sex=FRAME.sex.str.encode("utf-8"), wait=pd.to_timedelta(ROW % 9, "h"))
    found = read(frame, exclude=["Age"])
    assert [p.name for p in found.predictors] == ["marker", "sex"]
    assert set(found.predictors[1].labels.values()) == {"female", "male"}
    assert ("wait",) in [one.columns for one in of_kind(Kind.COLUMN_LEFT_OUT, notices_of(found))]
    assert list(read(frame, predictors=["wait"]).data.x[:3, 0]) == pytest.approx(
        [0, 1 / 24, 2 / 24]
    )


def test_long_identifiers_stay_apart_as_groups():
    assert (
        len(set(read(FRAME.assign(patient=10**18 + ROW // 2), group="patient").data.group)) == 200
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["agee"]}, 'Did you mean "age"?'),
        ({"missing": ["agee=1"]}, 'Did you mean "age"?'),
        ({"exclude": ["age"], "spline": ["age"]}, "Choose one"),
        ({"group": "sex"}, "--group needs 5"),
        ({"group": "age", "split_column": "set"}, "in training rows and in test rows"),
        ({"order": ["a", "b"]}, "must map each column"),
    ],
)
def test_options_that_cannot_hold_are_refused(options, message):
    with pytest.raises(imblab.InputError, match=re.escape(message)):
        read(cohort(), **options)
