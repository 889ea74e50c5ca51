"""Notice numbers that are codes and not amounts: for a missing value, or for a place."""

import re
from collections.abc import Iterator

import numpy as np

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.checks.names import suggests
from imblab.cohort.columns.predictors import MOST_LEVELS, Predictor
from imblab.cohort.options import for_the_shell
from imblab.errors import quoted
from imblab.notices import Kind, Notice, Private, Text

_CODE = re.compile(r"-[1-9]|-?(9+[6-9]|7{2,}|8{2,}|6{3,})(\.9+)?|-?9\.9+|9|-10{2,}")
_WORDS = re.compile(
    r"\?+|-+|unk(nown)?|missing|refused|declined|no (answer|data|response)"
    r"|(do not|don'?t) know|n\.?[adk]\.?( na)?"
    r"|not (recorded|known|available|applicable|done|measured|stated|reported"
    r"|assessed|specified|asked|tested)"
)

_SPIKE, _NEIGHBOURS = 8, 6
"""A code within the range stands out by having so many times the rows of the values around it."""
_NEXT_ON_THE_SCALE = 2
_FEW_MISSING = 0.12
"""A −1 beside 0 and 1 is taken for a real level if it has more than this share of the rows."""
_RARE_LEVEL = 2
_FAR = 50
_MANY = 2000
_OUTERMOST = 20


def missing_codes(predictor: Predictor, values: np.ndarray) -> Iterator[Doubt]:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    said = [
        value
        for value in predictor.labels
        if value in distinct and _means_missing(predictor.label(value))
    ]
    coded = bool(predictor.levels)
    for value in dict.fromkeys([*said, *([] if coded else _by_value(predictor, distinct, counts))]):
        written = predictor.label(value) if coded else _written(value)
        shown = f'"{written}"' if coded else written
        if value in said and not coded:
            shown += f' ("{predictor.label(value)}")'
        finding = (
            f"is {shown} in {counts[distinct == value].sum():,} rows, which looks like a code for a "
            f"missing value, but enters as {'a category' if predictor.factor else 'a number'}"
        )
        yield Doubt(predictor.name, Kind.MISSING_CODE, finding, [written])


def _written(value: float) -> str:
    """A fraction may have been stored as a float, which has seven digits."""
    return f"{value:.7g}" if value % 1 else f"{value:.0f}"


def _means_missing(label: str) -> bool:
    return bool(
        _WORDS.fullmatch(
            re.sub(r"^-?\d+[\W_]+|[()\[\]]", "", label.casefold()).replace("_", " ").strip()
        )
    )


def _by_value(predictor: Predictor, distinct: np.ndarray, counts: np.ndarray) -> Iterator[float]:
    """Codes lie far from the real values, below zero where nothing else does, or in a heap."""
    suspects = np.flatnonzero((distinct % 1 == 0) | (counts > 1))
    # Beyond the values that are common, only the outermost can be codes, and need be looked at.
    outer = np.minimum(suspects, len(distinct) - 1 - suspects) < _OUTERMOST
    suspects = suspects[outer | (counts[suspects] >= 5)] if len(suspects) > _MANY else suspects
    is_code = np.zeros(len(distinct), bool)
    is_code[[i for i in suspects if _CODE.fullmatch(_written(distinct[i]))]] = True
    is_code &= ~_continuing_the_scale(distinct, counts, is_code)
    real = distinct[~is_code]
    if len(real) < 2:
        return
    span = real[-1] - real[0]
    for place in np.flatnonzero(is_code):
        value = distinct[place]
        count = counts[place]
        gap = max(real[0] - value, value - real[-1])
        # A scale that runs on into its last value, as from −3 to 3, has no gap before it.
        inward = distinct[(distinct > value) if value < real[0] else (distinct < value)]
        step = np.abs(inward - value).min() if len(inward) else 0
        # People round, so a whole number is set against whole numbers.
        alike = (
            (real % 1 == 0)
            if value % 1 == 0 and (real % 1 == 0).sum() > _NEIGHBOURS
            else real == real
        )
        around = counts[~is_code][alike][
            np.argsort(np.abs(real[alike] - value), kind="stable")[:_NEIGHBOURS]
        ]
        heaped = count >= 5 and count > _SPIKE * around.mean() and len(real) > 2 * _NEIGHBOURS
        if abs(value) < 10:
            negatives = (distinct < 0).sum()
            odd = len(real) > 2 * _NEIGHBOURS or count < _FEW_MISSING * counts.sum()
            alone = step > 1 or value < -6 or (negatives == 1 and odd)
            found = value < 0 <= real[0] and alone and negatives <= 3
            found |= min(gap, step) >= max(3, span) and count >= 3
        else:
            found = (
                gap > span
                or (gap > 0 and value < 0 <= real[0])
                or (gap > 0.2 * span and count >= 3)
            )
        if found or (heaped and (gap > 0 or abs(value) > 10)):
            yield value
    yield from _far_heaps(distinct, counts)
    if suggests(predictor.name, "never zero") and _zero_stands_apart(real, counts[~is_code]):
        yield 0.0


def _continuing_the_scale(
    distinct: np.ndarray, counts: np.ndarray, is_code: np.ndarray
) -> np.ndarray:
    """Returns which values only look like codes, as saturations of 96 to 99 do.

    From a real value, the scale runs on through each near neighbour that is not far more frequent.
    """
    is_real = ~is_code
    places = np.flatnonzero(is_code & (distinct > 10)).tolist()
    for side, in_turn in ((-1, places), (1, places[::-1])):
        for place in in_turn:
            if 0 <= (other := place + side) < len(distinct) and is_real[other]:
                is_near = abs(distinct[other] - distinct[place]) <= _NEXT_ON_THE_SCALE
                is_real[place] |= is_near and counts[place] <= _SPIKE * counts[other]
    return is_real & is_code


def _far_heaps(distinct: np.ndarray, counts: np.ndarray) -> Iterator[float]:
    """Whatever its digits, a repeated value is a code if all others lie close together, far from it."""
    for end, rest in ((-1, distinct[:-1]), (0, distinct[1:])):
        if (
            len(rest) >= _NEIGHBOURS
            and counts[end] > 1
            and abs(distinct[end]) > _FAR * np.abs(rest).max()
        ):
            yield distinct[end]


def _zero_stands_apart(distinct: np.ndarray, counts: np.ndarray) -> bool:
    return bool(
        len(distinct) > 2 * _NEIGHBOURS
        and distinct[0] == 0
        and 2 * counts[0] < counts.sum()
        and np.quantile(distinct[1:], 0.02) > 0.1 * np.median(distinct)
        and distinct[1] > 5 * np.median(np.diff(distinct))
    )


def odd_values(predictor: Predictor, values: np.ndarray) -> Iterator[Notice]:
    """Notices of what is too often innocent for a doubt: a lone 0, rare levels, and whole numbers
    that may be categories.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    name = predictor.name
    if predictor.factor or len(distinct) == 2:
        if rare := [predictor.label(value) for value in distinct[counts <= _RARE_LEVEL]]:
            yield Notice(
                Kind.RARE_LEVELS,
                Text(
                    f'"{name}" has levels with only a row or two',
                    Private(f": {quoted(rare, 8)}"),
                    ". Their effects cannot be estimated, so merge them with others in the column sheet.",
                ),
                columns=(name,),
                figures={"levels": len(rare)},
            )
    elif _zero_stands_apart(distinct, counts) and not suggests(name, "never zero"):
        yield Notice(
            Kind.ZERO_STANDS_APART,
            f'"{name}" is 0 in {counts[0]:,} rows, far below its other values. If that means missing, '
            "say so in the column sheet.",
            columns=(name,),
            figures={"rows": counts[0]},
        )
    elif not (distinct % 1).any() and 2 < len(distinct) <= counts.sum() / 10:
        scattered = (
            distinct[0] >= 10 and np.ptp(distinct) > 3 * len(distinct) and (distinct % 5).any()
        )
        numbered = distinct[0] == 1 and len(distinct) > 4 and counts.max() < 2.5 * counts.min()
        if len(distinct) <= MOST_LEVELS and (scattered or numbered or suggests(name, "place")):
            yield Notice(
                Kind.NUMBERS_MAY_BE_CODES,
                f'"{name}" enters as a number, but its {len(distinct):,} values may be codes, as of '
                f"regions or centres. If so, add --categorical {for_the_shell([name])}",
                columns=(name,),
                figures={"values": len(distinct)},
            )
