"""`if_missing` in the column sheet: the value that an empty cell stands for, such as 0 cigarettes."""

import numpy as np

from imblab.cohort.columns.instructions import ColumnInstructions
from imblab.cohort.columns.levels import folded
from imblab.errors import InputError, Problems
from imblab.files import cells
from imblab.files.hints import key_of
from imblab.files.table import Table
from imblab.notices import Kind, Notice


def fill_empty_cells(table: Table, asked: ColumnInstructions, problems: Problems) -> list[Notice]:
    """Puts each column's value into its empty cells, and returns a notice for each column."""
    notices = []
    for name, entry in asked.entries.items():
        if entry.if_missing:
            with problems.noted():
                count = _fill(table, name, entry.if_missing)
                text = f'The {count:,} empty cells of "{name}" count as {entry.if_missing}.'
                notices.append(
                    Notice(Kind.EMPTY_CELLS_FILLED, text, columns=(name,), figures={"rows": count})
                )
    return notices


def _fill(table: Table, name: str, text: str) -> int:
    column = table.frame[name]
    empty = table.were_empty[name].loc[column.index]
    wrong = f'In the column sheet, "{name}" has "{text}" under if_missing'
    number = cells.typed_number(text)
    codes = table.missing_values(name)
    if key_of(text) in map(key_of, codes) or number in map(cells.typed_number, codes):
        raise InputError(f"{wrong}, and that is also a code for a missing value. Choose one.")
    if column.dtype.kind in "Mm":
        raise InputError(f"{wrong}, but it holds dates or durations. Fill those cells in the file.")
    if not table.is_numeric(name):
        table.frame[name] = column.mask(empty, text)
        return int(empty.sum())
    labels = table.labels.get(name, {})
    labelled = [code for code, label in labels.items() if folded(label) == folded(text)]
    if labelled and number in labels and number != labelled[0]:
        raise InputError(
            f"{wrong}, which is one value's label and another's code. Fill those cells in the file."
        )
    value = labelled[0] if labelled else number
    if not np.isfinite(value):
        raise InputError(f"{wrong}, but the column holds numbers. Give a number.")
    table.frame[name] = column.mask(empty, value)
    if name in table.texts:
        table.texts[name] = table.texts[name].mask(table.were_empty[name], text)
    return int(empty.sum())
