"""A question that only some patients were asked, and `if_missing` in the column sheet."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_same, kinds, notices_of, only, warnings_of
from numpy.testing import assert_allclose, assert_array_equal

import imblab
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind

SKIPPED, FULL = (pd.read_csv(DATA / "imputation" / f"skipped{end}.csv.gz") for end in ("", "_full"))
ROW = np.arange(len(FULL))


def sheet(value, **more):
    rows = {"column": list(FULL), "if_missing": [value if n == "cigarettes" else "" for n in FULL]}
    return pd.DataFrame(
        rows
        | {key: [cell if n == "cigarettes" else "" for n in FULL] for key, cell in more.items()}
    )


def read(frame, **options):
    return read_cohort(frame, Options.given("died", **options))


@pytest.mark.slow
@pytest.mark.parametrize("gaps", ["drop", "mark", "multiple"])
@pytest.mark.parametrize("levels", [[0, 1], ["never", "yes"]])
def test_a_column_that_is_empty_for_one_level_of_another_draws_a_warning(gaps, levels):
    frame = SKIPPED.assign(
        smoker=np.array(levels)[SKIPPED.smoker], cigarettes=SKIPPED.cigarettes.mask(ROW % 9 == 0)
    )
    warning = only(Kind.SKIPPED_QUESTION, warnings_of(read(frame, gaps=gaps)))
    assert warning.columns == ("cigarettes", "smoker")


@pytest.mark.parametrize("share", [0.3, 0.9])
def test_values_that_one_level_lacks_only_more_often_draw_no_such_warning(share):
    absent = np.random.default_rng(1).random(len(FULL)) < np.where(FULL.smoker, 0.1, share)
    found = read(FULL.assign(cigarettes=FULL.cigarettes.mask(absent)))
    assert Kind.SKIPPED_QUESTION not in kinds(warnings_of(found))


@pytest.fixture(scope="module")
def model():
    return imblab.fit(SKIPPED, "died", columns=sheet(0), gaps="multiple", bootstrap=0)


def test_if_missing_gives_the_model_of_the_full_data(model):
    assert_same(model.coefficients, imblab.fit(FULL, "died", bootstrap=0).coefficients)
    assert model.coefficients.set_index("term").coefficient["smoker"] == pytest.approx(
        -0.34, abs=0.005
    )
    assert Kind.SKIPPED_QUESTION not in kinds(warnings_of(model))
    assert_array_equal(read(SKIPPED, columns=model.columns).data.x, read(FULL).data.x)


def test_if_missing_applies_to_new_patients_also_from_the_models_file(model, tmp_path):
    (tmp_path / "model.json").write_text(model._as_json())
    assert json.loads(model._as_json())["format_version"] == 4
    for one in (model, imblab.load(tmp_path)):
        assert_allclose(one.predict(SKIPPED), model.predict(FULL), rtol=1e-12)
    ours, full = (
        imblab.evaluate(rows, outcome="died", model=model).metrics for rows in (SKIPPED, FULL)
    )
    assert_same(ours, full)


def test_a_code_for_missing_is_no_empty_cell(model):
    frame = SKIPPED.assign(cigarettes=SKIPPED.cigarettes.mask(ROW < 20, -9))
    found = read(frame, columns=sheet(0, missing_values="-9"), gaps="fill")
    assert list(np.flatnonzero(np.isnan(found.data.x[:, -1]))) == list(range(20))
    assert only(Kind.EMPTY_CELLS_FILLED, notices_of(found)).figures == {
        "rows": frame.cigarettes.isna().sum()
    }
    coded = imblab.evaluate(frame, outcome="died", model=model, missing=[-9], gaps="drop")
    assert only(Kind.PATIENTS_LEFT_OUT, warnings_of(coded)).figures["patients"] == 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "value", "kind"),
    [(["pipe", "cigars"], "nothing", ""), ([1, 2], "0", "category"), (["a", "b"], "B", "category")],
)
def test_an_empty_cell_of_a_category_can_be_a_level(values, value, kind):
    frame = SKIPPED.assign(
        cigarettes=pd.Series(np.array(values)[ROW % 2]).mask(SKIPPED.smoker == 0)
    )
    filled = frame.fillna({"cigarettes": int(value) if value.isdigit() else value})
    ours, plain = (
        imblab.fit(rows, "died", columns=sheet(text, kind=kind), bootstrap=0)
        for rows, text in ((frame, value), (filled, ""))
    )
    assert_allclose(ours.predict(frame), plain.predict(filled), rtol=1e-9)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (sheet("none"), "holds numbers"),
        (sheet(0, missing_values="0"), "also a code for a missing value"),
    ],
)
def test_a_value_that_the_column_cannot_hold_is_refused(columns, message):
    with pytest.raises(imblab.InputError, match=message):
        read(SKIPPED, columns=columns)
