"""Find the table among the titles and notes above and below it."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from imblab.errors import InputError
from imblab.files.cells import MISSING
from imblab.files.hints import key_of
from imblab.notices import Kind, Notice

MOST_NOTE_ROWS = 200
_MOST_UNIT_ROWS = 3
_FEWEST_ROWS_BELOW = 3
_SAMPLE_ROWS = 100
_NUMERIC = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")
_TOTAL = re.compile(r"(grand )?(total|sum|mean|average|median)s?:?", re.IGNORECASE)


def header_position(rows: Sequence[Sequence[str]], source: str) -> int:
    """The fullest row of text above the first full row that holds a number."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise InputError(f"{source} is empty.")
    numbers = [_numbers_in(row) for row in rows]
    wide = [i for i, count in enumerate(filled) if count > max(filled) / 2]
    first_data = next((i for i in wide if numbers[i] and filled[i] >= 0.8 * max(filled)), len(rows))
    # Some names may be numbers, such as years.
    candidates = [i for i in wide if i < first_data] or [wide[0]]
    best = max(filled[i] for i in candidates)
    full = [
        i
        for i in candidates
        if filled[i] == best or (filled[i] == best - 1 > 2 and _lacks_one_name(rows[i]))
    ]
    # A note can be as wide as the table. Then an empty row sets it apart from the names.
    apart = [
        i
        for i in full
        if i and not filled[i - 1] and not numbers[i] and i + 1 == first_data < len(rows)
    ]
    header = apart[0] if apart and not _may_be_data(rows[apart[0]]) else full[0]
    if numbers[header] > filled[header] / 2:
        raise InputError(
            f"{source}, row {header + 1}: this looks like data, and no row above it names the "
            "columns. Add a header row."
        )
    return header


def _numbers_in(row: Iterable[str]) -> int:
    return sum(bool(_NUMERIC.fullmatch(cell.strip())) for cell in row)


def _may_be_data(row: Sequence[str]) -> bool:
    return any(cell.strip().lower() in MISSING for cell in row if cell.strip())


def _lacks_one_name(row: Sequence[str]) -> bool:
    """Whether a row is a header that lacks one name, as over a column of row numbers.

    Its names stand side by side, unlike scattered notes.
    """
    used = [place for place, cell in enumerate(row) if cell.strip()]
    return not _numbers_in(row) and used[-1] - used[0] + 1 == len(used)


def is_note(cells: Sequence[str]) -> bool:
    """Whether a row that does not fit the table is words, and not a row of data gone wrong."""
    words = [cell for cell in cells if cell.strip()]
    return not _numbers_in(words[:1]) and 2 * _numbers_in(words) <= len(words)


def without_notes(
    frame: pd.DataFrame, notices: list[Notice], outcome: str | None = None
) -> pd.DataFrame:
    """Drop the notes and totals below a table of strings, and say so. A row with an outcome is neither."""
    outcomes = [
        place for place, name in enumerate(frame) if outcome and key_of(name) == key_of(outcome)
    ]
    tail = frame.tail(MOST_NOTE_ROWS)
    rows = {
        row: [cell.strip() for cell in cells]
        for row, cells in zip(tail.index, tail.to_numpy(object, na_value=""), strict=True)
    }
    rows = {row: cells for row, cells in rows.items() if any(cells)}
    width = sum(any(column) for column in zip(*rows.values(), strict=True))
    notes: list[int] = []
    while len(rows) > 1:
        row, cells = rows.popitem()
        if any(cells[p] and cells[p] == other[p] for p in outcomes for other in rows.values()):
            break
        words = [(place, cell) for place, cell in enumerate(cells) if cell.lower() not in MISSING]
        strange = [
            c
            for p, c in words
            if not _NUMERIC.fullmatch(c) and all(r[p] != c for r in rows.values())
        ]
        apart = row - 1 not in rows and all(earlier - 1 in rows for earlier in list(rows)[1:][-3:])
        sparse = 2 * sum(map(bool, cells)) <= width
        numeric = _numbers_in(cells)
        wordy = not numeric and (sparse or (apart and any(map(_numbers_in, rows.values()))))
        if not (strange and (wordy or (sparse and apart) or _TOTAL.fullmatch(words[0][1]))):
            break
        notes.append(row)
    if not notes:
        return frame
    text = f"From row {notes[-1]} on, the file has notes or totals, which were left out."
    notices.append(Notice(Kind.NOTES_LEFT_OUT, text, figures={"row": notes[-1]}))
    return frame[frame.index < notes[-1]]


def without_units(frame: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """Drop the rows of units or descriptions between the names and the data, and say so.

    Such a row has words where the rest of the column has numbers, and no value that recurs below.
    """
    top = frame.head(_SAMPLE_ROWS).to_numpy(object, na_value="")
    first_data = next((row for row, cells in enumerate(top) if _numbers_in(cells)), 0)
    if not first_data:
        return frame
    top = np.strings.strip(top.astype(np.dtypes.StringDType()))
    filled = ~np.isin(np.strings.lower(top), MISSING)
    above = np.flatnonzero(filled[:first_data].any(axis=1))
    below = top[first_data:]
    if not 0 < len(above) <= _MOST_UNIT_ROWS or len(below) < _FEWEST_ROWS_BELOW:
        return frame
    used = np.flatnonzero(filled[:first_data].any(axis=0))
    values = {place: below[filled[first_data:, place], place] for place in used}
    if any(np.isin(top[:first_data, place], cells).any() for place, cells in values.items()):
        return frame
    if not any(_numbers_in(cells) > 0.9 * len(cells) for cells in values.values()):
        return frame
    rows = " and ".join(map(str, frame.index[above]))
    notices.append(
        Notice(
            Kind.UNITS_LEFT_OUT,
            f"Left out as units or descriptions of the columns: row {rows}.",
            figures={"first_row": frame.index[above][0]},
        )
    )
    return frame.iloc[first_data:]
