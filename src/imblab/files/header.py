"""Find the row of column names, below any title."""

import re
from collections.abc import Sequence

from imblab.errors import InputError

_NUMERIC = re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?")


def header_position(rows: Sequence[Sequence[str]], source: str) -> int:
    """The fullest row of text above the first full row that holds a number."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        raise InputError(f"{source} is empty.")
    numbers = [sum(bool(_NUMERIC.fullmatch(cell.strip())) for cell in row) for row in rows]
    wide = [i for i, count in enumerate(filled) if count > max(filled) / 2]
    first_data = next((i for i in wide if numbers[i] and filled[i] >= 0.8 * max(filled)), len(rows))
    # Some names may be numbers, such as years.
    candidates = [i for i in wide if i < first_data] or [wide[0]]
    best = max(filled[i] for i in candidates)
    # A header lacks a name over a column of row numbers, so one name fewer will do.
    header = next(i for i in candidates if filled[i] >= best - (not numbers[i] and filled[i] > 2))
    if numbers[header] > filled[header] / 2:
        raise InputError(
            f"{source}, row {header + 1}: this looks like data, and no row above it names the "
            "columns. Add a header row."
        )
    return header
