"""What each column of an equation sheet holds. One that might change a term is never passed over."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from imblab.errors import InputError, quoted
from imblab.files.cells import typed_number
from imblab.files.hints import key_of
from imblab.files.table import Table
from imblab.model.steps import DOWN, NUMBER
from imblab.notices import Kind, Notice

CERTAIN = "log odds ratio"
"""The heading under which no coefficient is suspected of being an odds ratio."""
_NAMES = {
    "term": ("term", "terms", "variable", "predictor", "variables", "parameter", "characteristic"),
    "coefficient": (
        "coefficient",
        "coefficients",
        "coef",
        "beta",
        "β",
        "estimate",
        CERTAIN,
        "b",
        "coef.",
    ),
    "odds ratio": (
        "odds ratio",
        "odds ratios",
        "odds_ratio",
        "or",
        "exp(b)",
        "adjusted odds ratio",
        "adjusted or",
        "aor",
    ),
    "hazard ratio": (
        "hazard ratio",
        "hazard ratios",
        "hazard_ratio",
        "hr",
        "adjusted hazard ratio",
        "adjusted hr",
    ),
    "step": ("step", "per", "increment"),
    "level": ("level", "levels", "category"),
    "unit": ("unit", "units"),
}
HEADINGS = [
    name for role in ("term", "coefficient", "odds ratio", "hazard ratio") for name in _NAMES[role]
]
"""The headings by which the header row, and the sheet of a workbook, are found."""
_WITH_STATISTICS = re.compile(r" ?\((s\.?e\.?|95 ?% ?c\.?i\.?)\)$")
_STATISTIC = re.compile(
    r"\b(s\W?e|err|errors?|wald|df|sig|p|pr|pvalue|pval|[zt]|statistic|chi\w*|χ2|c\W?i|l[cl][il]?|"
    r"u[cl][il]?|conf\w*|interval|lower|upper|n|events|vif|fmi|stderr)\b|"
    r"^\[?0?\.(025|975)|^(2|97)\.5 ?%"
)
_REMARK = re.compile(
    r"\b(notes?|comments?|remarks?|descriptions?|definitions?|explanation|meaning|labels?|names?|sources?|"
    r"citation|page|table|row|id|no)\b|^#$"
)
_ESTIMATE = re.compile(
    r"\b(a?or\d?|odds|exp|a?hr\d?|hazard|coef\w*|betas?|[bβ]\d?|estimates?|logit|weights?|effects?|"
    r"(un)?adj\w*|crude|(multi|uni)vari\w+|shrunk\w*|penali[sz]ed|corrected|model)\b"
)
_CRUDE = re.compile(r"\b(crude|unadj\w*|univari\w+|standardi[sz]ed)\b")
_RATIO = re.compile(r"\b(or|odds|exp|hr|hazard)\b")
_ADJUSTED = re.compile(r"\b(a(or|hr)|adj\w*|multivari\w+|shrunk\w*|penali[sz]ed|corrected|final)\b")
_PART_OF_A_TERM = re.compile(
    r"\b(cent(re|er)\w*|means?|medians?|sd|scal\w+|offset|shift|transform\w*|function|power|exponent|knots?|"
    r"cut\w*|threshold|multipl\w+|divi\w+|caps?|values?|groups?|class|comparison|contrast|interaction|units?)\b"
)
_CHANGES_A_TERM = re.compile(
    rf"\b(per|each|every) +(?!(1|one)\b(?![.,])){NUMBER}|\bper (sd|standard|iqr|doubling|decade)|"
    rf"\bper\b.*\b({DOWN})\b|\bz[ -]?scores?\b|fold\b|"
    r"\bcent(e?red|ring)\b|\bstandardi[sz]ed|"
    r"\b(log\d*|ln|logarithm|squared?|cubed?|divided|multiplied|decrease|winsori[sz]ed|"
    r"truncated|capped|minus)\b|[/×*^] ?[0-9]|[<>≤≥]",
    re.IGNORECASE,
)


class SheetColumns(NamedTuple):
    """The role of each column of an equation sheet."""

    term: str
    value: str
    """The column of the coefficients, or else of the odds ratios or hazard ratios."""
    has_ratios: bool
    level: str | None
    unit: str | None
    remarks: list[str]
    step: str | None = None
    warnings: Sequence[Notice] = ()
    """A warning for the columns that were passed over without being understood."""

    @property
    def has_hazard_ratios(self) -> bool:
        return _WITH_STATISTICS.sub("", key_of(self.value)) in _NAMES["hazard ratio"]

    @property
    def is_certain(self) -> bool:
        return self.has_ratios or key_of(self.value) == CERTAIN

    @property
    def has_statistics_in_brackets(self) -> bool:
        """Whether each value is followed by statistics in brackets, as under the heading "OR (95% CI)"."""
        return bool(_WITH_STATISTICS.search(key_of(self.value)))


def sheet_columns(table: Table, cells: pd.DataFrame) -> SheetColumns:
    """`cells` has the table's, as text."""
    by_role = {role: _named(table, names) for role, names in _NAMES.items()}
    first = next(iter(table.frame), "")
    # R prints the terms as row names.
    if not by_role["term"] and first in table.unnamed:
        by_role["term"] = [first]
    values = by_role["coefficient"] or by_role["odds ratio"] or by_role["hazard ratio"]
    if not (by_role["term"] and values):
        raise InputError(
            f"{table.source} is not a model. Name the model.json that imblab wrote, or a sheet with the "
            'columns "term" and "coefficient", or "term" and "odds ratio".'
        )
    term = by_role["term"][0]
    if twice := {term, values[0]} & set(table.namesakes.values()):
        raise InputError(f'{table.source} has two columns named "{twice.pop()}". Keep one.')
    if rivals := [name for name in values if not cells[name].equals(cells[values[0]])]:
        raise InputError(
            f'{table.source} has both "{values[0]}" and "{rivals[0]}". Keep the one to use.'
        )
    if table.frame.empty:
        raise InputError(f"{table.source} has no terms.")
    level, unit, step = (next(iter(by_role[role]), None) for role in ("level", "unit", "step"))
    found = SheetColumns(term, values[0], not by_role["coefficient"], level, unit, [])
    others = [
        name
        for name in cells
        if name not in (term, *values, level, unit, step) and cells[name].any()
    ]
    remarks = [name for name in others if name in by_role["term"] or _REMARK.search(_words(name))]
    unknown = []
    for name in others:
        if _may_be_the_coefficients(name, cells, found):
            raise InputError(
                f'{table.source} has both "{found.value}" and "{name}". Keep the one to use.'
            )
        if name not in remarks and not _is_harmless(table, name, cells[name]):
            _refuse_if_it_may_change_a_term(table, name, cells, found)
            unknown.append(name)
    if step and not _is_the_values_step(cells, step, others, found):
        step = None
    text = (
        f"The equation's column {quoted(unknown)} was not used. If it changes a term, write that into the "
        "term."
    )
    warnings = [Notice(Kind.COLUMN_PASSED_OVER, text, columns=tuple(unknown))] if unknown else []
    return found._replace(remarks=remarks, step=step, warnings=warnings)


def _may_be_the_coefficients(name: str, cells: pd.DataFrame, found: SheetColumns) -> bool:
    """Returns whether a further column could be the one that the user means, as a multivariable OR is."""
    heading = _WITH_STATISTICS.sub("", _words(name))
    numbers = _leading_numbers(cells[name]).dropna()
    own = _leading_numbers(cells[found.value])[numbers.index]
    is_an_interval = (
        _STATISTIC.search(heading) and not cells[name].str.contains(r"\d\s*[(\[]").any()
    )
    if numbers.empty or is_an_interval or _CRUDE.search(heading) or _agree(numbers, own):
        return False
    if _RATIO.search(heading) and not found.has_ratios:
        return bool(_ADJUSTED.search(heading)) and not _agree(numbers, np.exp(own))
    # Only a column of estimates has a fraction beside the intercept.
    beside_the_intercept = numbers[cells[found.term].map(is_intercept)]
    is_unexplained = not (_REMARK.search(heading) or _STATISTIC.search(heading))
    return bool(_ESTIMATE.search(heading) and not _STATISTIC.search(heading)) or bool(
        (is_unexplained and (beside_the_intercept % 1).any()) or (_ADJUSTED.search(heading))
    )


def _refuse_if_it_may_change_a_term(
    table: Table, name: str, cells: pd.DataFrame, found: SheetColumns
) -> None:
    is_suspect = name in table.unnamed or bool(_PART_OF_A_TERM.search(_words(name)))
    for row, cell in cells[name].items():
        if change_in(cell, cells[found.term][row]) or (is_suspect and re.search(r"\w", cell)):
            raise InputError(
                f'{table.place(row)}: it is not clear what "{cell[:30]}" in the column '
                f'"{name}" means. If it changes the term, write it there, as in (age - 60) / 10 or '
                'grade: 3, and delete the column. If it does not, call the column "note".'
            )


def _is_the_values_step(
    cells: pd.DataFrame, step: str, others: list[str], found: SheetColumns
) -> bool:
    """Returns whether a column "step" scales the values.

    In SPSS's output it numbers the models. In imblab's coefficients.csv, it is that of the odds ratios alone.
    """
    if cells[step].str.match(r"(?i)step \d|$").all():
        return False
    per_step = np.exp(_leading_numbers(cells[found.value]) * _leading_numbers(cells[step]))
    ratios = (_leading_numbers(cells[name]) for name in others if _RATIO.search(_words(name)))
    return found.has_ratios or not any(_agree(one, per_step) for one in ratios)


def _leading_numbers(cells: pd.Series) -> pd.Series:
    """Returns each cell's number, without any interval in brackets after it."""
    return cells.map(lambda cell: typed_number(plain_number(re.split(r"[(\[]", cell)[0])))


def _agree(first: pd.Series, second: pd.Series) -> bool:
    """Returns whether two columns have the same numbers where both have one, but for rounding."""
    both = first.notna() & second.notna()
    return bool(both.any() and np.allclose(first[both], second[both], rtol=0.006, atol=0.005))


def plain_number(text: str) -> str:
    """Returns a printed number with the minus sign and the decimal point that a program would write."""
    return re.sub(r"^([-+])\s+", r"\1", re.sub("[‐‑‒–—―−﹣－]", "-", re.sub("[·∙⋅]", ".", text)))


def is_intercept(term: str) -> bool:
    return bool(re.fullmatch(r"\(? ?(intercept|constant|const|_cons) ?\)?", key_of(term)))


def change_in(remark: str, term: str) -> str:
    """Returns the words with which a remark seems to transform a term that is a bare column."""
    is_bare = not re.search(r"[-−+*×/^(<>≤≥=:²³]", term)
    return remark if is_bare and _CHANGES_A_TERM.search(remark) else ""


def _named(table: Table, names: Sequence[str]) -> list[str]:
    headings = {column: _WITH_STATISTICS.sub("", key_of(column)) for column in table.frame}
    return [column for name in names for column, heading in headings.items() if heading == name]


def _words(heading: str) -> str:
    return unicodedata.normalize("NFKC", key_of(heading)).replace("_", " ")


def _is_harmless(table: Table, name: str, cells: pd.Series) -> bool:
    """Whether it is empty, or holds statistics of the fit, row numbers or SPSS's "Step 1"."""
    filled = cells[cells != ""]
    if name not in table.unnamed:
        is_a_statistic = any(pattern.search(_words(name)) for pattern in (_STATISTIC, _RATIO))
        has_words = filled.str.contains(r"(?i)\b(?!ref|inf|nan?\b|to\b|ns\b)[a-z]{2}").any()
        return filled.empty or bool(is_a_statistic and not has_words)
    numbers = filled.map(typed_number)
    counts_rows = name == table.frame.columns[0] and (numbers.diff().abs().iloc[1:] == 1).all()
    return bool(counts_rows or filled.str.match(r"(?i)step \d").all())
