"""A file as people really save it gives what a clean one gives, or a message."""

import re

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imblab import InputError
from imblab.files import limits
from imblab.files.hints import Hints
from imblab.files.reading import read_table, table_from

FRAME = pd.DataFrame(
    {
        "age": [61.0, 47, np.nan, 80],
        "level": [1.25, -0.5, 3.125, 1250.5],
        "town": ["Liège", "Köln, Deutz", "Liège", np.nan],
        "died": [0.0, 1, 0, 1],
    }
)
CSV = FRAME.to_csv(index=False)
EUROPEAN = FRAME.to_csv(index=False, sep=";", decimal=",")
SAVED = {
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
    "utf-16 without a mark": CSV.encode("utf-16-be"),
    "windows": CSV.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CSV.replace("\n", "\r").encode(),
    "decimal commas": EUROPEAN.encode(),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=",").encode(),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "title": f"Our cohort, 2020\n\n{CSV}".encode(),
    "padded title": f"Our cohort;;;\nExported;2020;;\n;;;\n{EUROPEAN};;;\n".encode(),
    "empty rows": CSV.replace("\n", "\n\n  \n").encode(),
    "stray spaces": EUROPEAN.replace(";", " ; ").encode(),
    "space before a quote": CSV.replace(',"', ', "').encode(),
    "NA": FRAME.to_csv(index=False, na_rep="NA").encode(),
    "dot": FRAME.to_csv(index=False, na_rep=".").encode(),
    "trailing delimiter": EUROPEAN.replace("\n", ";\n").encode(),
    "thousands": CSV.replace("1250.5", '"1,250.5"').encode(),
    "wide digits": CSV.replace("47", "４７").replace("-0.5", "−0.5").encode(),
    "no last line end": CSV.rstrip().encode(),
}
WRITERS = {
    "xlsx": lambda path: FRAME.to_excel(path, index=False, startrow=2, startcol=1),
    "parquet": FRAME.to_parquet,
    "dta": lambda path: pyreadstat.write_dta(FRAME, str(path)),
    "sav": lambda path: pyreadstat.write_sav(FRAME, str(path)),
    "xpt": lambda path: pyreadstat.write_xport(FRAME, str(path)),
}


def read(tmp_path, content):
    (tmp_path / "f.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(tmp_path / "f.csv")


@pytest.mark.parametrize("way", SAVED)
def test_text_files_give_the_same_table(way, tmp_path):
    pd.testing.assert_frame_equal(read(tmp_path, SAVED[way]).frame.reset_index(drop=True), FRAME)


@pytest.mark.parametrize("suffix", WRITERS)
def test_other_formats_give_the_same_table(suffix, tmp_path):
    WRITERS[suffix](tmp_path / f"f.{suffix}")
    pd.testing.assert_frame_equal(
        read_table(tmp_path / f"f.{suffix}").frame.reset_index(drop=True), FRAME
    )
    (tmp_path / f"cut.{suffix}").write_bytes((tmp_path / f"f.{suffix}").read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read"):
        read_table(tmp_path / f"cut.{suffix}")


def test_a_file_in_a_cyrillic_code_page_is_read(tmp_path):
    text = "возраст;пол\n61;женщина\n47;мужчина\n"
    assert list(read(tmp_path, text.encode("cp1251")).frame) == ["возраст", "пол"]


def test_row_names_as_r_writes_them(tmp_path):
    table = read(tmp_path, '"a"\t"b"\t"c"\n"1"\t5\t6\t7\n"2"\t8\t9\t1\n')
    assert table.frame.a.tolist() == [5, 8]
    assert table.unnamed == ["column 1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("\n \n", "is empty"),
        ("a,b\n", "no rows"),
        ("a,b,A \n1,2,3\n", 'two columns named "A"'),
        ("1,2\n3,4\n", "Add a header"),
        ("a,b\n1,2\n\n3,4,5\n6,7\n", "row 4: it has 3 cells"),
        ('a,b\n1,2\n3,"x\n4,5\n', "row 3: a quote is never closed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a table"),
        ("T\na,b\n1,2\n\n \n4O,3\n5,6\n", 'row 6: "a" is "4O", which is not a number'),
        ('a,b\n"1,250",2\n"2,500",3\n', "decimals or thousands"),
        ("a;b\n1.250;2,5\n2.500;3,5\n", "decimals or thousands"),
        ("a;b\n1,5;2\n2.5;3\n3,5;1\n", 'row 3: "a" is "2.5"'),
        ("a,b\n1,é\n2,éé\n3,é\n4,".encode() + b"\xe9\n", "row 5: a byte is not UTF-8"),
        ("a,b\n1,2\ninf,3\n", 'row 3: "a" is "inf"'),
    ],
)
def test_a_bad_file_gets_a_message(content, message, tmp_path):
    with pytest.raises(InputError, match=re.escape(message)):
        read(tmp_path, content).numbers("a")


def test_a_file_beyond_the_limit_is_refused(tmp_path):
    with pytest.raises(InputError, match="the limit is 2,000,000"):
        read(tmp_path, "a,b\n" + "1,2\n" * (limits.MOST_ROWS + 1))


@given(
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=9),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
)
def test_numbers_survive_any_dialect(tmp_path_factory, values, dialect):
    frame = pd.DataFrame({"a": values, "b": 0.5})
    text = frame.to_csv(index=False, sep=dialect[0], decimal=dialect[1])
    assert read(tmp_path_factory.mktemp("dialect"), text).frame.a.tolist() == values


def test_a_callers_frame_is_left_alone():
    frame = FRAME.copy()
    table_from(frame, None, Hints())
    pd.testing.assert_frame_equal(frame, FRAME)


@pytest.mark.parametrize("suffix", ["gz", "zip", "bz2", "xz"])
def test_compressed_files_and_their_unpacked_size(suffix, tmp_path, monkeypatch):
    path = tmp_path / f"f.csv.{suffix}"
    FRAME.to_csv(path, index=False)
    pd.testing.assert_frame_equal(read_table(path).frame.reset_index(drop=True), FRAME)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match="cannot be read"):
        read_table(path)
    pd.DataFrame({"a": ["x" * 99] * 20_000}).to_csv(path)
    monkeypatch.setattr(limits, "MOST_MEGABYTES", 1)
    with pytest.raises(InputError, match="unpacked, is larger than the limit"):
        read_table(path)


@pytest.mark.parametrize(
    "text",
    [
        f"{CSV}\nSource: the registry\nAsk us, if in doubt\n",
        f"{CSV}Total,188,,2\n",
        f"{CSV},,,\n,see the codebook,,\n",
        f"Lots,of,,notes\nOne, two, three, four, five, six, seven, eight, nine\n{CSV}* estimated\n",
        f"Made by,our unit,in,March\n\n{CSV}",
    ],
)
def test_notes_above_and_below_the_table(text, tmp_path):
    pd.testing.assert_frame_equal(read(tmp_path, text).frame.reset_index(drop=True), FRAME)


@pytest.mark.parametrize("last", ["4O,1,Liège,1", ",,Liège,", "70,,,", "70,2,Gent,0"])
def test_an_odd_last_row_of_data_is_no_note(last, tmp_path):
    assert len(read(tmp_path, f"{CSV}{last}\n").frame) == 5


def test_a_note_among_the_data_or_a_cut_row_is_an_error(tmp_path):
    for text in (CSV.replace("\n47", "\nSecond ward\n47"), f"{CSV}70,2"):
        with pytest.raises(InputError, match="cells, and the header has 4"):
            read(tmp_path, text)


def test_a_workbooks_hidden_sheets_and_error_cells_are_not_taken_for_data(tmp_path):
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        FRAME[["town"]].to_excel(book, sheet_name="lists")
        FRAME.to_excel(book, sheet_name="data", index=False)
        book.book["lists"].sheet_state, book.book.active = "hidden", 1
        book.book["data"]["B3"], book.book["data"]["A2"] = "#DIV/0!", "#N/A"
    table = read_table(tmp_path / "f.xlsx")
    assert table.frame.age.count() == 2
    with pytest.raises(InputError, match='row 3: "level" is "#DIV/0!"'):
        table.refuse_errors("level")


def test_spss_dates_and_times_are_read_as_dates_and_durations(tmp_path):
    frame = pd.DataFrame({"day": [13_630_723_200.0, 6.3e12], "clock": [43_870.0, np.nan]})
    pyreadstat.write_sav(
        frame, str(tmp_path / "f.sav"), variable_format={"day": "DATETIME20", "clock": "TIME8"}
    )
    assert list(read_table(tmp_path / "f.sav").frame.iloc[0]) == [
        pd.Timestamp("2014-09-22"),
        pd.Timedelta("12:11:10"),
    ]


def test_transport_files_in_a_windows_code_page(tmp_path):
    path = tmp_path / "f.xpt"
    pyreadstat.write_xport(pd.DataFrame({"town": ["LiQge"]}), str(path), column_labels=["QQ"])
    path.write_bytes(path.read_bytes().replace(b"LiQge", b"Li\xe8ge").replace(b"QQ", b"\xb5g"))
    assert list(read_table(path).frame.town) == ["Liège"]


def test_a_named_parquet_index_is_a_column(tmp_path):
    FRAME.set_index("age").to_parquet(tmp_path / "f.parquet")
    pd.testing.assert_frame_equal(
        read_table(tmp_path / "f.parquet").frame.reset_index(drop=True), FRAME
    )
