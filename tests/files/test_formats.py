"""R's files, ARFF, archives and pipes give what a CSV file gives, and a refusal names its cause."""

import gzip
import os
import tarfile
from threading import Thread

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from helpers import in_r, only

from imblab import InputError
from imblab.files import limits
from imblab.files.hints import Hints
from imblab.files.reading import read_table, table_from
from imblab.notices import Kind

FRAME = pd.DataFrame(
    {
        "age": [61.0, 47, np.nan, 80],
        "town": ["Liège", "Köln, Deutz", "Liège", np.nan],
        "died": [0.0, 1, 0, 1],
    }
)
CSV = FRAME.to_csv(index=False)
IN_R = (
    'd <- data.frame(age = c(61L, 47L, NA, 80L), town = c("Li\\u00e8ge", "K\\u00f6ln, Deutz", '
    '"Li\\u00e8ge", NA), died = c(0, 1, 0, 1));'
)


def assert_is_the_frame(table):
    pd.testing.assert_frame_equal(table.frame.reset_index(drop=True), FRAME)


def read(tmp_path, content, **hints):
    (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(tmp_path / "f", hints=Hints(**hints))


@pytest.mark.slow
@pytest.mark.parametrize(
    "saving",
    [
        "saveRDS(d, a)",
        "saveRDS(d, a, compress = FALSE, version = 2)",
        "saveRDS(d, a, ascii = TRUE)",
        'class(d) <- c("tbl_df", "tbl", "data.frame"); d$town <- factor(d$town); saveRDS(d, a)',
        'd <- as.list(d); d$town <- setNames(ordered(d$town), 1:4); class(d) <- "data.frame"; saveRDS(d, a)',
        'save(d, file = a, compress = "xz")',
        'b <- data.frame(x = 1:3); k <- 3; save(b, k, d, file = a, compress = "bzip2")',
    ],
)
def test_files_that_r_wrote_are_read(saving, tmp_path):
    in_r(IN_R + saving, tmp_path / "f")
    assert_is_the_frame(read_table(tmp_path / "f", hints=Hints("died")))


@pytest.mark.slow
def test_dates_labels_and_odd_columns_from_r(tmp_path):
    in_r(
        'd <- data.frame(day = as.Date(c("2020-02-29", NA)), yes = c(TRUE, NA), n = 1:2);'
        'd$at <- as.POSIXct("2020-02-29 12:00", tz = "UTC"); d$wait <- as.difftime(c(12, 36), '
        'units = "hours"); d$many <- list(1:2, "a"); d$z <- scale(c(1, 3), scale = FALSE);'
        'd$sex <- structure(c(2, 1), labels = c(m = 1, f = 2), class = "haven_labelled");'
        "saveRDS(d, a[1]); saveRDS(1:3, a[2])",
        *(tmp_path / name for name in "fg"),
    )
    table = read_table(tmp_path / "f")
    first, second = (row.to_dict() for _, row in table.frame.iterrows())
    assert (first["day"], first["at"]) == tuple(
        map(pd.Timestamp, ["2020-02-29", "2020-02-29 12:00"])
    )
    assert pd.isna([second["day"], second["yes"], first["many"]]).all()
    assert (list(table.numbers("wait")), list(table.frame.z)) == ([0.5, 1.5], [-1, 1])
    assert table.labels == {"sex": {1: "m", 2: "f"}}
    with pytest.raises(InputError, match="holds no data frame"):
        read_table(tmp_path / "g")


ARFF = """% A comment
  that runs on
@RELATION 'our cohort'
@attribute age real\x20
@attribute 'town'\t{ Liège, 'Köln, Deutz'}\x20
@ATTRIBUTE died integer

@data
61,Liège,0
% Another
47, 'Köln, Deutz', 1
?,"Liège",0
80,?,1
"""


def test_an_arff_file_is_read(tmp_path):
    assert_is_the_frame(read(tmp_path, ARFF))
    assert_is_the_frame(read(tmp_path, ARFF.replace("\n", "\r\n").encode("cp1252")))
    assert read(tmp_path, ARFF.replace("80,?", "80, La Louvière ")).frame.town[4] == "La Louvière"
    with pytest.raises(InputError, match=r"not valid ARFF.*line 13"):
        read(tmp_path, ARFF.replace("80,?,1", "80,1"))


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:xz"])
def test_a_table_in_a_tar_archive_is_read(mode, tmp_path):
    for name, content in {"c.csv": CSV, "README": "Words", "._c.csv": "\0"}.items():
        (tmp_path / name).write_text(content)
    with tarfile.open(tmp_path / "f", mode) as archive:
        for name in ("README", "._c.csv", "c.csv"):
            archive.add(tmp_path / name, f"./data/{name}")
    assert_is_the_frame(read_table(tmp_path / "f"))


@pytest.mark.parametrize("kind", ["text", "gzip", "dta", "sav", "xport"])
def test_a_pipe_has_no_name_to_tell_its_format(kind, tmp_path):
    content = gzip.compress(CSV.encode()) if kind == "gzip" else CSV.encode()
    if kind not in ("text", "gzip"):
        getattr(pyreadstat, f"write_{kind}")(FRAME, str(tmp_path / "f"))
        content = (tmp_path / "f").read_bytes()
    os.mkfifo(tmp_path / "pipe")
    Thread(target=(tmp_path / "pipe").write_bytes, args=[content], daemon=True).start()
    assert_is_the_frame(read_table(tmp_path / "pipe"))


@pytest.mark.parametrize("units", ["years,,0/1", "(a),name,\ncontinuous,discrete,class"])
def test_rows_of_units_under_the_header(units, tmp_path):
    table = read(tmp_path, CSV.replace("\n", f"\n{units}\n", 1))
    assert_is_the_frame(table)
    assert only(Kind.UNITS_LEFT_OUT, table.notices).figures == {"first_row": 2}


def test_a_first_patient_without_numbers_is_no_row_of_units(tmp_path):
    assert len(read(tmp_path, CSV.replace("\n", "\nunknown,Liège,\n", 1)).frame) == 5


def test_the_sheet_with_the_outcome_is_read(tmp_path, monkeypatch):
    path = tmp_path / "f.xlsx"
    with pd.ExcelWriter(path) as book:
        codebook = pd.DataFrame({"name": list(FRAME), "meaning": ["Years", "Home", "By day 30"]})
        codebook.to_excel(book, sheet_name="notes", index=False)
        FRAME.to_excel(book, sheet_name="data", index=False)
    assert_is_the_frame(read_table(path, hints=Hints("died")))
    with pytest.raises(InputError, match=r'sheets \(notes, data\) has a column "dead"'):
        read_table(path, hints=Hints("dead"))
    monkeypatch.setattr(limits, "MOST_SPREADSHEET_MEGABYTES", 1.5 * path.stat().st_size / 1e6)
    with pytest.raises(InputError, match="unpacked, is larger than the limit"):
        read_table(path)


def test_columns_that_spaces_part_are_read(tmp_path):
    assert_is_the_frame(read(tmp_path, FRAME.to_csv(index=False, sep=" ", na_rep="NA")))
    lined_up = FRAME.replace("Köln, Deutz", '"Köln, Deutz"').to_string(index=False)
    assert_is_the_frame(read(tmp_path, lined_up.replace("\n", " \r\n")))


def test_a_file_with_nul_bytes_is_read_or_refused(tmp_path):
    assert_is_the_frame(read(tmp_path, CSV + "\0" * 500))
    with pytest.raises(InputError, match="row 3: it holds a NUL byte"):
        read(tmp_path, CSV.replace("47", "4\0007"))


def test_a_lone_question_mark_is_missing(tmp_path):
    assert_is_the_frame(read(tmp_path, FRAME.to_csv(index=False, na_rep="?")))


@pytest.mark.parametrize("first", [10**15 + 1, 10**18 + 1, 10**24 + 1])
def test_long_identifiers_keep_their_digits(first, tmp_path):
    frame = pd.DataFrame({"id": [first, first + 1], "died": [0, 1]})
    for table in (table_from(frame, None, Hints()), read(tmp_path, frame.to_csv(index=False))):
        assert list(table.frame.id) == [str(first), str(first + 1)]


@pytest.mark.parametrize(
    ("given", "left"),
    [("a=b=9", [1, 2]), ("a=9", [2, 1]), ("9", [1, 1]), ("<=9", [2, 2]), ("A=B=9", [1, 2])],
)
def test_the_names_decide_where_a_limited_missing_value_starts(given, left, tmp_path):
    assert list(read(tmp_path, "a=b,a\n9,1\n1,9\n", missing=[(None, given)]).frame.count()) == left
