"""However a model is printed, its sheet gives the right risks or is refused."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import DATA
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

import imblab
from imblab import InputError
from imblab.cli import main

FILES = DATA / "equations"
RIGHT = pd.read_csv(FILES / "right.csv")
PATIENTS = pd.read_csv(FILES / "patients.csv")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def risks(tmp_path, text, patients=PATIENTS):
    (tmp_path / "sheet.csv").write_text(text)
    return imblab.load(tmp_path / "sheet.csv").predict(patients).to_numpy()


@pytest.mark.parametrize(
    "name",
    [
        "raised_dot",
        "spaced_minus",
        "spss",
        "odds_ratios",
        "level_column",
        "unit_column",
        "labelled_score",
    ],
)
def test_what_journals_and_programs_print_is_read(name):
    patients = FILES / ("patients.sav" if name == "labelled_score" else "patients.csv")
    assert_allclose(imblab.load(FILES / f"{name}.csv").predict(patients), RIGHT[name], rtol=1e-12)


@pytest.mark.parametrize("patients", ["patients.csv", "one_patient.csv"])
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("letter_x", r"row 6: .* written with \*"),
        ("colon_product", r"row 4: .* written with \*"),
        ("band", "row 3: .* 70 <= age < 80"),
        ("thousands", 'row 3: the point in "1.000"'),
    ],
)
def test_what_is_unclear_is_refused_for_any_batch(name, message, patients):
    with pytest.raises(InputError, match=message):
        imblab.load(FILES / f"{name}.csv").predict(FILES / patients)


@pytest.mark.parametrize(
    "rows",
    [
        "sex: male:age,1",
        "sex:age,1",
        "sex = male and diabetes,1",
        "sex: mael,1",
        "sex: M,1",
        "sex: 1,1",
        "grade: III,1",
        "age: ≥75,1",
        "age: <50,ref\nage: 50-79,1",
        "sex: female,ref\nsex: male,1\nsex: mal * age,0.1",
        "crp: 2.5 - 5,1",
    ],
)
def test_a_level_that_its_column_cannot_have_is_refused_for_one_patient(tmp_path, rows):
    with pytest.raises(InputError, match=r"sheet.csv, row \d"):
        risks(tmp_path, f"term,coefficient\nIntercept,-3\n{rows}\n", PATIENTS[:1])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("centre", "60"),
        ("note", "per 10 years"),
        ("unit", "per SD"),
        ("unit", "pro 10 Jahre"),
        ("unit", "log years"),
        ("", "x"),
        ("n", "log"),
    ],
)
def test_a_cell_that_may_change_a_term_is_refused(tmp_path, heading, cell):
    with pytest.raises(InputError, match=rf'(?i)row 3: .*"{cell}"'):
        risks(tmp_path, f"term,{heading},coefficient\nIntercept,,-3\nage,{cell},0.03\n")


def test_nested_comparisons_are_computed_once():
    assert_allclose(imblab.load(FILES / "nested.csv").predict(PATIENTS), expit(-2.9))


def test_the_sheet_of_a_workbook_is_named_where_several_could_be(tmp_path):
    sheet = pd.read_csv(FILES / "spss.csv")
    for second, warns in ((sheet, True), (PATIENTS, False)):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            sheet.to_excel(book, sheet_name="Women", index=False)
            second.to_excel(book, sheet_name="Men", index=False)
        assert (
            '"Women" was read' in " ".join(imblab.load(tmp_path / "book.xlsx").warnings)
        ) == warns


def test_predict_gives_the_range_and_warns_of_absurd_risks(tmp_path):
    def said(sheet):
        arguments = [sheet, FILES / "patients.csv", "--out", tmp_path / "risks.csv"]
        return CliRunner().invoke(main, ["predict", *map(str, arguments)]).output

    right = said(FILES / "spss.csv")
    assert f"mean of 13.8% and a range of {100 * RIGHT.spss.min():.3g}%" in right
    assert "Warning" not in right
    (tmp_path / "s.csv").write_text("term,coefficient\nIntercept,-3\nage,-0.2\n")
    assert "the risk is under 0.01%" in said(tmp_path / "s.csv")


def test_a_label_for_missing_is_no_score(tmp_path):
    labels = {1: "mild", 2: "severe", 3: "not recorded", 99: "other"}
    frame = pd.DataFrame({"killip": np.array([1, 2, 3, 99], np.int16)})
    frame.to_stata(tmp_path / "p.dta", value_labels={"killip": labels})
    found = imblab.load(FILES / "labelled_score.csv").predict(tmp_path / "p.dta")
    assert_allclose(found, expit([-3.3, -2.6, np.nan, np.nan]))


BANDED = PATIENTS.assign(size=np.where(PATIENTS.crp > 15, "20-50", "<20"))
TERMS = [
    # The plain value, and the spellings: whether each must be understood, then its term, level and unit.
    (
        BANDED.age / 10,
        [(1, "age/10"), (1, "age ÷ 10"), (1, "age", "", "per 10 years"), (0, "age per 10 years")],
    ),
    ((BANDED.crp - 2.5) / 10, [(1, "(crp − 2.5)/10"), (1, "(crp – 2.5) × 0.1")]),
    (np.log(BANDED.crp), [(1, "ln(crp)"), (1, "log(crp)", "", "mg/L"), (0, "crp", "", "log mg/L")]),
    (
        BANDED.sex == "male",
        [(1, "sex: male"), (1, "Sex = Male"), (1, "sex", "male"), (0, "sex (male)"), (0, "sex: m")],
    ),
    (BANDED["size"] == "20-50", [(1, "size: 20–50"), (1, "size", "20 – 50"), (0, "size: 20 - 50")]),
    (BANDED.age.between(60, 69), [(1, "60 ≤ age < 70"), (0, "age: 60–69"), (0, "age", "60-69")]),
    (
        BANDED.diabetes * BANDED.age / 10,
        [(1, "diabetes × age/10"), (0, "diabetes:age/10"), (0, "diabetes x age/10")],
    ),
    (BANDED.grade == 3, [(1, "grade: 3"), (1, "grade = 3"), (1, "grade", "3")]),
]


@pytest.mark.slow
@settings(max_examples=150)
@given(st.data())
def test_any_printed_equation_gives_the_right_risks_or_is_refused(tmp_path_factory, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    mark, minus = pick(".", ",", "·"), pick("-", "−", "– ", "−\u2009", "-\xa0")
    heading = pick("coefficient", "B", "β", "odds ratio", "OR (95% CI)")
    is_ratio = heading[0] in "oO"

    def printed(beta):
        text = f"{np.exp(beta) if is_ratio else beta:.12f}".replace("-", minus).replace(".", mark)
        return text + " (0.1–9.9)" * heading.endswith(")")

    rows, logit, is_clear = [["Constant", "", "", printed(-3)]], -3.0, True
    for number in data.draw(st.sets(st.integers(0, len(TERMS) - 1), min_size=1, max_size=4)):
        beta = data.draw(st.integers(-60, 60).filter(bool)) / 100
        clear, *cells = pick(*TERMS[number][1])
        rows.append([cells[0].replace(".", mark), *[*cells[1:], "", ""][:2], printed(beta)])
        logit += beta * TERMS[number][0]
        is_clear &= clear
    if data.draw(st.booleans()):
        rows.append(["age < 50", "", "", pick("ref", "Reference", "1 (ref)" if is_ratio else "0")])
    file = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    sheet = pd.DataFrame(rows, columns=["Variable", "Level", "Unit", heading]).assign(p="<0.001")
    sheet.to_csv(file, sep=pick(",", ";", "\t"), index=False)
    batch = BANDED[: pick(1, len(BANDED))]
    try:
        found = imblab.load(file).predict(batch)
    except InputError as error:
        assert not is_clear, error
        assert ", row " in str(error)
    else:
        assert_allclose(found, expit(logit[batch.index]), rtol=1e-9)


@pytest.mark.parametrize(
    ("sheet", "patients", "published"),
    [
        pytest.param(
            "Variable,Units,Coefficient\nAge,Years,0.0779\nEver smoker,Y/N,2.061\nDiameter,mm,0.112\n"
            "Intercept,,−8.404",
            {"age": [62], "ever smoker": ["N"], "diameter": [10]},
            ["0.079"],
            id="the VA model of lung nodules, for a never-smoker",
        ),
        pytest.param(
            "term,β\nConstant,−7.7631\nSAPS II,0.0737\nln(SAPS II + 1),0.9971",
            {"SAPS II": [18, 29, 40]},
            ["0.029", "0.10", "0.25"],
            id="SAPS II",
        ),
        pytest.param(
            "term,B\nConstant,-0.4499\nRTS,0.8085\nISS,-0.0835\nAge < 55,ref\nAge ≥ 55,-1.7430",
            {"rts": [7.8408, 6.9048], "iss": [9, 22], "age": [28, 68]},
            ["0.9942", "0.8253"],
            id="TRISS for blunt injury",
        ),
    ],
)
def test_published_models_give_their_worked_examples(tmp_path, sheet, patients, published):
    found = risks(tmp_path, sheet, pd.DataFrame(patients))
    assert [
        f"{risk:.{len(text) - 2}f}" for risk, text in zip(found, published, strict=True)
    ] == published
