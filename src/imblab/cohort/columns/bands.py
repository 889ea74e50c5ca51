"""Put bands such as "< -10", "1,000-1,499" or "2-11 months" in order, where that is beyond doubt."""

import re
from collections.abc import Collection
from itertools import pairwise
from math import inf

_DAY = 1.0
_UNITS = {
    "time": {
        "s|secs?|seconds?": _DAY / 86_400,
        "mins?|minutes?": _DAY / 1440,
        "h|hrs?|hours?": _DAY / 24,
        "d|days?": _DAY,
        "w|wks?|weeks?": 7 * _DAY,
        "mos?|mths?|months?": 365.25 / 12 * _DAY,
        "y|yrs?|years?": 365.25 * _DAY,
    },
    "mass": {"ng": 1e-9, "mcg|[uµμ]g": 1e-6, "mg": 1e-3, "g|grams?": 1.0, "kg": 1e3},
    "length": {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3},
    "volume": {"ml": 1e-3, "dl": 0.1, "l|lit(re|er)s?": 1.0},
    "count": {"k|thousand": 1e3, "million": 1e6},
}
_BELOW = r"^[(\[]?\s*(<|≤|=<|-inf)|\b(under|below|less|fewer|lower|younger|up to|at most|within)\b"
_ABOVE = r"^(>|≥|=>)|\+|\binf\b|\b(over|above|more|greater|higher|older|plus|at least)\b"
_NOTHING = ("none", "no", "never", "zero")
_NUMBER = r"\d+(?:(?:[.,]|[ '’](?=\d{3}\b))\d+)*|\.\d+"
_OVERLAP = 0.1
"""Four weeks are not quite a month, so bands may overlap by this share and still follow each other."""

Bounds = list[tuple[float, str]]
"""A band's one or two numbers, each with its unit."""


def in_order(levels: Collection[str]) -> list[str] | None:
    """Returns the bands from lowest to highest.

    None where some level is no band, or where the bands overlap or their units do not convert.
    """
    texts = {level: re.sub("[−–—]", "-", level.casefold()) for level in levels}
    # In 1,500 the comma may mark thousands or decimals. It must not matter, or only one may fit.
    orders = {tuple(order) for mark in ".," if (order := _sorted(texts, mark))}
    return list(orders.pop()) if len(orders) == 1 else None


def _sorted(texts: dict[str, str], decimal_mark: str) -> list[str] | None:
    bounds = {
        level: _bounds(text, decimal_mark) for level, text in texts.items() if text not in _NOTHING
    }
    if not all(bounds.values()) or not (
        scales := _scales({u for b in bounds.values() for n, u in b if n})
    ):
        return None
    spans = dict.fromkeys(texts, (-inf, -inf))
    for level, ends in bounds.items():
        numbers = [number * scales.get(unit, 1) for number, unit in ends]
        low = numbers[0]
        high = numbers[-1]
        if len(ends) == 1 and re.search(_BELOW, texts[level]):
            low = -inf
        elif len(ends) == 1 and re.search(_ABOVE, texts[level]):
            high = inf
        spans[level] = low, high
    order = sorted(spans, key=spans.__getitem__)
    slack = _OVERLAP if len(set(scales.values())) > 1 else 0
    fits = all(
        spans[a] != spans[b]
        and (spans[a][1] - slack * abs(spans[a][1]) <= spans[b][0] or spans[a][1] == -inf)
        for a, b in pairwise(order)
    )
    return order if fits and all(low <= high for low, high in spans.values()) else None


def _bounds(text: str, decimal_mark: str) -> Bounds:
    grouping = "," if decimal_mark == "." else "."
    valid = rf"(\d*|[1-9]\d{{0,2}}([{grouping} '’]\d{{3}})+)([{decimal_mark}]\d+)?"
    # In (0,10] the comma parts two numbers.
    text = re.sub(r"^([(\[][^,]+),([^,]+[)\]])$", r"\1 to \2", text)
    text = re.sub(
        r"\b(and|or) (under|below|less|over|above|more|older|younger|greater)\b", "", text
    )
    found = Bounds()
    end = 0
    for match in re.finditer(rf"({_NUMBER})\s*(?!to\b|and\b)([^\W\d_]*)", text):
        before = re.sub(r"[\s$€£]", "", text[end : match.start()])
        end = match.end()
        if not re.fullmatch(valid, match[1]):
            return []
        # Between two numbers, a lone hyphen means "to".
        negative = before.endswith("-") and not (found and before.strip("%°") == "-")
        negative &= bool(found) or not re.search(r"[^\W\d]-$", text[: match.start()])
        number = float(re.sub(f"[{grouping} '’]", "", match[1]).replace(decimal_mark, "."))
        found.append((-number if negative else number, match[2]))
    if len(found) == 2 and not found[0][1]:
        found[0] = found[0][0], found[1][1]
    return found if len(found) <= 2 else []


def _scales(units: set[str]) -> dict[str, float] | None:
    if len({unit.removesuffix("s") for unit in units if unit}) <= 1 and "k" not in units:
        return dict.fromkeys([*units, ""], 1.0)
    for kind, known in _UNITS.items():
        scales = {
            u: size for u in units for pattern, size in known.items() if re.fullmatch(pattern, u)
        }
        if kind == "count":
            scales[""] = 1.0
        if units <= scales.keys():
            return scales
    return None
