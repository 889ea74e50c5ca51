"""Equations that were typed from a paper."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA, ROTTERDAM
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit, logit

import imblab
from imblab.cli import main
from imblab.errors import InputError
from imblab.model.formula import Formula

SHEET, HOSPITALS = DATA / "centres" / "equation.csv", DATA / "centres" / "hospitals.csv"
PATIENTS = pd.read_csv(HOSPITALS)[::20]


def by_hand(f):
    male, crp = f.sex == "male", np.log(f.crp)
    return expit(
        -5.2 + 0.035 * (f.age - 60) + 0.3 * (f.age >= 75) + 1.1 * crp + male * (0.2 + 0.1 * crp)
    )


def equation(*terms, intercept=-1.0):
    rows = [("(intercept)", intercept), *(t if isinstance(t, tuple) else (t, 0.01) for t in terms)]
    return imblab.load(pd.DataFrame(rows, columns=["term", "coefficient"]))


def test_the_command_and_the_written_model_give_the_risks_of_the_equation(tmp_path):
    said = CliRunner().invoke(
        main, ["predict", str(SHEET), str(HOSPITALS), f"--out={tmp_path}/r.csv"]
    )
    found = pd.read_csv(tmp_path / "r.csv")
    assert_allclose(found.risk, by_hand(found), rtol=1e-12)
    assert "Warning" not in said.output
    model = imblab.load(SHEET)
    assert isinstance(model, imblab.RiskModel)
    model.write(tmp_path / "model")
    assert_allclose(
        imblab.load(tmp_path / "model").predict(PATIENTS), by_hand(PATIENTS), rtol=1e-12
    )


def test_a_fits_own_table_of_coefficients_is_an_equation_sheet():
    model = imblab.fit(ROTTERDAM, "died", bootstrap=0)
    assert_allclose(imblab.load(model.coefficients).predict(ROTTERDAM), model.predict(ROTTERDAM))


COLUMNS = {"a": np.array([0.0, 0.5, 2, -3, 7]), "b c": np.array([1.0, 4, 2, 0, -1])}
LEVELS = np.array(["x", "y", "x", "y", "y"])
BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


def plain(operation, *parts):
    with np.errstate(all="ignore"):
        found = operation(*parts) * 1.0
    return np.where(np.isfinite(found) & np.isfinite(parts).all(axis=0), found, np.nan)


def wider(inner):
    def binary(sign, a, b):
        return f"({a[0]}) {sign} ({b[0]})", plain(BINARY[sign], a[1], b[1])

    def extreme(name, a, b):
        return f"{name}({a[0]}, {b[0]})", plain(getattr(np, f"{name}imum"), a[1], b[1])

    return st.one_of(
        st.builds(binary, st.sampled_from(list(BINARY)), inner, inner),
        st.builds(extreme, st.sampled_from(["min", "max"]), inner, inner),
        st.builds(
            lambda name, a: (f"{name}({a[0]})", plain(getattr(np, name), a[1])),
            st.sampled_from(["log", "sqrt"]),
            inner,
        ),
        st.builds(lambda a: (f"-({a[0]})", -a[1]), inner),
        st.builds(
            lambda a: (f"(({a[0]}) + a) >= 2", plain(lambda v: v >= 2, a[1] + COLUMNS["a"])), inner
        ),
    )


LEAVES = [*COLUMNS.items(), ("g: x", 1.0 * (LEVELS == "x")), ("2.5", np.full(5, 2.5))]


@given(st.recursive(st.sampled_from(LEAVES), wider, max_leaves=8))
def test_any_term_equals_plain_numpy(term):
    formula = Formula.parse(f"a + ({term[0]})", "here")
    found = formula.values(
        lambda name, level=None: 1.0 * (level == LEVELS) if level else COLUMNS[name]
    )
    assert_allclose(found, COLUMNS["a"] + term[1], rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-age^2 / 100", lambda f: -(f.age**2) / 100),
        ("crp^-0.5^2", lambda f: f.crp ** -(0.5**2)),
        ("age - crp - 1", lambda f: f.age - f.crp - 1),
        ("age / 2 / crp * 3", lambda f: f.age / 2 / f.crp * 3),
        ("(AGE − 60,5)² ÷ 1e2", lambda f: (f.age - 60.5) ** 2 / 100),
        ("max(age-60,0)**3 / 1000", lambda f: (f.age - 60).clip(0) ** 3 / 1000),
        ("min(crp/0,7; 9)", lambda f: (f.crp / 0.7).clip(upper=9)),
        ("50 ≤ age < 60", lambda f: f.age.between(50, 59)),
        ("sex = male", lambda f: f.sex == "male"),
        ('(sex == "Male") × ln(`crp`)', lambda f: (f.sex == "male") * np.log(f.crp)),
        ("sex:male*age", lambda f: (f.sex == "male") * f.age),
        ("weight (kg) / 2", lambda f: f.age / 2),
        ("`CA-125`", lambda f: f.crp),
        ("band: (60,70] * age", lambda f: f.age.between(61, 70) * f.age),
        ("smoker: yes", lambda f: f.died),
        ("smoker", lambda f: f.died),
        ("died: yes", lambda f: f.died),
        ("died: 1", lambda f: f.died),
    ],
)
def test_terms_are_read_as_papers_print_them(text, expected):
    frame = PATIENTS.assign(
        **{"weight (kg)": PATIENTS.age, "CA-125": PATIENTS.crp},
        band=np.where(PATIENTS.age.between(61, 70), "(60,70]", "other"),
        smoker=PATIENTS.died.map({0: "No", 1: "Yes"}),
    )
    assert_allclose((logit(equation(text).predict(frame)) + 1) * 100, expected(frame), atol=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').mkdir('{}')",
        "open('{}', 'w')",
        "sin(age)",
        "age[0]",
        "age +",
        "(age",
        "age >= 75 * crp",
        "sex: male * age >= 75",
        "age > crp",
        "max(0,5,age)",
        "log(age, 10)",
        "age / 1,000",
        "stage: 1 + 2",
        "3",
        pytest.param("(" * 200 + "age" + ")" * 200, id="deep"),
        pytest.param("-" * 400 + "age", id="signs"),
        pytest.param("age" + "^age" * 100, id="powers"),
        pytest.param("age + " * 10**6, id="long"),
    ],
)
def test_what_is_no_term_is_refused_by_its_row_and_never_run(tmp_path, text):
    with pytest.raises(InputError, match=r"^the data frame, row 2: "):
        equation(text.replace("{}", str(tmp_path / "made")))
    assert not (tmp_path / "made").exists()


@given(st.text("ab1.,:;*^-+/()<>=` ", max_size=40))
def test_any_text_is_a_term_or_gets_a_message(text):
    try:
        formula = Formula.parse(text, "here")
    except InputError as error:
        assert str(error).startswith("here: ")
    else:
        assert formula.values(lambda *_: np.arange(3.0)).shape == (3,)


def test_the_longest_term_has_a_value():
    assert equation("a" + "+a" * 249).predict(pd.DataFrame({"a": [1]}))[0] == pytest.approx(
        expit(1.5)
    )


TEXT = SHEET.read_text()
SAVED = {
    "semicolons": TEXT.replace(",", ";").replace(".", ",").encode(),
    "excel's text": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a title": f"Table 2\n\n{TEXT}\n\n".encode("utf-8-sig"),
    "typeset": TEXT.replace("-5", "– 5")
    .replace("-", "−")
    .replace("*", "×")
    .replace(">=", "≥")
    .encode(),
    "other names": TEXT.replace("term,coefficient", "Variable , Beta")
    .replace("(intercept)", "Constant")
    .encode(),
    "a reference": f"{TEXT}sex: female,Ref.\n".encode(),
    "turned round": pd.read_csv(SHEET).iloc[::-1, ::-1].assign(note="x").to_csv().encode(),
}


@pytest.mark.parametrize("way", [*SAVED, "xlsx", "parquet"])
def test_each_way_of_saving_gives_the_same_risks(tmp_path, way):
    file = tmp_path / f"sheet.{'csv' if way in SAVED else way}"
    if way in SAVED:
        file.write_bytes(SAVED[way])
    else:
        getattr(pd.read_csv(SHEET), f"to_{way.replace('xlsx', 'excel')}")(file, index=False)
    assert_allclose(imblab.load(file).predict(PATIENTS), by_hand(PATIENTS), rtol=1e-12)


def as_odds_ratios(first):
    sheet = pd.read_csv(SHEET)
    sheet.loc[first:, "coefficient"] = np.exp(sheet.coefficient[first:]).round(4)
    return sheet.to_csv(index=False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("log(crp),1.1", "log(cpr),1.1"), r'row 5: .* needs "cpr"'),
        (TEXT.replace("sex: male,", "sex: man,"), 'row 6: .* level "man", which no patient has'),
        (TEXT.replace("sex: male", "sex"), 'row 6: .* takes "sex" for a number'),
        (TEXT.replace("age >= 75", "age:sex"), "row 4: .* A product is written with"),
        (TEXT.replace("age >= 75", "CA-125"), "row 4: .* write `CA-125`"),
        (TEXT.replace("(intercept),-5.2\n", ""), "no intercept in row 2 or below"),
        (TEXT + "Intercept,1\n", "row 8: .* stands in row 2 too"),
        (TEXT + "LOG( crp ),1\n", "row 8: .* stands in row 5 too"),
        (TEXT.replace("0.35", "0.35*"), "row 3: the coefficient is"),
        (TEXT.replace(",0.35", ","), "row 3: the coefficient is missing"),
        (TEXT.replace("0.35", "0,35"), "row 3: it has 3 cells"),
        (TEXT.replace("coefficient", "OR"), "row 2: The intercept's row holds the baseline odds"),
        (as_odds_ratios(0), "row 5: .* look like odds ratios"),
        (as_odds_ratios(1), "row 5: .* looks like an odds ratio"),
        (TEXT.replace("(age - 60) / 10,0.35", "age,1.036"), "row 3: .* looks like an odds ratio"),
    ],
)
def test_a_slip_is_named_by_its_row(tmp_path, text, message):
    (tmp_path / "sheet.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        imblab.load(tmp_path / "sheet.csv").predict(PATIENTS.assign(**{"CA-125": 1, "CA": 2}))


def test_coefficients_that_only_look_like_odds_ratios_can_be_vouched_for():
    sheet = pd.DataFrame({"term": ["Intercept", "a", "b"], "log odds ratio": [0.1, 1.2, 1.5]})
    with pytest.warns(UserWarning, match="over 99%"):
        assert imblab.load(sheet).predict(pd.DataFrame({"a": [9], "b": [9]}))[0] == expit(24.4)


def test_a_patient_without_a_value_gets_no_risk_and_the_cause():
    frame = pd.DataFrame({"age": [60, 60, None, 60], "crp": [0, -1, 5, 5], "sex": "male"})
    with pytest.warns(UserWarning, match="No risk for 2 rows"):
        found = imblab.load(SHEET).predict(frame, notes=True)
    assert list(found.risk.isna()) == [True, True, True, False]
    assert found.risk_note[0].startswith('"crp" is "0", for which the term "log(crp)" has no value')
    assert found.risk_note[2] == '"age" is missing'


def test_unnamed_values_are_the_reference_with_a_warning_unless_the_reference_is_named():
    frame = pd.DataFrame({"sex": ["male", "female", "unknown"]})
    with pytest.warns(UserWarning, match="counts as the reference level"):
        assert_allclose(logit(equation(("sex: male", 1)).predict(frame)), [0, -1, -1], atol=1e-12)
    with pytest.warns(UserWarning, match='No patient has "male"'):
        equation(("sex: male", 1)).predict(pd.DataFrame({"sex": ["man"]}))
    with pytest.warns(UserWarning, match='"unknown", which the model does not know'):
        closed = equation(("sex: male", 1), ("sex: female", 0)).predict(frame)
    assert_allclose(logit(closed), [0, -1, np.nan], atol=1e-12)
