"""Delimited text in any common encoding and dialect, as a frame of strings."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from imblab.errors import InputError
from imblab.files.header import MOST_NOTE_ROWS, header_position, is_note, without_notes
from imblab.files.hints import key_of
from imblab.files.limits import check_size

_SAMPLE_BYTES, _SAMPLE_ROWS = 1_000_000, 200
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
    data: bytes, source: str, needed: str | None, notices: list[str] | None = None
) -> tuple[pd.DataFrame, str]:
    """The cells of UTF-8 text, indexed by row number, and the delimiter.

    `needed` is the name of a column that it should have. Notes below the table are
    looked for only if there are `notices` to say so in.
    """
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = re.match(r'"?sep=(.)"?\r?\n', sample)
    delimiter = declared[1] if declared else _delimiter(sample, source, needed)
    if delimiter == " ":
        # Spaces line columns up, so a run of them is one delimiter, and none ends a line.
        data = re.sub(rb'("[^"\n]*")| +(?= |\r?$)|^ +', rb"\1", data, flags=re.MULTILINE)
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
    check_size(source, (data.count(b"\n") or data.count(b"\r")) - header - 1, len(names))
    frame = _parse(data, delimiter, len(names), header + 1, source, notices)
    frame.columns = pd.Index(names)
    return frame, delimiter


def as_utf8(raw: bytes, source: str) -> tuple[bytes, list[str]]:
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
            notices.append(f"The file is not UTF-8, and was read as {encoding}.")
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
    counts, naming = {}, []
    for delimiter in "\t;|, ":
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


def _parse(
    data: bytes, delimiter: str, width: int, skip: int, source: str, notices: list[str] | None
) -> pd.DataFrame:
    skipped: list[int] = []
    ragged: list[Any] = []

    def on_ragged(row: Any) -> str:
        if row.text.strip(f' \t"{delimiter}'):
            ragged.append(row)
            may_be_note = notices is not None and is_note(row.text.split(delimiter))
            if len(ragged) > MOST_NOTE_ROWS or not may_be_note:
                return "error"
        skipped.append(row.number)
        return "skip"

    def misfit() -> InputError:
        return InputError(
            f"{source}, row {ragged[0].number}: it has {ragged[0].actual_columns} cells, and the "
            f"header has {width}. Look for a stray delimiter or quote, or a note among the data."
        )

    if delimiter != " " and f'{delimiter} "'.encode() in data[:_SAMPLE_BYTES]:
        # Arrow takes a quote for text unless it follows the delimiter at once.
        data = re.sub(re.escape(delimiter.encode()) + rb' +"', f'{delimiter}"'.encode(), data)
    names = [str(column) for column in range(width)]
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
        raise misfit() from None
    frame = table.to_pandas()
    frame.index = np.setdiff1d(np.arange(len(frame) + len(skipped)) + skip + 1, skipped)
    # A quote that opens in the last column and never closes swallows the rest of the file.
    last = str(frame.iloc[-1, -1]) if len(frame) else ""
    if data.count(b'"') % 2 and last.endswith(("\n", "\r")):
        raise InputError(f"{source}, row {frame.index[-1]}: a quote is never closed. Close it.")
    if notices is None:
        return frame
    frame = without_notes(frame, notices)
    if ragged:
        below = frame[frame.index > ragged[0].number].fillna("")
        if any(cell.strip() for cell in below.to_numpy().flat) or "\n" in ragged[0].text.strip():
            raise misfit()
        notices.append(f"From row {ragged[0].number} on, the file has notes, which were left out.")
    return frame
