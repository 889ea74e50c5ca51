"""The column sheet as text: how its cells are written, and how they are read back."""

import csv
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any, Literal

import pandas as pd

from imblab.errors import InputError, Problems, quoted, suggestion
from imblab.files.hints import key_of
from imblab.files.reading import read_cells

ROLES = ("predictor", "outcome", "group", "split", "ignore", "count", "centre")
KINDS = ("linear", "spline", "category", "ordinal")
READ_BACK = ("column", "role", "kind", "missing_values", "levels", "doubt", "if_missing", "label")
FACTS = ("missing", "distinct", "examples", "auroc")
HEADERS = (*READ_BACK[:-2], *FACTS, *READ_BACK[-2:])

Levels = list[list[str]]
"""A column's levels in order, each with the values that merge into it."""

_SEPARATOR = r"[|;]|,\s|\s\+\s"
_ITEM = re.compile(
    rf'\s*(?:"((?:[^"]|"")*)"|[“„](.*?)[”“]|(.*?))\s*?(?P<end>{_SEPARATOR}|$)', re.DOTALL
)
"""A spreadsheet may curl the quotes that a user types."""
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_NOT_TEXT = re.compile(
    rf"[-=+@'#].*|true|false|(?=.*\d)([-\d\s.,:/%$€£()+]|(?<=\d)[et](?=[-+\d])|[ap]m|{_MONTH})+",
    re.IGNORECASE | re.DOTALL,
)
"""What a spreadsheet would run as a formula, or turn into a number, a date or a truth value."""


@dataclass
class SheetEntry:
    """What the user has said of one column. What is None or empty is left to imblab."""

    role: str | None = None
    kind: str | None = None
    missing: list[str] = field(default_factory=list)
    levels: Levels = field(default_factory=list)
    doubt: str | None = None
    """The column's doubt, as it stands in the sheet. An empty one is dismissed."""
    if_missing: str = ""
    """The value that an empty cell stands for."""
    left_out_by: Literal["exclude", "predictors"] | None = None
    """The option that makes imblab ignore the column, if one does."""
    label: str | None = None
    """Its name in tables and figures. An empty one leaves the column's own name."""

    @property
    def merges(self) -> bool:
        return any(len(level) > 1 for level in self.levels)


@dataclass(frozen=True)
class Sheet:
    """A column sheet as the user gave it, with an entry for each column that it lists."""

    source: str = ""
    entries: dict[str, SheetEntry] = field(default_factory=dict)

    def with_role(self, role: str) -> list[str]:
        return [name for name, entry in self.entries.items() if entry.role == role]


def levels_cell(levels: Iterable[Sequence[str]]) -> str:
    return " | ".join(" + ".join(map(_item, level)) for level in levels)


def values_cell(values: Iterable[str]) -> str:
    return levels_cell([value] for value in values)


def _item(text: str) -> str:
    text = " ".join(text.split())
    if re.search(rf"""{_SEPARATOR}|^['"“„]|^\+\s|\s\+$|,$""", text):
        return '"{}"'.format(text.replace('"', '""'))
    return text


def parse_levels(cell: str) -> Levels:
    levels: Levels = [[]]
    for found in _ITEM.finditer(cell):
        if text := (found[2] or found[3] or (found[1] or "").replace('""', '"')).strip():
            levels[-1].append(text)
        if found["end"].strip() != "+":
            levels.append([])
    return [level for level in levels if level]


def as_csv(sheet: pd.DataFrame) -> str:
    """Excel needs the byte-order mark to see UTF-8. The quotes keep a semicolon in its cell."""
    cells = sheet.map(lambda cell: f"'{cell}" if _needs_apostrophe(cell) else cell)
    text = cells.to_csv(
        index=False, header=False, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC
    )
    text = f"{','.join(sheet)}\n{text}"
    return text if text.isascii() else f"\ufeff{text}"


def _needs_apostrophe(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_NOT_TEXT.fullmatch(cell))


def _as_typed(cell: Any) -> str:
    """A frame that pandas has read holds NaN for an empty cell, and -99.0 for -99."""
    if isinstance(cell, list | tuple):
        return values_cell(map(_as_typed, cell))
    if pd.isna(cell):
        return ""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
    return text[1:] if text.startswith("'") and _needs_apostrophe(text[1:]) else text


def read_sheet(given: Any, problems: Problems) -> Sheet:
    """Reads a column sheet from a path or a frame.

    Each row that can be read is returned, and the rest are `problems`.
    """
    if isinstance(given, pd.DataFrame):
        source = "the column sheet"
        cells = given.reset_index() if given.index.name == "column" else given
        cells = cells.set_axis(pd.RangeIndex(1, len(cells) + 1))
    elif isinstance(given, str | os.PathLike):
        source = os.fspath(given)
        cells = read_cells(os.fspath(given), "column")
    else:
        raise InputError(f'"columns" must be a path or a data frame, not a {type(given).__name__}.')
    headers = [key_of(header).replace(" ", "_") for header in cells]
    _check_headers(headers, source)
    sheet = Sheet(source)
    for number, *values in cells.itertuples():
        row = dict(zip(headers, map(_as_typed, values), strict=True))
        place = f"{source}, row {number}"
        name = " ".join(row["column"].split())
        if not name:
            if any(row.get(header) for header in READ_BACK):
                problems.add(f"{place}: it names no column. Fill in the name, or delete the row.")
        elif name in sheet.entries:
            problems.add(f'{place}: "{name}" has a row already. Delete one of them.')
        else:
            sheet.entries[name] = _entry(row, f'{place}, "{name}"', problems)
    return sheet


def _check_headers(headers: list[str], source: str) -> None:
    if "column" not in headers or not set(READ_BACK[1:]) & set(headers):
        raise InputError(
            f'{source} is no column sheet, which has the headers "column", "role" and so on. Its '
            f"own are {quoted(headers, 8)}. Start from the columns.csv of a run."
        )
    lacking = [header for header in READ_BACK if header not in headers]
    if "if_missing" not in headers and "label" in lacking:
        # A sheet of version 1.4 or earlier may have a user's own column "labels".
        lacking.remove("label")
    for header in headers:
        if header in READ_BACK and headers.count(header) > 1:
            raise InputError(f'{source} has two columns named "{header}". Remove one.')
        if header not in FACTS and (close := get_close_matches(header, lacking, 1, 0.8)):
            raise InputError(f'{source} has a column "{header}". Did you mean "{close[0]}"?')


def _entry(row: dict[str, str], place: str, problems: Problems) -> SheetEntry:
    def choice(header: str, choices: Sequence[str]) -> str | None:
        word = row.get(header, "").casefold()
        if word and word not in choices:
            problems.add(f'{place}: the {header} cannot be "{word}". {suggestion(word, choices)}')
        return word if word in choices else None

    return SheetEntry(
        choice("role", ROLES),
        choice("kind", KINDS),
        [value for level in parse_levels(row.get("missing_values", "")) for value in level],
        parse_levels(row.get("levels", "")),
        row.get("doubt"),
        row.get("if_missing", ""),
        label=row.get("label"),
    )
