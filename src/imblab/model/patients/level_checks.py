"""Can a column have the levels that a printed equation names? A level that nobody has adds nothing."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from imblab.cohort.columns.levels import folded
from imblab.errors import quoted
from imblab.files.cells import typed_number
from imblab.files.hints import key_of
from imblab.model.formula import Formula, as_a_name
from imblab.model.formula_terms import FormulaTerms
from imblab.model.patients.cells import NewCells, as_text
from imblab.model.patients.row_notes import RowFinding

_MANY_ROWS = 100
_JOINS_TWO = re.compile(r" (x|by|and|or|vs\.?|versus|per) |[:#&]", re.IGNORECASE)
_NAME_THE_REST = "If it is right, give each other level a row with the coefficient 0"


def check_levels(
    terms: FormulaTerms, cells: NewCells, columns: Collection[str]
) -> Iterator[RowFinding]:
    """Raises `InputError` for a level that cannot be right. `columns` are those of the patients' table.

    Values that the equation does not name are its reference level, if that can be one level.
    """
    predictor = cells.column.predictor
    is_open = predictor.other_code is not None
    absent = [
        label
        for code, label in predictor.labels.items()
        if code != predictor.other_code and code not in cells.values
    ]
    unknown = map(as_text, cells.cells[cells.unusable].unique())
    others = list({folded(text): text for text in (*cells.unnamed, *unknown)}.values())
    for level in absent:
        formula = terms.using(cells.column, level)
        if fault := _as_a_product(formula, level, cells.name, columns):
            raise formula.error(fault)
        if (
            others
            and (is_open or np.isnan(cells.values).all())
            and (advice := _misfit(level, others, cells))
        ):
            raise formula.error(
                f'names the level "{level}", which no patient has. "{cells.name}" has {quoted(others, 8)}. '
                f"{advice}{f'. {_NAME_THE_REST}' * is_open}"
            )
        if terms.has_only_in_products(cells.column, level) and not formula.quotes(level):
            raise formula.error(
                f'names the level "{level}", which no patient has, and which has no row of its own as the '
                "other levels do. Check its spelling. If it is right, put it in double quotes"
            )
    if is_open and others and (absent or len(others) > 1):
        lacking = "".join(
            f'No patient has "{level}" ({terms.using(cells.column, level).row}). '
            for level in absent[:1]
        )
        yield RowFinding(
            "reference",
            [cells.name],
            cells.values == predictor.other_code,
            "which the equation does not name, so it counts as the reference level",
            f"{lacking}To settle it, give each reference level a row with the coefficient 0.",
            cells.cells,
        )


def _as_a_product(formula: Formula, level: str, own: str, columns: Collection[str]) -> str:
    """Returns the fault of a level that reads like an interaction, as in `diabetes:age` or `male x age`."""
    if formula.quotes(level):
        return ""
    names = (key_of(name) for name in columns if key_of(name) != key_of(own) and len(name) > 1)
    if _JOINS_TWO.search(level) or any(
        re.search(rf"(?<!\w){re.escape(n)}$", key_of(level)) for n in names
    ):
        return (
            f'takes "{level}" for a level of "{own}", which no patient has. A product is written with *, as '
            "in sex: male * age. If it is a level, put it in double quotes"
        )
    return ""


def _misfit(level: str, others: list[str], cells: NewCells) -> str:
    """Returns the advice where these unnamed values show that an absent level is no level of theirs."""
    name = as_a_name(cells.name)
    are_numbers = ~np.isnan(list(map(typed_number, others)))
    is_number = not np.isnan(typed_number(level))
    matched = (
        np.count_nonzero(cells.values != cells.column.predictor.other_code)
        - np.isnan(cells.values).sum()
    )
    if are_numbers.all() and not is_number and re.search(r"\d", level):
        return f"A band of numbers is written as a comparison, such as 70 <= {name} < 80"
    other_kind = not matched and (are_numbers != is_number).all()
    # A few patients may well lack a level, and all may have the reference.
    varied = len(cells.values) >= _MANY_ROWS and cells.cells.nunique() > 1
    misspelt = any(_is_misspelt(folded(level), folded(other)) for other in others)
    is_closed = cells.column.predictor.other_code is None
    if is_closed or other_kind or varied or misspelt or len(others) > 1:
        return "Spell it as the file does"
    return ""


def _is_misspelt(first: str, second: str) -> bool:
    """Whether one word abbreviates the other, or differs by one slip of the keys."""
    short, long = sorted((first, second), key=len)
    if not (long.isalpha() and len(long) > 3):
        return False
    if long.startswith(short):
        return True
    if len(short) == len(long):
        return sorted(short) == sorted(long) or (
            len(long) > 5 and sum(map(str.__ne__, short, long)) == 1
        )
    return any(long[:place] + long[place + 1 :] == short for place in range(1, len(long)))
