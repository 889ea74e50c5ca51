"""What each column of an equation sheet holds. One that might change a term is never passed over."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from imblab.errors import InputError
from imblab.files.cells import typed_number
from imblab.files.hints import key_of
from imblab.files.table import Table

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
    "level": ("level", "levels", "category"),
    "unit": ("unit", "units"),
}
HEADINGS = [name for role in ("term", "coefficient", "odds ratio") for name in _NAMES[role]]
"""The headings by which the header row, and the sheet of a workbook, are found."""
_WITH_STATISTICS = re.compile(r" ?\((s\.?e\.?|95 ?% ?c\.?i\.?)\)$")
_STATISTIC = re.compile(
    r"\b(s\W?e|err|errors?|wald|df|sig|p|pr|pvalue|pval|[zt]|statistic|chi\w*|χ2|c\W?i|l[cl][il]?|"
    r"u[cl][il]?|conf\w*|interval|lower|upper|or|odds|exp|n|events|step|vif|fmi|stderr)\b|"
    r"^\[?0?\.(025|975)|^(2|97)\.5 ?%"
)
_REMARK = re.compile(
    r"\b(notes?|comments?|remarks?|descriptions?|definitions?|explanation|meaning|labels?|names?|sources?|"
    r"citation|page|table|row|id|no)\b|^#$"
)
_CHANGES_A_TERM = re.compile(
    r"\b(per|each|every) +(?!1\b(?![.,]))[0-9]|\bper (sd|standard|iqr|doubling|decade|ten)|"
    r"\bcent(e?red|ring)\b|\bstandardi[sz]ed|"
    r"\b(log\d*|ln|logarithm|squared?|cubed?|divided|multiplied|decrease|winsori[sz]ed|"
    r"truncated|capped|minus)\b|[/×*^] ?[0-9]|[<>≤≥]",
    re.IGNORECASE,
)


class SheetColumns(NamedTuple):
    """The role of each column of an equation sheet."""

    term: str
    value: str
    """The column of the coefficients, or else of the odds ratios."""
    has_odds_ratios: bool
    level: str | None
    unit: str | None
    remarks: list[str]

    @property
    def is_certain(self) -> bool:
        return self.has_odds_ratios or key_of(self.value) == CERTAIN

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
    values = by_role["coefficient"] or by_role["odds ratio"]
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
    level, unit = (next(iter(by_role[role]), None) for role in ("level", "unit"))
    others = [name for name in cells if name not in (term, *values, level, unit)]
    remarks = [name for name in others if name in by_role["term"] or _REMARK.search(_words(name))]
    for name in others:
        if name not in remarks and not _is_harmless(table, name, cells[name]):
            row = cells[name].astype(bool).idxmax()
            raise InputError(
                f'{table.place(row)}: it is not clear what "{cells[name][row][:30]}" in the column '
                f'"{name}" means. If it changes the term, write it there, as in (age - 60) / 10 or '
                'grade: 3, and delete the column. If it does not, call the column "note".'
            )
    return SheetColumns(term, values[0], not by_role["coefficient"], level, unit, remarks)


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
        has_words = filled.str.contains(r"(?i)\b(?!ref|inf|nan?\b|to\b|ns\b)[a-z]{2}").any()
        return filled.empty or bool(_STATISTIC.search(_words(name)) and not has_words)
    numbers = filled.map(typed_number)
    counts_rows = name == table.frame.columns[0] and (numbers.diff().abs().iloc[1:] == 1).all()
    return bool(counts_rows or filled.str.match(r"(?i)step \d").all())
