"""`--keep` finds the rows by the levels and numbers that the model sees, or refuses."""

import operator

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
from helpers import DATA, assert_same, cohort, only, warnings_of
from hypothesis import given, settings
from hypothesis import strategies as st

import imblab
from imblab import InputError
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.display.cohort import flow_table
from imblab.notices import Kind

FILES = DATA / "selection"
CODES = FILES / "codes.csv"
SIGNS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">": operator.gt}


def read(source, *keep, **options):
    return read_cohort(
        source, Options.given("died", keep=keep, **{"predictors": ["age"]} | options)
    )


def with_column(values):
    rng = np.random.default_rng(0)
    rows = 120
    return pd.DataFrame(
        {
            "age": rng.integers(20, 90, rows),
            "died": np.arange(rows) // 12 % 2,
            "x": np.resize(values, rows),
        }
    )


@pytest.mark.parametrize(
    ("file", "condition", "rows"),
    [
        ("codes.csv", "genotype == aa", 280),
        ("codes.csv", "code == 042", 292),
        ("codes.csv", "code == 42", 601 - 292),
        ("codes.csv", "record != 123456789", 899),
        ("codes.csv", "withdrew != yes", 412),
        ("labels.sav", 'ecog <= "1"', 468),
        ("labels.sav", "ecog == 0", 221),
    ],
)
def test_a_condition_keeps_the_rows_that_it_names(file, condition, rows):
    assert read(FILES / file, condition).data.rows == rows


@pytest.mark.parametrize(
    ("file", "condition", "message"),
    [
        ("labels.sav", "ecog <= 1", "could be a label or a code"),
        ("labels.sav", "ecog != 2", "could be a label or a code"),
        ("codes.csv", "genotype == aA", 'nowhere "aA"'),
        ("codes.csv", "code == 0042", 'nowhere "0042"'),
        ("codes.csv", "age != 50,60", "two values or one"),
        ("codes.csv", "crp == 20,6", "two values or one"),
        ("codes.csv", "record > 1234567890123456789", "too many digits"),
    ],
)
def test_a_condition_with_two_readings_is_refused(file, condition, message):
    with pytest.raises(InputError, match=message):
        read(FILES / file, condition)


def test_empty_cells_are_counted_apart_and_draw_a_warning():
    kept = read(CODES, "withdrew != yes")
    assert only(Kind.EMPTY_CELLS_EXCLUDED, warnings_of(kept)).figures == {"rows": 404}
    assert [row[:2] for row in flow_table(kept).rows[1:]] == [
        ["Excluded, as not withdrew != yes", "84"],
        ["Excluded, as withdrew is missing", "404"],
        ["Used", "412"],
    ]
    frame = pd.read_csv(CODES).assign(risk=lambda f: f.age / 200)
    found = imblab.evaluate(frame, "risk", outcome="died", keep=["withdrew != yes"])
    assert only(Kind.EMPTY_CELLS_EXCLUDED, warnings_of(found)).figures == {"rows": 404}
    assert "488 others, of whom 404 lacked" in found.methods


def test_the_column_sheet_decides_how_a_condition_is_read():
    frame = with_column(["male", "M", "female", None])
    sheet = pd.DataFrame(
        {"column": ["x"], "levels": ["female | male + M"], "if_missing": ["female"]}
    )
    kept = read(frame, "x == male", columns=sheet)
    assert kept.data.rows == 60
    assert '"M"' in only(Kind.MERGED_LEVEL_SELECTED, warnings_of(kept)).shown
    assert read(frame, "x == female", columns=sheet).data.rows == 60
    sheet = pd.DataFrame({"column": ["x"], "kind": ["linear"], "levels": ["2.5 + <5"]})
    assert read(with_column(["<5", "7", "9", "12"]), "x < 8", columns=sheet).data.rows == 60


def test_long_identifiers_and_their_neighbours_differ():
    frame = with_column([str(10**18 + step) for step in range(120)])
    assert read(frame, f"x != {10**18 + 1}").data.rows == 119


def test_a_code_for_missing_spares_its_neighbour():
    frame = with_column(123456700 + np.arange(120))
    assert read(frame, "x > 0", missing={"x": [123456789]}).data.rows == 119


def test_subgroups_keep_codes_apart_that_differ_in_case():
    assert set(read(CODES, subgroups=["genotype"]).subgroups["genotype"].categories) == {
        "aa",
        "Aa",
        "AA",
    }


def test_bands_as_labels_are_not_compared_by_their_codes(tmp_path):
    labels = {"x": {1: "18-39", 2: "40-64", 3: "65-99"}}
    pyreadstat.write_sav(with_column([1, 2, 3]), tmp_path / "c.sav", variable_value_labels=labels)
    assert (
        read(tmp_path / "c.sav", "x >= 2").data.rows
        == read(tmp_path / "c.sav", "x != 18-39").data.rows
        == 80
    )
    with pytest.raises(InputError, match="has bands"):
        read(tmp_path / "c.sav", "x < 65")


def test_predict_and_evaluate_read_the_twin_headers_that_fit_read():
    file = FILES / "twin_headers.csv"
    model = imblab.fit(file, "died", bootstrap=0)
    with pytest.warns(UserWarning, match='"age" is the name of two columns'):
        risks = model.predict(file)
    np.testing.assert_array_equal(risks, model.predict(pd.read_csv(file)))
    assert imblab.evaluate(file, outcome="died", model=model).metrics.estimate.notna().any()


def with_labels(frame, path):
    codes, levels = pd.factorize(frame.x.astype(str))
    labels = {"x": dict(enumerate(levels, 1))}
    pyreadstat.write_sav(frame.assign(x=codes + 1), path, variable_value_labels=labels)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "de.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "labelled.sav": with_labels,
    "xpt": pyreadstat.write_xport,
    "rds": lambda frame, path: rdata.write_rds(
        path, frame.astype({"x": object}) if frame.x.dtype == "str" else frame
    ),
}
COLUMNS = [
    ["aa", "Aa", "AA"],
    ["Male", "male ", "female", "FEMALE"],
    ["042", "42", "0042", "7"],
    ["0", "1", "2", "3+"],
    [123456788, 123456789, 123456790, 123456792],
    [18.1, 18.15, 0.3, -2.0],
    [0, 1, 2, 3],
]


@pytest.mark.slow
@pytest.mark.parametrize("suffix", WRITERS)
@settings(max_examples=40)
@given(st.data())
def test_keep_agrees_with_the_models_own_reading(suffix, tmp_path_factory, data):
    path = tmp_path_factory.mktemp("keep") / f"cohort.{suffix}"
    WRITERS[suffix](with_column(data.draw(st.sampled_from(COLUMNS))), path)
    whole = read(path, predictors=["age", "x"])
    predictor, values = whole.predictors[1], whole.data.x[:, 1]
    value = data.draw(st.sampled_from(sorted(set(values))))
    sign = data.draw(st.sampled_from(list(SIGNS)[: 2 if predictor.factor else 4]))
    expected = whole.row_numbers[SIGNS[sign](values, value)]
    condition = f'x {sign} "{predictor.label(value)}"'
    if len(expected):
        np.testing.assert_array_equal(read(path, condition).row_numbers, expected)
    else:
        with pytest.raises(InputError, match="no row is left"):
            read(path, condition)


def test_a_single_precision_value_equals_its_decimal(tmp_path):
    with_column(np.float32([18.1, 18.15, 0.3])).to_parquet(tmp_path / "c.parquet")
    assert [read(tmp_path / "c.parquet", f"x {sign} 18.1").data.rows for sign in SIGNS] == [
        40,
        80,
        80,
        40,
    ]


@pytest.mark.parametrize(
    ("conditions", "query"),
    [
        (["age >= 50", "sex == female"], "age >= 50 and sex == 'female'"),
        ('SEX = "Male"', "sex == 'male'"),
        (["marker≤0,5", "set != test"], "marker <= 0.5 and set != 'test'"),
        (["age>65 == True"], "age > 65"),
        (["seen < 2020-10-01"], "seen < '2020-10-01'"),
    ],
)
def test_keep_equals_a_filtered_file_and_the_flow_counts_the_rest(conditions, query):
    frame = cohort().assign(
        **{"age>65": lambda f: f.age > 65}, seen=pd.date_range("2020-01-01", periods=400)
    )
    options = {"predictors": ["age", "marker"], "bootstrap": 0}
    ours = imblab.fit(frame, "died", keep=conditions, **options)
    kept = frame.query(query)
    assert_same(ours.coefficients, imblab.fit(kept, "died", **options).coefficients)
    flow = ours._report.analysis.cohort.flow
    assert (flow.read, flow.used) == ((400, frame.died.sum()), (len(kept), kept.died.sum()))
    steps = [*((one.rows, one.events) for one in flow.excluded), flow.incomplete, flow.used]
    assert tuple(np.sum(steps, axis=0)) == flow.read
    assert f"excluded {400 - len(kept)} others" in ours.methods
    found = imblab.evaluate(frame, outcome="died", model=ours, keep=conditions)
    assert_same(found.metrics, imblab.evaluate(kept, outcome="died", model=ours).metrics)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y/%m/%d", "%Y-%m-%dT23:30:00+05:00", "%d/%m/%Y"])
def test_keep_compares_the_dates_of_a_text_file(form, tmp_path):
    days = pd.Series(pd.date_range("2020-01-01", periods=400)).mask(lambda s: s.index == 399)
    cohort().assign(seen=days.dt.strftime(form)).to_csv(tmp_path / "c.csv", index=False)
    options = {"predictors": ["age"], "bootstrap": 0, "keep": ["seen > 2020-02-29"]}
    if form.startswith("%d"):
        with pytest.raises(imblab.InputError, match=r'row 2: "seen" is "01/01/2020".*2020-12-31'):
            imblab.fit(tmp_path / "c.csv", "died", **options)
    else:
        assert imblab.fit(tmp_path / "c.csv", "died", **options).rows == 400 - 31 - 29 - 1


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("age", "compares nothing"),
        ("agee > 3", 'Did you mean "age"'),
        ("age > 18 and sex == male", "repeat --keep"),
        ("sex == f", 'Its values are "female" and "male"'),
        ("age > 200", "no row is left"),
        ("age < 1,000", "no plain number"),
    ],
)
def test_a_condition_that_cannot_be_read_is_refused(condition, message):
    with pytest.raises(imblab.InputError, match=message):
        imblab.fit(cohort(), "died", keep=[condition])


def test_the_next_command_keeps_the_same_rows():
    result = imblab.audit(
        cohort(), "died", exclude=["set"], keep=["age >= 40"], models=["slr"], repeats=1
    )
    assert "--keep='age >= 40'" in result.answer
