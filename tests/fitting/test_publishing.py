"""What gets passed on holds no patient's cell, no small count and no folder."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, only, warnings_of

import imblab
from imblab.notices import Kind
from imblab.study.config import load_study

FILES = DATA / "predictions"
NOTE = "ring ward 4 on 0123 456"


@pytest.fixture
def private(tmp_path):
    (tmp_path / "Ann Smith").mkdir()
    return shutil.copy(FILES / "private.csv", tmp_path / "Ann Smith")


def published(folder):
    files = [
        path for path in folder.iterdir() if path.suffix != ".pdf" and path.name != "columns.csv"
    ]
    return " ".join(path.read_text() for path in files)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("question", "options"),
    [
        ("fit", {"bootstrap": 0}),
        ("audit", {"repeats": 1}),
        ("plan", {"models": ["slr"], "corrections": ["none"]}),
    ],
)
def test_a_stray_cell_stays_on_the_terminal_and_in_the_sheet(question, options, private, tmp_path):
    ask = getattr(imblab, question)
    assert NOTE in str(ask(private, "died", out=tmp_path / "first", **options))
    sheet = shutil.copy(tmp_path / "first" / "columns.csv", tmp_path / "Ann Smith")
    assert NOTE in (tmp_path / "first" / "columns.csv").read_text()
    ask(private, columns=sheet, out=tmp_path / "second", **options)
    for folder in ("first", "second"):
        text = published(tmp_path / folder)
        assert "stray cell in row 2" in text and "0123 456" not in text and "Ann Smith" not in text


def test_a_study_logs_no_stray_cell(private):
    study = load_study({"cohorts": {"c": {"file": private, "outcome": "died"}}, "grid": {"n": 100}})
    passed_on = str(study.cohorts.as_json())
    assert "stray cell in row 2" in passed_on and NOTE not in passed_on


@pytest.mark.slow
def test_a_rare_levels_counts_are_masked_but_for_the_csv_file(private, tmp_path):
    model = imblab.fit(private, "died", bootstrap=0, out=tmp_path)
    assert only(Kind.LEVELS_IDENTIFY_PATIENTS, warnings_of(model)).columns == ("job",)
    for table, expected in (
        (pd.read_csv(tmp_path / "baseline.csv"), [1, 1, 0]),
        (imblab.load(tmp_path).baseline, [np.nan] * 3),
    ):
        np.testing.assert_array_equal(table.query("level == 'lighthouse keeper'").n, expected)
        assert table.query("level == 'office'").n.notna().all()
    for name in ("report.html", "baseline.md", "baseline.tex"):
        line = next(x for x in (tmp_path / name).read_text().splitlines() if "job: lighthouse" in x)
        assert line.count("masked") == 3


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 1e-9])
def test_a_tiny_unit_gets_its_odds_ratio_per_a_sensible_step(unit, tmp_path):
    frame = pd.read_csv(FILES / "small_unit.csv")
    tiny = imblab.fit(frame.assign(adc=frame.adc * unit), "died", bootstrap=0, out=tmp_path)
    row = tiny.coefficients.iloc[-1]
    rescaled = imblab.fit(frame.assign(adc=frame.adc * unit / row.step), "died", bootstrap=0)
    ratios = ["odds_ratio", "lower", "upper"]
    assert list(row[ratios]) == pytest.approx(list(rescaled.coefficients.iloc[-1][ratios]))
    assert 0.1 < row.odds_ratio < 10 and " per " in (tmp_path / "coefficients.md").read_text()
