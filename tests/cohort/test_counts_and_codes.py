"""Tables of counts, and values that only look like codes or do not."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, cohort, warnings_of

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort

ANSWERS = DATA / "answers"
SHEET = pd.DataFrame({"column": ["Freq"], "role": ["count"]})


def doubts(source, **options):
    sheet = read_cohort(source, Options.given("died", **options)).columns
    return {row.column: row.doubt for row in sheet.itertuples() if row.doubt}


@pytest.mark.parametrize("name", ["Freq", "x"])
@pytest.mark.parametrize("fewest", [0, 5])
def test_counts_are_doubted_under_any_name_and_without_their_small_cells(name, fewest):
    table = pd.read_csv(ANSWERS / "counted_rows.csv").query("Freq >= @fewest")
    [(column, doubt)] = doubts(table.rename(columns={"Freq": name})).items()
    assert (column, "looks like counts" in doubt, "role count" in doubt) == (name, True, True)


@pytest.mark.slow
def test_the_role_count_gives_the_patients():
    table = pd.read_csv(ANSWERS / "counted_rows.csv")
    table.loc[3, "Freq"] = 0
    patients = table.loc[table.index.repeat(table.Freq)].drop(columns="Freq")
    counted, plain = (
        imblab.fit(frame, "died", bootstrap=0, **more)
        for frame, more in ((table, {"columns": SHEET}), (patients, {}))
    )
    assert counted.rows == len(patients) == len(counted.stability)
    assert counted.stability.index.value_counts().to_dict() == table.Freq.drop(3).to_dict()
    pd.testing.assert_frame_equal(counted.coefficients, plain.coefficients)
    again = read_cohort(ANSWERS / "counted_rows.csv", Options.given(columns=counted.columns))
    assert (again.data.rows, warnings_of(again)) == (20_000, [])


@pytest.mark.parametrize(
    ("count", "message"),
    [(2.5, "row 3.*whole number"), (-1, "whole number"), (np.nan, "whole number"), (1e12, "limit")],
)
def test_a_wrong_count_is_refused(count, message):
    table = pd.read_csv(ANSWERS / "counted_rows.csv").astype({"Freq": float})
    table.loc[2, "Freq"] = count
    with pytest.raises(imblab.InputError, match=message):
        imblab.fit(table, "died", columns=SHEET)


def test_rounded_weights_are_no_codes():
    assert doubts(ANSWERS / "usual_values.csv") == {}


def test_a_heap_among_rounded_weights_still_is():
    frame = pd.read_csv(ANSWERS / "usual_values.csv")
    frame.loc[:300, "weight"] = 99
    assert "is 99 in" in doubts(frame)["weight"]


def test_a_far_value_and_a_gap_that_only_events_have():
    found = doubts(ANSWERS / "late_values.csv", gaps="mark")
    assert list(found) == ["rejection", "recovery"]
    assert "missing in 20 of the 64 rows with the event, and in 0 of the 76" in found["rejection"]
    assert "is 1000000 in 16 rows" in found["recovery"]


@pytest.mark.parametrize("code", [12345, -50000])
def test_a_far_value_needs_no_special_digits(code):
    frame = cohort().drop(columns="set")
    frame.loc[:20, "age"] = code
    assert f"is {code} in 21 rows" in doubts(frame)["age"]


def saturations(frame):
    rng = np.random.default_rng(1)
    return np.minimum(100, np.round(100 - rng.gamma(2.5, 1.3, len(frame))))


@pytest.mark.parametrize("highest", [97, 98, 99, 100])
def test_an_oxygen_saturation_is_no_code(highest):
    frame = cohort(n=1500).drop(columns="set")
    assert doubts(frame.assign(spo2=np.minimum(saturations(frame), highest))) == {}


def test_a_code_among_saturations_still_is():
    frame = cohort(n=1500).drop(columns="set")
    frame["spo2"] = np.where(frame.index % 30, saturations(frame), 999)
    assert "is 999 in 50 rows" in doubts(frame)["spo2"]
