"""A table as a LaTeX document on A4 paper: upright if it fits, else sideways, and else in parts."""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from math import ceil
from typing import NamedTuple

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After a row's \\ these would be read as its arguments.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "−": "--",
    "‐": "-",
    "‑": "-",
    "μ": "µ",
}
_SIGNS = dict(
    zip(
        "×≤≥⩽⩾≈≠∼∞√∑∆→←↑↓↔⋅∙′",
        [
            "times",
            "leq",
            "geq",
            "leq",
            "geq",
            "approx",
            "neq",
            "sim",
            "infty",
            "surd",
            "Sigma",
            "Delta",
            "rightarrow",
            "leftarrow",
            "uparrow",
            "downarrow",
            "leftrightarrow",
            "cdot",
            "cdot",
            "prime",
        ],
        strict=True,
    )
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma "
    "tau upsilon phi chi psi omega"
)
_GREEK_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
)
_SIGNS |= {chr(code): name for code, name in enumerate(_GREEK.split(), ord("α"))}
_SIGNS |= {chr(code): name for code, name in enumerate(_GREEK_CAPITALS.split(), ord("Α"))}
_LATEX = {sign: rf"$\{name}$" if len(name) > 1 else name for sign, name in _SIGNS.items()} | _LATEX
_IN_THE_FONT = "µ°±·‰§¶†‡•£€¥¢©®™¼½¾÷¬¡¿«»‘’‚“”„…ºª"
"""The signs that pdfLaTeX prints as they are."""
_SCRIPTS = {"<super>": r"\textsuperscript{%s}", "<sub>": r"\textsubscript{%s}"}
_DOCUMENT = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,array,booktabs,longtable}
\usepackage[a4paper,%s,margin=15mm]{geometry}
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}
\setlength{\tabcolsep}{3pt}
\pagestyle{empty}
\raggedright
\begin{document}
%s
\end{document}
"""
_TABLE = r"""\noindent %s
{\footnotesize
\begin{longtable}{%s}
%s
\end{longtable}}"""
# All widths are in points.
_UPRIGHT = 510
_SIDEWAYS = 757
_GAP = 6
_WIDEST = 190
"""The width beyond which a cell's text is wrapped."""
_LETTERS = {" .,:;'!il[]": 2.9, "()-fjtrI": 3.5, "0123456789": 4.26, "mwMW%@&+=<>": 8.8}
"""Upper bounds on the widths of Latin Modern's letters at this size."""
_CAPITAL = 6.8
_SMALL_LETTER = 4.8
_SIGN = 9.8
_CODE_POINT = 42
_LONGEST_WORD = 18


class LatexTable(NamedTuple):
    """The text of a table, none of it escaped yet."""

    title: str
    caption: str
    headed: list[tuple[str, str]]
    """For each column, the heading of its group and its name."""

    rows: list[list[str]]
    stub: int
    """How many columns name a row. Each part of a wide table repeats them."""


def latex_document(table: LatexTable) -> str:
    widths = _column_widths(table)
    paper = "portrait" if _total(widths) <= _UPRIGHT else "landscape"
    parts = []
    for number, columns in enumerate(_parts(widths, table.stub)):
        title = f"{table.title}, continued" if number else table.title
        heading = rf"\textbf{{{_breakable(title)}.}} {_breakable('' if number else table.caption)}"
        formats = "".join(f"L{{{widths[column]}pt}}" for column in columns)
        parts.append(_TABLE % (heading, formats, "\n".join(_lines(table, columns, widths))))
    return _DOCUMENT % (paper, "\n\n\\newpage\n".join(parts))


def _total(widths: list[int]) -> int:
    return sum(widths) + _GAP * len(widths)


def _column_widths(table: LatexTable) -> list[int]:
    """Returns each column's width.

    No cell is wrapped unless it is very long. A heading may take three lines.
    """
    widths = []
    for place, (group, name) in enumerate(table.headed):
        cells = max(map(_width, {row[place] for row in table.rows}), default=0)
        longest_word = max(map(_width, _words(f"{group} {name}")), default=0)
        widths.append(ceil(min(_WIDEST, max(cells, longest_word, _width(name) / 3)) + 1))
    return widths


def _parts(widths: list[int], stub: int) -> Iterator[list[int]]:
    """The columns of each part. The parts are about equally wide, and each starts with the stub."""
    if _total(widths) <= _SIDEWAYS:
        yield list(range(len(widths)))
        return
    while _total(widths[:stub]) > _SIDEWAYS - _WIDEST - 2 * _GAP:
        stub -= 1
    room = _SIDEWAYS - _total(widths[:stub])
    rest = _total(widths[stub:])
    aim = rest / ceil(rest / room)
    part: list[int] = []
    for column in range(stub, len(widths)):
        taken = _total([widths[one] for one in part])
        if part and (taken >= aim or taken + widths[column] + _GAP > room):
            yield [*range(stub), *part]
            part = []
        part.append(column)
    yield [*range(stub), *part]


def _lines(table: LatexTable, columns: list[int], widths: list[int]) -> Iterator[str]:
    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    headed = table.headed
    yield r"\toprule"
    if any(headed[column][0] for column in columns):
        spans = []
        rules = ""
        start = 1
        for name, run in groupby(columns, key=lambda column: headed[column][0]):
            own = [widths[column] for column in run]
            centred = rf">{{\centering\arraybackslash}}p{{{_total(own) - _GAP}pt}}"
            spans.append(rf"\multicolumn{{{len(own)}}}{{{centred}}}{{{_breakable(name)}}}")
            rules += rf"\cmidrule(lr){{{start}-{start + len(own) - 1}}}" if name else ""
            start += len(own)
        yield from (line(spans), rules)
    yield line([_breakable(headed[column][1]) for column in columns])
    yield r"\midrule\endhead"
    yield from (line([_breakable(row[column]) for column in columns]) for row in table.rows)
    yield r"\bottomrule"


def _width(text: str) -> float:
    return sum(map(_width_of_a_character, text))


@cache
def _width_of_a_character(character: str) -> float:
    if "U+" in _escaped(character):
        return _CODE_POINT
    if (plain := unicodedata.normalize("NFKC", character)) != character and len(plain) > 1:
        return _width(plain)
    usual = _SMALL_LETTER if character.islower() else _CAPITAL
    usual = _SIGN if character in _SIGNS or character in _IN_THE_FONT or character == "—" else usual
    return next((width for kind, width in _LETTERS.items() if character in kind), usual)


def _words(text: str) -> list[str]:
    """The pieces between which a line may break."""
    return [piece for word in text.split() for piece in _pieces(word)]


def _pieces(word: str) -> list[str]:
    word = unicodedata.normalize("NFC", word)
    if "U+" in _escaped(word):
        return list(word)
    return re.findall(f".{{1,{_LONGEST_WORD}}}", word) if _width(word) > _WIDEST else [word]


def _breakable(text: str) -> str:
    return " ".join(r"\allowbreak{}".join(map(_escaped, _pieces(word))) for word in text.split())


def _escaped(text: str) -> str:
    return "".join(map(_escaped_character, text))


@cache
def _escaped_character(character: str) -> str:
    """pdfLaTeX stops at a character that it has no glyph for, so such a one is given by its code point."""
    if character in _LATEX:
        return _LATEX[character]
    is_latin = (
        character.isalpha() and "\xc0" <= character <= "\u017e" and character not in "ĦħĸĿŀŉŦŧ"
    )
    if " " <= character <= "~" or is_latin or character in _IN_THE_FONT:
        return character
    # Such as a superscript, ℃ or the ligature ﬁ.
    if (plain := unicodedata.normalize("NFKC", character)) != character:
        kind = unicodedata.decomposition(character).split()[0]
        return _SCRIPTS.get(kind, "%s") % _escaped(plain)
    return f"{{[}}U+{ord(character):04X}{{]}}"
