"""The largest input that is accepted."""

from imblab.errors import InputError

MOST_ROWS = 2_000_000
MOST_FILE_CELLS = 50_000_000
MOST_COLUMNS = 5000
MOST_MEGABYTES = 1000
MOST_SPREADSHEET_MEGABYTES = 100
"""The limit on a spreadsheet's size, once it is unpacked.

A workbook is read cell by cell, into many times as much memory.
"""


def check_size(source: str, rows: int, columns: int) -> None:
    for count, limit, unit in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_FILE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} has {count:,} {unit}, and the limit is {limit:,}. Keep only the "
                "columns that you need, or a random sample of the rows."
            )


def check_bytes(source: str, size: int, megabytes: int) -> None:
    if size > megabytes * 1e6:
        way_out = "Save it as CSV." if megabytes < MOST_MEGABYTES else "Keep fewer rows or columns."
        raise InputError(
            f"{source} is larger than the limit of {megabytes:,} MB for its format. {way_out}"
        )
