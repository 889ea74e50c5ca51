"""A table of text, written as CSV, Markdown and LaTeX. Users' text stays text in each."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from imblab.display.latex import LatexTable, latex_document
from imblab.files.writing import csv_text, write_text

TABLE_FORMATS = ("csv", "md", "tex")


@dataclass
class PrintedTable:
    """A table for readers, with its cells in words, that can be written as CSV, Markdown, LaTeX or
    plain text.
    """

    title: str
    caption: str
    columns: Sequence[str | tuple[str, str]]
    """Each column's name, or else the heading of its group and its name."""
    rows: list[list[str]] = field(default_factory=list)
    stub: int = 1
    """How many columns name a row. They are repeated where a table is too wide for one page."""

    @property
    def headed(self) -> list[tuple[str, str]]:
        return [("", column) if isinstance(column, str) else column for column in self.columns]

    @property
    def names(self) -> list[str]:
        return [f"{group} {name}".strip() for group, name in self.headed]

    @property
    def groups(self) -> list[tuple[str, int]]:
        """Each run of columns under one heading, with its length."""
        runs = [(name, len(list(run))) for name, run in groupby(g for g, _ in self.headed)]
        return runs if any(name for name, _ in runs) else []

    def texts(self, stem: str) -> dict[str, str]:
        """Returns the table in each format, by the name of its file."""
        return {
            f"{stem}.csv": csv_text(pd.DataFrame(self.rows, columns=self.names)),
            f"{stem}.md": self._markdown(),
            f"{stem}.tex": latex_document(
                LatexTable(self.title, self.caption, self.headed, self.rows, self.stub)
            ),
        }

    def write(self, path: Path) -> None:
        """Writes the table in each format, to this path with that format's suffix."""
        for name, text in self.texts(path.stem).items():
            write_text(path.with_name(name), text)

    def as_text(self, most_rows: int | None = None) -> str:
        """Returns the table as text for a terminal, with the title but without the caption."""
        rows = [
            [shortened(" ".join(cell.split()), 40) for cell in row] for row in self.rows[:most_rows]
        ]
        header = [f"{group}\n{name}" for group, name in self.headed] if self.groups else self.names
        lines = tabulate(rows, header, tablefmt="plain", disable_numparse=True).splitlines()
        if left_out := len(self.rows) - len(rows):
            lines.append(f"and {left_out} more in the report")
        return "\n  ".join([f"{self.title}:", *map(str.rstrip, lines)])

    def _markdown(self) -> str:
        header, *rows = ([_markdown(cell) for cell in row] for row in [self.names, *self.rows])
        body = tabulate(rows, header, tablefmt="github", disable_numparse=True)
        return f"{markdown_caption(self.title, self.caption)}\n{body}\n"


def number(value: float, digits: int, missing: str = "NA") -> str:
    """Rounded, with no minus sign before a zero."""
    return f"{value:z.{digits}f}" if value == value else missing


def with_interval(figures: Iterable[float], digits: int, missing: str = "") -> str:
    """An estimate and its two ends, as in "0.73 (0.71 to 0.75)"."""
    value, lower, upper = (number(figure, digits, "") for figure in figures)
    return f"{value} ({lower} to {upper})" if lower and upper else value or missing


def percent(share: float) -> str:
    """Returns a share as a percentage with three digits, so that a rare outcome's threshold can be used
    as it is printed.
    """
    return f"{significant(100 * share, 3)}%"


def significant(value: float, digits: int) -> str:
    """Returns a number to so many significant digits, without an exponent, unless the number would be
    very long.
    """
    if value and not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits}g}" if value == value else ""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def span(values: Iterable[float], style: str) -> str:
    """Returns the range of the values, as in "0.71 to 0.74", or one number where both ends look the same."""
    return " to ".join(dict.fromkeys(format(end(values), style) for end in (min, max)))


def markdown_caption(title: str, caption: str) -> str:
    return f"**{_markdown(title)}.** {_markdown(caption)}\n"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]&$~])", r"\\\1", " ".join(text.split()))


def shortened(text: str, most: int = 56) -> str:
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def wrapped(text: str, most: int = 36) -> str:
    """Returns a figure's label in lines of at most so many characters. A very long one is shortened."""
    return "\n".join(textwrap.wrap(shortened(text, 2 * most), most))


def comparison_of(ratio: Any) -> str:
    """Returns what a row of the odds ratios compares, as in "72 vs 55, where sex = male"."""
    at = getattr(ratio, "at", "")
    return f"{ratio.value} vs {ratio.reference}{f', where {at}' if at else ''}"


def decimals_for(error: float) -> int | None:
    """Returns the number of decimals that show a standard error's first digit.

    None where it is unknown or 0.
    """
    return max(0, -int(f"{error:.0e}".partition("e")[2])) if 0 < error < np.inf else None


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else number(value, 3 if value < 0.1 else 2)


def p_value_in_text(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"
