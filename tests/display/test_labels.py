"""Tables and figures have a column's label, and CSV files its name."""

import pandas as pd
import pytest
from helpers import DATA, cohort, compile_latex, needs, run
from legibility import drawn_texts

import imblab
from imblab.display.printing import PrintedTable

CRP = "C-reactive protein (mg/L)"
LABELS = {"age": "Age (years)", "marker": "β2M (µg/L) ≥ 5 & <b>", "sex": "Sex at birth"}
FRAME = cohort(n=800).drop(columns="set")
SHEET = pd.DataFrame({"column": list(LABELS), "label": list(LABELS.values())})
OPTIONS = {"spline": ["age"], "interaction": ["marker:sex"], "subgroups": ["sex"], "bootstrap": 0}


def test_a_variables_label_in_spss_names_it(tmp_path):
    model = imblab.fit(DATA / "selection" / "labels.sav", "died", bootstrap=0, out=tmp_path)
    assert model.columns.set_index("column").label["crp"] == CRP
    for stem in ("odds_ratios", "baseline", "coefficients", "anova"):
        assert CRP in (tmp_path / f"{stem}.md").read_text(), stem
        assert "crp" in (text := (tmp_path / f"{stem}.csv").read_text()) and CRP not in text, stem


def test_a_stata_files_label_can_be_changed_or_emptied_in_the_sheet(tmp_path):
    file = tmp_path / "cohort.dta"
    FRAME.to_stata(file, write_index=False, variable_labels={"age": "Alter", "sex": "Geschlecht"})
    sheet = imblab.fit(file, "died", bootstrap=0).columns.set_index("column")
    assert list(sheet.label[["age", "marker", "sex"]]) == ["Alter", "", "Geschlecht"]
    sheet.loc[["age", "marker"], "label"] = ["", "Marker level"]
    imblab.fit(file, "died", columns=sheet.reset_index(), bootstrap=0, out=tmp_path / "out")
    table = (tmp_path / "out" / "odds_ratios.md").read_text()
    assert [name in table for name in ("Alter", "Marker level", "Geschlecht")] == [
        False,
        True,
        True,
    ]


@pytest.fixture(scope="module")
def labelled():
    return imblab.fit(FRAME, "died", columns=SHEET, **OPTIONS)


def test_labels_change_no_number_and_no_frame(labelled):
    plain = imblab.fit(FRAME, "died", **OPTIONS)
    for name in ("coefficients", "odds_ratios", "anova", "baseline", "subgroups", "expected"):
        pd.testing.assert_frame_equal(getattr(labelled, name), getattr(plain, name))
    pd.testing.assert_series_equal(labelled.predict(FRAME), plain.predict(FRAME))


@pytest.mark.parametrize(
    ("kind", "column"),
    [
        ("odds_ratios", "marker"),
        ("splines", "age"),
        ("interactions", "marker"),
        ("subgroups", "sex"),
    ],
)
def test_figures_have_the_labels(labelled, kind, column):
    texts = [text.get_text() for text in drawn_texts(labelled.plot(kind))]
    assert any(LABELS[column] in text for text in texts), texts


def test_a_stored_model_keeps_its_labels_for_a_validation(labelled, tmp_path):
    labelled.write(tmp_path / "model")
    file = tmp_path / "model" / "model.json"
    imblab.evaluate(FRAME, outcome="died", model=file, subgroups=["sex"], out=tmp_path / "check")
    page = (tmp_path / "check" / "report.html").read_text()
    assert "By Sex at birth" in page and "Age (years)" in page
    assert "≥ 5 &amp; &lt;b&gt;" in page and "& <b>" not in page
    assert "Age (years)" not in (tmp_path / "check" / "case_mix.csv").read_text()


def test_two_columns_with_one_label_are_told_apart(tmp_path):
    sheet = pd.DataFrame({"column": ["age", "marker"], "label": ["Score", "Score"]})
    imblab.fit(FRAME, "died", columns=sheet, bootstrap=0, out=tmp_path)
    table = (tmp_path / "odds_ratios.md").read_text()
    assert "Score (age)" in table and "Score (marker)" in table


@pytest.mark.slow
@needs("pdflatex")
@needs("pdftotext")
def test_a_greek_name_is_printed_by_latex(tmp_path):
    imblab.fit(DATA / "selection" / "greek.csv", "died", bootstrap=0, out=tmp_path)
    assert "Missing character" not in compile_latex(tmp_path / "odds_ratios.tex", tmp_path)
    assert "β2M (µg/L)" in run(tmp_path, "pdftotext", "odds_ratios.pdf", "-").replace("μ", "µ")


@pytest.mark.slow
@needs("pdflatex")
def test_latex_has_every_greek_letter_and_usual_sign(tmp_path):
    greek = [chr(code) for code in (*range(ord("α"), ord("ω") + 1), *range(ord("Α"), ord("Ω") + 1))]
    signs = [*"µ°≥≤±×·‰²³⁹₂½€→∆≈≠–—−‘’“”éñßøłČ", "℃", "10⁻³"]
    rows = [[f"x {one} y"] for one in greek + signs if one != "\u03a2"]
    file = tmp_path / "signs.tex"
    file.write_text(
        PrintedTable("Signs", "All of them.", ["Name"], rows).texts("signs")["signs.tex"]
    )
    assert "U+" not in file.read_text()
    assert "Missing character" not in compile_latex(file, tmp_path)
