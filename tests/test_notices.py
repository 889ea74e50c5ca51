"""What is private in a notice stays out of its published form, whatever the words around it."""

import numpy as np
import pytest
from helpers import cohort, notices_of, only, warnings_of
from hypothesis import given
from hypothesis import strategies as st

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.notices import Kind, Notice, Private, Text

FRAME = cohort().drop(columns="set")


@given(st.text(), st.text(), st.text(), st.text())
def test_a_text_shows_its_private_part_and_publishes_its_stand_in(before, secret, stand_in, after):
    text = Text(before, Text(Private(secret, stand_in)), after)
    assert text.shown == before + secret + after
    assert str(text) == f"{text}" == before + stand_in + after
    assert Notice(Kind.UNUSABLE, text).after("model: ").shown == f"model: {text.shown}"


def test_no_representation_of_a_notice_has_what_is_private():
    notice = Notice(Kind.UNUSABLE, Text(Private("Mrs Okafor")))
    assert "Okafor" not in repr(notice) + str(notice) + f"{[notice]}"


@pytest.mark.parametrize(
    "cell", ["ring Okafor", 'Okafor" in row 1, is "x', "Okafor\nat home", "{Okafor}"]
)
def test_a_stray_cell_is_private_in_the_warning_the_notice_and_the_sheet(cell):
    frame = FRAME.assign(age=FRAME.age.astype(str).mask(np.arange(400) == 13, cell))
    first = read_cohort(frame, Options.given("died"))
    again = read_cohort(frame, Options.given(columns=first.columns))
    for found in (first, again):
        warning = only(Kind.UNUSABLE, warnings_of(found))
        texts = [
            warning.text,
            only(Kind.COLUMN_LEFT_OUT, notices_of(found)).text,
            found.remarks.doubts["age"].text,
        ]
        assert all("Okafor" in text.shown and "row 14" in str(text) for text in texts)
        assert not any("Okafor" in str(text) for text in (*texts, *warning.shorter))


def test_a_stored_sheets_stray_cell_stays_private_after_the_file_is_corrected():
    frame = FRAME.assign(age=FRAME.age.astype(str).mask(np.arange(400) == 13, "ring Okafor"))
    sheet = read_cohort(frame, Options.given("died")).columns
    doubt = read_cohort(FRAME, Options.given(columns=sheet)).remarks.doubts["age"].text
    assert ("Okafor" in doubt.shown, "Okafor" in str(doubt)) == (True, False)


def test_a_column_that_predictors_left_out_is_still_unlisted_when_its_sheet_comes_back():
    first = read_cohort(FRAME, Options.given("died", predictors=["age"], exclude=["sex"]))
    for found in (first, read_cohort(FRAME, Options.given(columns=first.columns))):
        doubts = found.remarks.doubts
        assert [name for name, doubt in doubts.items() if doubt.is_unlisted] == ["marker"]


def test_a_published_command_names_no_folder(tmp_path):
    folder = tmp_path / "ward 7"
    folder.mkdir()
    FRAME.to_csv(folder / "cohort.csv", index=False)
    read_cohort(FRAME, Options.given("died")).columns.to_csv(folder / "sheet.csv", index=False)
    found = read_cohort(folder / "cohort.csv", Options.given(columns=folder / "sheet.csv"))
    command = found.command("fit", "model", found.options)
    assert command.shown.count(str(folder)) == 2
    assert str(command) == "imblab fit cohort.csv --columns=sheet.csv --out model"
