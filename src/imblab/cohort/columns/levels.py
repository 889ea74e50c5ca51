"""The levels of a category: which spellings are one level, and in what order the levels come."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from imblab.cohort.columns import bands

_WORD_SCALES = [
    scale.split(", ")
    for scale in (
        "none, very low, low, mild, medium, intermediate, moderate, high, severe, very high",
        "small, medium, large",
        "never, former, current",
        "0, i, ii, iii, iv, v, vi",
    )
]
_SHORT_WORDS = {*"mfwyntuivx", "no", "ja", "si", "ii", "iv", "vi"}
_LONGEST_CODE = 6


def folded(value: object) -> str:
    """Returns one spelling for the ways to write a value: 1 and 1.0, "Yes" and " yes"."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split()).casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def spellings(
    texts: Sequence[str], listed: Collection[str] = ()
) -> tuple[dict[str, list[str]], list[str]]:
    """The texts of each level, in the order given, and some that differ in case but are kept apart.

    Case means nothing in a word such as Male, but it does in a code such as the genotype Aa, and
    in levels that the user has `listed` in two spellings.
    """
    exact: dict[str, list[str]] = {}
    for text in texts:
        exact.setdefault(" ".join(unicodedata.normalize("NFC", text).split()), []).append(text)
    alike: dict[str, list[str]] = {}
    for text in exact:
        alike.setdefault(plainly(text), []).append(text)
    for group in (group for group in alike.values() if len(group) > 1):
        named = len(set(group) & set(listed)) > 1 if listed else _are_codes(group, alike.keys())
        if named:
            return exact, group
    return {key: [text for one in group for text in exact[one]] for key, group in alike.items()}, []


def plainly(text: str) -> str:
    """Returns the text without case, wide letters, or the full stop after a word."""
    return re.sub(r"(?<=[^\W\d]{2})\.$", "", unicodedata.normalize("NFKC", text).casefold())


def _are_codes(group: list[str], levels: Collection[str]) -> bool:
    key = group[0].casefold()
    if (
        set(levels) <= _SHORT_WORDS | {level for level in levels if len(level) > 2}
        and key in _SHORT_WORDS
    ):
        return "Ii" in group
    if re.fullmatch(r"(([a-z])[/|]?\2[ /]?)+|[a-z]{1,2}", key):
        return True
    usual = (str.lower, str.upper, str.title, str.capitalize)
    return (
        len(key) <= _LONGEST_CODE
        and key.isalpha()
        and any(all(f(t) != t for f in usual) for t in group)
    )


def evident_order(levels: Collection[str], stored: Sequence[str]) -> list[str] | None:
    """Returns the levels in their evident order, if any: as they were stored, by the numbers in them,
    or by a common scale.
    """
    if stored and list(stored) != sorted(stored):
        return [level for level in dict.fromkeys(stored) if level in levels]
    # "Stage II" and "Stage III" are ordered as "II" and "III" are.
    first_words = {level.partition(" ")[0] for level in levels}
    words = {level.partition(" ")[2] if len(first_words) == 1 else level: level for level in levels}
    if scale := next((scale for scale in _WORD_SCALES if words.keys() <= set(scale)), None):
        return [words[word] for word in scale if word in words]
    if all(re.fullmatch(r"\d+[a-c]?|[a-z ]+\d+[a-c]?", level) for level in levels) and _one_stem(
        levels
    ):
        return natural_order(levels)
    return bands.in_order(levels)


def _one_stem(levels: Collection[str]) -> bool:
    """Whether all levels share the letters before their number, as in T1a, T1b and T2."""
    return len({re.split(r"\d", level)[0] for level in levels}) == 1


def natural_order(levels: Collection[str]) -> list[str]:
    """Sorts levels that have no order of their own: by their first number where all have one, or else
    as text.
    """
    numbers = {level: re.search(r"(^-)?\d+([.,]\d+)?", level) for level in levels}
    places = {level: float(found[0].replace(",", ".")) for level, found in numbers.items() if found}
    if len(places) < len(levels):
        return sorted(levels)
    return sorted(
        levels, key=lambda level: (places[level], len(level) if level.isdigit() else 0, level)
    )
