"""Delimited text in any common encoding and dialect, as a frame of strings."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from imblab.errors import InputError
from imblab.files.header import MOST_NOTE_ROWS, header_position, is_note, without_notes
from imblab.files.hints import Hints, key_of
from imblab.files.limits import check_size
from imblab.notices import Kind, Notice

_SAMPLE_BYTES = 1_000_000
_SAMPLE_ROWS = 200
_DELIMITERS = "\t;|, "
_NO_DELIMITER = "\x1f"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949)
]


def read_delimited(
    data: bytes, source: str, needed: str | None, notices: list[Notice] | None = None
) -> tuple[pd.DataFrame, str]:
    """The cells of UTF-8 text, indexed by row number, and the delimiter.

    `needed` is the name of a column that it should have. Notes below the table are
    looked for only if there are `notices` to say so in.
    """
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = re.match(r'"?sep=(.)"?\r?\n', sample)
    delimiter = declared[1] if declared else _delimiter(sample, source, needed)
    data = _single_spaced(data) if delimiter == " " else data
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    rows = _split(sample, delimiter, source)
    if declared:
        rows[0] = []
    # A sentence with commas can be wider than the table.
    usual = Counter(len(row) for row in reversed(rows) if any(map(str.strip, row))).most_common(1)
    widest = usual[0][0] + 1 if usual and usual[0][1] > 2 and usual[0][0] > 1 else len(sample)
    header = header_position(
        [[] if len(row) > widest and is_note(row) else row for row in rows], source
    )
    body = [row for row in rows[header + 1 :] if any(map(str.strip, row))]
    while len(body) > 1 and len(body[-1]) != len(body[0]) and is_note(body[-1]):
        body.pop()
    names = _widened(rows[header], body)

    def may_be_note(ragged: list[Any]) -> bool:
        few = notices is not None and len(ragged) <= MOST_NOTE_ROWS
        return few and is_note(ragged[-1].text.split(delimiter))

    frame, ragged = _parse(data, delimiter, names, header + 1, source, may_be_note)
    if notices is not None:
        frame = without_notes(frame, notices, needed)
    if ragged and notices is not None:
        below = frame[frame.index > ragged[0].number].fillna("")
        if any(cell.strip() for cell in below.to_numpy().flat) or "\n" in ragged[0].text.strip():
            raise _misfit(source, ragged[0])
        first = ragged[0].number
        text = f"From row {first} on, the file has notes, which were left out."
        notices.append(Notice(Kind.NOTES_LEFT_OUT, text, figures={"row": first}))
    return frame, delimiter


def read_by_names(
    data: bytes, source: str, hints: Hints
) -> tuple[pd.DataFrame, str, dict[int, int]]:
    """The cells below the row that has most of the known names, and the delimiter that parts those.

    A row with too many cells is refused. Last come the rows with too few, each with its count.
    """
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    headers = []
    for delimiter in (*_DELIMITERS, *re.findall(r'\A"?sep=(.)', sample)):
        with suppress(InputError):
            for number, row in enumerate(_split(sample, delimiter, source)):
                rank = hints.found_in(row), delimiter != " ", any(row), -number, len(row)
                headers.append((rank, delimiter, number))
    if not any(rank[2] for rank, _, _ in headers):
        raise InputError(f"{source} is empty, or a quote near its top is never closed.")
    _, delimiter, header = max(headers, key=lambda one: one[0])
    data = _single_spaced(data) if delimiter == " " else data
    names = _split(data[:_SAMPLE_BYTES].decode(errors="ignore"), delimiter, source)[header]
    # In a single column, a comma is part of the cell.
    delimiter = delimiter if len(names) > 1 else _NO_DELIMITER
    frame, ragged = _parse(
        data,
        delimiter,
        names,
        header + 1,
        source,
        lambda rows: rows[-1].actual_columns < len(names),
    )
    if ragged:
        cells = list(csv.reader((row.text for row in ragged), delimiter=delimiter))
        padded = [(row + [""] * len(names))[: len(names)] for row in cells]
        short = pd.DataFrame(padded, [row.number for row in ragged], names, "str")
        frame = pd.concat([frame, short]).sort_index()
    named = max(place for place, name in enumerate(names, 1) if name.strip() or place == 1)
    return (
        frame,
        delimiter,
        {r.number: r.actual_columns for r in ragged if r.actual_columns < named},
    )


def _single_spaced(data: bytes) -> bytes:
    """Spaces line columns up, so a run of them is one delimiter, and none ends a line."""
    return re.sub(rb'("[^"\n]*")| +(?= |\r?$)|^ +', rb"\1", data, flags=re.MULTILINE)


def as_utf8(raw: bytes, source: str) -> tuple[bytes, list[Notice]]:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    start = raw[:2000].rstrip(b"\0")
    if not encoding and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    unknown = InputError(f"{source} is not a table in a known format. Save it as CSV (UTF-8).")
    if not encoding and b"\0" in start and re.search(rb"[\1-\x08\x0e-\x19]", start):
        raise unknown
    notices = []
    try:
        if not encoding and not raw.isascii() and not _is_utf8(raw):
            _refuse_mixed_encodings(raw, source)
            encoding = _code_page(raw)
            notices.append(encoding_guessed(encoding))
        data = raw.decode(encoding).encode() if encoding else raw
    except UnicodeError:
        raise unknown from None
    # Old DOS programs end a file with Ctrl-Z, and some others fill its last block with NUL.
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0").removesuffix(b"\x1a")
    if b"\0" in data:
        row = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(
            f"{source}, row {row}: it holds a NUL byte, which text does not. The file may be "
            "damaged, so export it again."
        )
    return data, notices


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeError:
        return False
    return True


def _refuse_mixed_encodings(raw: bytes, source: str) -> None:
    text = raw.decode(errors="replace")
    if len(text) - len(text.encode("ascii", errors="ignore")) > 3 * text.count("\ufffd"):
        row = text.count("\n", 0, text.index("\ufffd")) + 1
        raise InputError(f"{source}, row {row}: a byte is not UTF-8, unlike the rest. Retype it.")


def _code_page(raw: bytes) -> str:
    """Western European, unless whole words lie outside ASCII. Detectors misjudge lone accents."""
    from charset_normalizer import from_bytes

    words = b" ".join(
        m[0] for m in islice(re.finditer(rb"[\w\x80-\xff]*[\x80-\xff]\w*", raw), 2000)
    )
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\w[\xb3\xb9]\w", words):
        return "cp1252"
    best = from_bytes(words, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _split(sample: str, delimiter: str, source: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(sample, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = list(islice(reader, _SAMPLE_ROWS))
    except csv.Error:
        raise InputError(f"{source}: a quote near the top is never closed. Close it.") from None
    return rows[:-1] if len(sample) > _SAMPLE_BYTES / 2 and 2 < len(rows) < _SAMPLE_ROWS else rows


def _delimiter(sample: str, source: str, needed: str | None) -> str:
    """The one that cuts most rows alike, of those that set the `needed` name apart if any do.

    A comma comes late, as it may be a decimal mark. Spaces, which R's write.table uses, are the last
    resort, as any text has them.
    """
    counts = {}
    naming = []
    for delimiter in _DELIMITERS:
        with suppress(InputError):
            rows = [row for row in _split(sample, delimiter, source) if len(row) > 1]
            counts[delimiter] = max(Counter(map(len, rows)).values(), default=0)
            if needed and any(key_of(needed) in map(key_of, row) for row in rows[:10]):
                naming.append(delimiter)
    usual = [
        delimiter
        for delimiter, count in counts.items()
        if delimiter != " " and 2 * count > counts.get(" ", 0)
    ]
    usual = (
        [delimiter for delimiter in naming if delimiter != " "] or usual or naming or list(counts)
    )
    counts = {delimiter: counts[delimiter] for delimiter in usual}
    best = max(counts.values(), default=0)
    return next((d for d, count in counts.items() if count and count >= 0.8 * best), ",")


def _widened(names: list[str], rows: list[list[str]]) -> list[str]:
    if rows and all(len(row) == len(names) + 1 for row in rows):
        # Either each row ends in a delimiter, or R wrote row names without a name over them.
        return ["", *names] if any(row[-1].strip() for row in rows) else [*names, ""]
    if rows and not names[-1].strip() and all(len(row) == len(names) - 1 for row in rows):
        return names[:-1]
    return names


def _misfit(source: str, row: Any) -> InputError:
    return InputError(
        f"{source}, row {row.number}: it has {row.actual_columns} cells, and the header has "
        f"{row.expected_columns}. Look for a stray delimiter or quote, or a note among the data."
    )


def _parse(
    data: bytes,
    delimiter: str,
    header: list[str],
    skip: int,
    source: str,
    tolerated: Callable[[list[Any]], bool],
) -> tuple[pd.DataFrame, list[Any]]:
    """The rows that fit the header, and the others, for as long as those are `tolerated`."""
    check_size(source, (data.count(b"\n") or data.count(b"\r")) - skip, len(header))
    skipped: list[int] = []
    ragged: list[Any] = []

    def on_ragged(row: Any) -> str:
        if row.text.strip(f' \t"{delimiter}'):
            ragged.append(row)
            if not tolerated(ragged):
                return "error"
        skipped.append(row.number)
        return "skip"

    if delimiter != " " and f'{delimiter} "'.encode() in data[:_SAMPLE_BYTES]:
        # Arrow takes a quote for text unless it follows the delimiter at once.
        data = re.sub(re.escape(delimiter.encode()) + rb' +"', f'{delimiter}"'.encode(), data)
    names = [str(column) for column in range(len(header))]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
            arrow_csv.ReadOptions(
                column_names=names, skip_rows_after_names=skip, use_threads=False, block_size=2**24
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter,
                newlines_in_values=True,
                ignore_empty_lines=False,
                invalid_row_handler=on_ragged,
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid as error:
        if not ragged:
            raise InputError(f"{source} cannot be read as a table: {error}.") from None
        raise _misfit(source, ragged[-1]) from None
    frame = table.to_pandas()
    frame.index = np.setdiff1d(np.arange(len(frame) + len(skipped)) + skip + 1, skipped)
    # A quote that opens in the last column and never closes swallows the rest of the file.
    last = str(frame.iloc[-1, -1]) if len(frame) else ""
    if data.count(b'"') % 2 and last.endswith(("\n", "\r")):
        raise InputError(f"{source}, row {frame.index[-1]}: a quote is never closed. Close it.")
    return frame.set_axis(header, axis=1), ragged


def encoding_guessed(encoding: str) -> Notice:
    return Notice(Kind.ENCODING_GUESSED, f"The file is not UTF-8, and was read as {encoding}.")
