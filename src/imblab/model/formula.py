"""A term as a paper prints it, such as `sex: male * log(crp)`. It is parsed, and never run."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from imblab.errors import InputError

LONGEST = 500
DEEPEST = 30
_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "=": np.equal,
    "!=": np.not_equal,
}
_FUNCTIONS = {
    "log": np.log,
    "log2": np.log2,
    "log10": np.log10,
    "exp": np.exp,
    "abs": np.abs,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    "logit": logit,
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_OPERATIONS: dict[str, Any] = _ARITHMETIC | _COMPARISONS | _FUNCTIONS | {"minus": np.negative}
_SPELLINGS = {"**": "^", "==": "=", "<>": "!=", "≠": "!=", "≥": ">=", "≤": "<=", "÷": "/", ";": ","}
_SPELLINGS |= dict.fromkeys("×·∗", "*") | {"⩾": ">=", "⩽": "<="} | dict.fromkeys("−–", "-")
_POWERS = {"²": 2.0, "³": 3.0}
_SIGN = re.compile(r"\*\*|[<>=!]=|<>|[-+*/^()<>=,;:≠≥≤⩾⩽÷×·∗−–²³]")
_QUOTED = re.compile(r""""([^"]+)"|`([^`]+)`|'([^']+)'|“([^”]+)”""")
_WORDS = re.compile(r"(?:[^\W²³]|[. ])+")
_NUMBER = r"([0-9]+({0}[0-9]+|\.)?|\.[0-9]+)([eE][-+−]?[0-9]+)?(?! *[^\W²³]|\.)"
_UNIT = re.compile(r" +\([^()]*\)")
_END_OF_A_LEVEL = re.compile(r"[*×·∗,;]| [-+/^−–÷] ")

_RAISED_POINT = re.compile(r"(?<![\w.])(?<![0-9]·)([0-9]+)[·∙⋅]([0-9]+)(?![0-9.·])")


class Node(NamedTuple):
    """A node in the tree of a parsed formula."""

    kind: str
    """number, column, level, chain, or an operation."""
    parts: tuple[Any, ...]
    """A number's value, a column's name with any level, or an operation's nodes."""
    signs: tuple[str, ...] = ()
    """For a chain of comparisons: the signs between its nodes."""


@dataclass(frozen=True)
class Formula:
    """One term of a typed equation, parsed so that its values can be computed without running any code."""

    text: str
    place: str
    """Where it was written, for messages."""
    root: Node

    @classmethod
    def parse(cls, text: str, place: str) -> "Formula":
        if len(text) > LONGEST:
            raise InputError(
                f"{place}: the term has {len(text):,} characters. The limit is {LONGEST}."
            )
        text = "".join(sign if sign.isprintable() else "\ufffd" for sign in " ".join(text.split()))
        try:
            found = cls(text, place, _Parser(with_plain_points(text)).whole())
        except ValueError as error:
            raise InputError(f'{place}: "{text}" is no term: {error}.') from None
        if not found.uses:
            raise found.error("names no column. Add a constant to the intercept")
        return found

    @property
    def row(self) -> str:
        """Its place without the file's folder, which may name a person."""
        return PurePath(self.place).name

    def error(self, fault: str) -> InputError:
        return InputError(f'{self.place}: "{self.text}" {fault}.')

    @property
    def uses(self) -> list[tuple[str, ...]]:
        """The columns that the formula uses: each one's name, with the level if one is named."""
        return list(dict.fromkeys(_leaves(self.root)))

    @property
    def is_indicator(self) -> bool:
        """Whether it is 1 for one group of patients and 0 for the rest, and so can be a reference."""
        return self.root.kind in ("level", "chain", *_COMPARISONS)

    def quotes(self, level: str) -> bool:
        return any(level == "".join(found) for found in _QUOTED.findall(self.text))

    def values(self, column: Callable[..., np.ndarray]) -> np.ndarray:
        """`column` takes one of the `uses`. NaN where any step has no finite value.

        Only the logit of a risk of 0 or 1 is infinite, so that such a risk stays as it is.
        """

        def value(node: Node) -> Any:
            if node.kind in ("number", "column", "level"):
                return node.parts[0] if node.kind == "number" else column(*node.parts)
            parts = list(map(value, node.parts))
            if node.kind == "chain":
                tests = zip(node.signs, parts, parts[1:], strict=False)
                found = reduce(np.logical_and, (_COMPARISONS[sign](a, b) for sign, a, b in tests))
            elif len(parts) == 1:
                found = _OPERATIONS[node.kind](*parts)
            else:
                found = reduce(_OPERATIONS[node.kind], parts)
            stands = np.isfinite(found) | (node is self.root and node.kind == "logit")
            return np.where(stands & ~np.isnan(sum(parts)), found, np.nan)

        with np.errstate(all="ignore"):
            return value(self.root)


def _leaves(node: Node) -> Iterator[tuple[str, ...]]:
    if node.kind in ("column", "level"):
        yield node.parts
    elif node.kind != "number":
        for part in node.parts:
            yield from _leaves(part)


def with_plain_points(text: str) -> str:
    """The Lancet prints 62.5 as 62·5. Anywhere else, that dot multiplies."""
    return _RAISED_POINT.sub(r"\1.\2", text)


def as_a_name(name: str) -> str:
    """A column's name, as a term must write it."""
    if re.fullmatch(r"[a-zA-Z_][a-zA-Z_0-9.]*", name):
        return name
    return next((f"{mark}{name}{mark}" for mark in "`\"'" if mark not in name), f"“{name}”")


class _Parser:
    """A parser of one formula, by recursive descent. Raises `ValueError` with the cause."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0
        self._depth = 0
        self._calls = 0

    def whole(self) -> Node:
        node = self._comparison()
        if rest := self._text[self._at :].strip():
            raise ValueError(
                f'it cannot be read from "{rest[:20]}" on. A name with signs goes in `backticks`'
            )
        return node

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._at += self._text.startswith(" ", self._at)
        if found := pattern.match(self._text, self._at):
            self._at = found.end()
        return found

    def _take(self, *signs: str) -> str:
        start = self._at
        found = self._match(_SIGN)
        if found and (sign := _SPELLINGS.get(found[0], found[0])) in signs:
            return sign
        self._at = start
        return ""

    def _comparison(self) -> Node:
        """`50 <= age < 60` is one node, so that the term in its middle is computed only once."""
        sides = [self._sum()]
        signs = []
        while sign := self._take(*_COMPARISONS):
            signs.append(sign)
            sides.append(self._sum())
        if signs == ["="] and sides[0].kind == sides[1].kind == "column":
            return Node("level", sides[0].parts + sides[1].parts)
        tests = [Node(sign, tuple(sides[i : i + 2])) for i, sign in enumerate(signs)]
        for test in tests:
            if not any(map(_is_number, test.parts)) or any(
                s.kind in ("*", "chain") for s in test.parts
            ):
                raise ValueError(
                    "compare with a number alone, and in brackets if it is multiplied: (age >= 75) * crp"
                )
        if len(tests) > 1:
            return Node("chain", tuple(sides), tuple(signs))
        return tests[0] if tests else sides[0]

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            other = self._product()
            if node.kind == "level" and node.parts[1][-1].isdigit() and _is_number(other):
                raise ValueError('write a level with signs in quotes, as stage: "1 - 2"')
            node = Node(sign, (node, other))
        return node

    def _product(self) -> Node:
        node = self._power()
        while sign := self._take("*", "/"):
            node = Node(sign, (node, self._power()))
        return node

    def _power(self) -> Node:
        self._depth += 1
        if self._depth > DEEPEST:
            raise ValueError(f"it is nested over {DEEPEST} deep")
        if sign := self._take("-", "+"):
            node = Node("minus", (self._power(),)) if sign == "-" else self._power()
        else:
            node = self._atom()
            if power := self._take(*_POWERS):
                node = Node("^", (node, Node("number", (_POWERS[power],))))
            elif self._take("^"):
                node = Node("^", (node, self._power()))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        if self._take("("):
            return self._closed(self._comparison())
        # Between a function's brackets a comma parts the arguments, unless semicolons do.
        marks = "[.]" if self._calls and ";" not in self._text else "[.,]"
        if number := self._match(re.compile(_NUMBER.format(marks))):
            if re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", number[0]):
                raise ValueError(f"the comma in {number[0]} may part decimals or thousands")
            return Node("number", (float(number[0].replace(",", ".").replace("−", "-")),))
        if quoted := self._match(_QUOTED):
            name = "".join(quoted.groups(""))
        elif words := self._match(_WORDS):
            name = words[0].rstrip()
            self._at = words.start() + len(name)
            function = {"ln": "log"}.get(name.lower(), name.lower())
            # A sheet may mean years of experience by "exp (years)".
            is_a_name = function == "exp" and self._text.startswith(" ", self._at)
            if function in _FUNCTIONS and not is_a_name and self._take("("):
                return self._call(function)
            if self._text.startswith("(", self._at):
                raise ValueError(
                    f'"{name}" is none of the functions {", ".join(_FUNCTIONS)}. A level is written '
                    f"as {name}: level"
                )
            if unit := _UNIT.match(self._text, self._at):
                name = name + unit[0]
                self._at = unit.end()
        else:
            rest = self._text[self._at :]
            raise ValueError(
                f"a number or a column must stand {f'before {rest[:20]}' if rest else 'last'}"
            )
        return Node("level", (name, self._level())) if self._take(":") else Node("column", (name,))

    def _closed(self, node: Node) -> Node:
        if not self._take(")"):
            raise ValueError("a bracket is not closed where it should be")
        return node

    def _call(self, function: str) -> Node:
        start = self._at
        self._calls = self._calls + 1
        parts = [self._comparison()]
        while self._take(","):
            parts.append(self._comparison())
        self._calls -= 1
        takes_several = function in ("min", "max")
        if (len(parts) > 1) != takes_several:
            raise ValueError(
                f"{function} takes {'two or more values' if takes_several else 'one value'}"
            )
        if len(parts) > 2 and re.search("[0-9],[0-9]", self._text[start : self._at]):
            raise ValueError(
                f"within {function}, write decimals with a point, and a space after a comma"
            )
        return self._closed(Node(function, tuple(parts)))

    def _level(self) -> str:
        """Reads the name of a level.

        It runs to a product, to a sign between spaces, or to a bracket that it did not open.
        """
        if quoted := self._match(_QUOTED):
            return "".join(quoted.groups(""))
        start = self._at
        depth = 0
        while self._at < len(self._text):
            sign = self._text[self._at]
            if not depth and (sign == ")" or _END_OF_A_LEVEL.match(self._text, self._at)):
                break
            depth = max(0, depth + (sign in "([") - (sign in ")]"))
            self._at += 1
        level = self._text[start : self._at].strip()
        if not level:
            raise ValueError("a level must follow the colon")
        return level


def _is_number(node: Node) -> bool:
    return node.kind == "number" or (node.kind == "minus" and _is_number(node.parts[0]))
