"""A term's unit or step in an equation sheet. Only what this grammar knows is read, and all else is refused.

unit      = physical unit | step | a way to say yes or no
step      = "per" [number] [physical unit] [direction] | "per doubling" | "per" number "-fold" [direction]
"""

import re

from imblab.files.cells import typed_number
from imblab.files.hints import key_of
from imblab.model.formula import Formula, with_plain_points
from imblab.model.physical_units import is_physical_unit

_SPELT = dict(
    zip(
        ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten"],
        range(1, 11),
        strict=True,
    )
)
_SPELT |= {"fifteen": 15, "twenty": 20, "fifty": 50, "hundred": 100, "thousand": 1000}
NUMBER = rf"(?:[0-9]+(?:[.,][0-9]+)?|(?:{'|'.join(_SPELT)})(?:\b|(?=fold)))"
_UP = "increase|increment|rise|higher|greater|more|older|longer"
DOWN = "decrease|decrement|decline|reduction|drop|fall|lower|less|fewer|younger|shorter"
_STEP = re.compile(
    r"(?:per|for each|for every|each|every) (?:additional |extra "
    rf")?(?:(?P<size>{NUMBER})(?![\d^⁰¹²³⁶⁹]))?[ -]?"
    rf"(?P<unit>.*?) ?(?:\b(?:{_UP})|\b(?P<down>{DOWN}))?"
)
_YES_OR_NO = re.compile(
    r"y/n|yes(/| or | vs\.? | versus )no|no/yes|0/1|1/0|binary|present(/| vs\.? )absent|-"
)
_DESCRIPTIONS = {
    "/": r"(per )?(decades?|(1[ -]?)?sds?|standard deviations?|iqr|z[ -]?score)( increase)?",
    "log2": r"per doubling",
}
"""By a term's last operation: the words that only say what that operation has done."""
_LOGARITHM = r"^(per )?(log(2|10|e)?|ln)\b[ -]?"
_MAY_BE_THOUSANDS = r"[1-9][0-9]{0,2}[.,][0-9]{3}"
_BODY_SURFACE = 1.73


def with_unit(formula: Formula, unit: str) -> Formula:
    """Returns the term that a coefficient in this unit multiplies: "per 10 years" gives the term over 10."""
    text = with_plain_points(key_of(unit))
    if formula.root.kind.startswith("log"):
        text = re.sub(_LOGARITHM, "", text)
    if _changes_nothing(formula, text):
        return formula
    step = _STEP.fullmatch(text)
    term = _stepped(formula, step) if step else None
    if term is None:
        raise formula.error(
            f'has the unit "{unit[:40]}", which is no unit that imblab knows, and no plain step such as '
            '"per 10 years". If it changes the term, write that into the term, as in age / '
            "10. Then empty the unit"
        )
    return formula if term == formula.text else Formula.parse(term, formula.place)


def with_step(formula: Formula, step: str) -> Formula:
    """Returns the term for a cell under the heading "step", such as "10" or "per 10 years"."""
    return with_unit(formula, step if _STEP.fullmatch(key_of(step)) else f"per {step}")


def _counted(formula: Formula) -> list[str]:
    """Returns the words of the term's columns, since a count has its own name for a unit."""
    words = (
        word for name, *_ in formula.uses for word in re.findall(r"[^\W\d_]+", name.casefold())
    )
    return [word for word in words if not re.fullmatch(r"log|ln|sd|z|iqr|fold|decades?", word)]


def _changes_nothing(formula: Formula, text: str) -> bool:
    root = formula.root
    if root.kind == "level" and re.fullmatch(
        rf"({re.escape(key_of(root.parts[1]))} )?(vs\.?|versus) .+", text
    ):
        return True
    if (
        not text
        or _YES_OR_NO.fullmatch(text)
        or re.fullmatch(_DESCRIPTIONS.get(root.kind, ""), text)
    ):
        return True
    return not _STEP.fullmatch(text) and is_physical_unit(text, _counted(formula))


def _stepped(formula: Formula, step: re.Match[str]) -> str | None:
    """Returns the term's text after a step, or None where the step could mean more than one thing."""
    written = step["size"] or "1"
    size = _SPELT.get(written) or typed_number(written)
    unit = step["unit"]
    is_ratio = unit == "fold" or (unit == "doubling" and not step["size"])
    if not (is_ratio or not unit or is_physical_unit(unit, _counted(formula))):
        return None
    if size in (0, _BODY_SURFACE) or re.fullmatch(_MAY_BE_THOUSANDS, written):
        return None
    if size == 1 and not (is_ratio or step["down"]):
        return formula.text
    # Of a term that is transformed already, the step may describe that or add to it.
    if formula.root.kind != "column":
        return None
    sign = "-" if step["down"] else ""
    if not is_ratio:
        return f"{sign}{formula.text} / {size:.12g}"
    base = 2 if unit == "doubling" else size
    return f"{sign}log{base:g}({formula.text})" if base in (2, 10) else None
