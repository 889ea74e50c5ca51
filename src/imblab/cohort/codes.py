"""Notice numbers that are codes and not amounts: for a missing value, or for a place."""

import re
import shlex
from collections.abc import Iterator

import numpy as np

from imblab.cohort.names import suggests
from imblab.cohort.predictors import MOST_LEVELS, Predictor

_CODE = re.compile(r"-[1-9]|-?(9+[6-9]|7{2,}|8{2,}|6{3,})(\.9+)?|-?9\.9+|9|-10{2,}")
_WORDS = re.compile(
    r"\?+|-+|unk(nown)?|missing|refused|declined|no (answer|data|response)"
    r"|(do not|don'?t) know|n\.?[adk]\.?( na)?"
    r"|not (recorded|known|available|applicable|done|measured|stated|reported"
    r"|assessed|specified|asked|tested)"
)
_SPIKE, _NEIGHBOURS = 8, 6
"""A code within the range stands out by having so many times the rows of the values around it."""
_FEW_MISSING = 0.12
"""A −1 beside 0 and 1 is taken for a real level if it has more than this share of the rows."""
_RARE_LEVEL = 2


def missing_codes(predictor: Predictor, values: np.ndarray) -> Iterator[str]:
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    said = [
        value
        for value in predictor.labels
        if value in distinct and _means_missing(predictor.label(value))
    ]
    for value in dict.fromkeys(
        [*said, *([] if predictor.coded else _by_value(predictor, distinct, counts))]
    ):
        written = predictor.label(value) if predictor.coded else _written(value)
        shown = f'"{written}"' if predictor.coded else written
        if value in said and not predictor.coded:
            shown += f' ("{predictor.label(value)}")'
        yield (
            f'"{predictor.name}" is {shown} in {counts[distinct == value].sum():,} rows, which looks like '
            f"a code for a missing value, but enters as {'a category' if predictor.factor else 'a number'}. "
            f"If it means missing, add --missing={shlex.quote(f'{predictor.name}={written}')}."
        )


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
    is_code = np.zeros(len(distinct), bool)
    is_code[[i for i in suspects if _CODE.fullmatch(_written(distinct[i]))]] = True
    real = distinct[~is_code]
    if len(real) < 2:
        return
    span = real[-1] - real[0]
    for place in np.flatnonzero(is_code):
        value, count = distinct[place], counts[place]
        gap = max(real[0] - value, value - real[-1])
        # A scale that runs on into its last value, as from −3 to 3, has no gap before it.
        inward = distinct[(distinct > value) if value < real[0] else (distinct < value)]
        step = np.abs(inward - value).min() if len(inward) else 0
        around = counts[~is_code][np.argsort(np.abs(real - value), kind="stable")[:_NEIGHBOURS]]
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
    apart = (
        len(real) > 2 * _NEIGHBOURS
        and real[0] == 0
        and np.quantile(real[1:], 0.02) > 0.1 * np.median(real)
    )
    if apart and suggests(predictor.name, "never zero") and real[1] > 5 * np.median(np.diff(real)):
        yield 0.0


def odd_levels(predictor: Predictor, values: np.ndarray, zero_padded: bool) -> Iterator[str]:
    """Notices of whole numbers that may be categories, and of levels with hardly any rows."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    name = predictor.name
    if predictor.factor or len(distinct) == 2:
        if rare := [f'"{predictor.label(value)}"' for value in distinct[counts <= _RARE_LEVEL]]:
            yield (
                f'"{name}" has levels with only a row or two: {", ".join(rare[:8])}. Their effects cannot '
                "be estimated, so merge them with others, or name them in --missing."
            )
    elif predictor.kind == "linear" and not (distinct % 1).any():
        few = len(distinct) <= min(MOST_LEVELS, counts.sum() / 10)
        scattered = (
            few
            and distinct[0] >= 10
            and np.ptp(distinct) > 3 * len(distinct)
            and (distinct % 5).any()
        )
        numbered = (
            few and distinct[0] == 1 and len(distinct) > 4 and counts.max() < 2.5 * counts.min()
        )
        if suggests(name, "code") or zero_padded or scattered or numbered:
            yield (
                f'"{name}" enters as a number, but its {len(distinct):,} values may be codes, as of '
                f"regions or centres. If so, add --categorical {shlex.quote(name)}."
            )
