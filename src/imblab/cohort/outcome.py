"""Which rows have the event, by the user's word, by the outcome's own words, or as a guess."""

import re
import shlex
from dataclasses import dataclass

import pandas as pd

from imblab.cohort.checks.doubts import Doubt
from imblab.cohort.columns.levels import folded
from imblab.cohort.columns.sheet import Levels, SheetEntry
from imblab.errors import InputError, quoted
from imblab.files.table import Table
from imblab.notices import Kind

TRUTHS = dict.fromkeys(["1", "true", "t", "yes", "y"], True)
TRUTHS |= dict.fromkeys(["0", "false", "f", "no", "n"], False)
_EVENTS = (
    "dead died dies die death deceased expired fatal event case positive pos present abnormal "
    "malignant sick ill diseased poor unfavourable unfavorable"
)
_OTHERS = (
    "alive live lived lives living survived survival survivor survivors censored control negative "
    "neg absent none normal benign healthy good favourable favorable"
)
_STATES = dict.fromkeys(_EVENTS.split(), True) | dict.fromkeys(_OTHERS.split(), False)
_NEGATIONS = ("not", "non", "no", "without", "never", "free")
_MOST_SPELLINGS = 20


@dataclass(frozen=True)
class Outcome:
    """The outcome column, read as events and non-events."""

    y: pd.Series
    """Whether each row that has an outcome has the event."""
    levels: Levels
    """The values without the event, and then those with it."""
    doubts: list[Doubt]
    """A doubt if the event is a guess, and else none."""

    @property
    def event(self) -> str:
        return self.levels[1][0]

    def refusal(self, source: str) -> str:
        """Returns the error message for a question that cannot rest on a guess."""
        [other, *_] = self.levels[0]
        name = self.doubts[0].column
        return (
            f'{source}: the outcome "{name}" does not say whether "{self.event}" or "{other}" is the '
            f"event. Name it, as in --event={shlex.quote(self.event)}"
        )


def coded_values(table: Table, name: str) -> tuple[pd.Series, dict[str, str]]:
    """The column's folded values, and how each is shown: by its label, or as it was written."""
    present = table.frame[name].dropna()
    present = present.dt.year if present.dtype.kind == "M" else present
    labels = table.labels.get(name, {})
    distinct = present.unique()
    keys = {value: folded(value) for value in distinct}
    shown = {
        key: labels.get(value) or (value if isinstance(value, str) else key)
        for value, key in reversed(keys.items())
    }
    return present.map(keys), shown


def matching(wanted: object, shown: dict[str, str]) -> list[str]:
    """The values whose label, or else whose own text, is the one wanted."""
    key = folded(wanted)
    return [value for value, text in shown.items() if folded(text) == key] or (
        [key] if key in shown else []
    )


def read_outcome(table: Table, name: str, event: object, entry: SheetEntry) -> Outcome:
    listed = entry.levels
    table.refuse_errors(name)
    values, shown = coded_values(table, name)
    counts = values.value_counts()
    if len(counts) < 2:
        found = f"only one value, {quoted(shown.values())}" if shown else "no values"
        raise InputError(f'{table.source}: the outcome "{name}" has {found}. It needs two.')
    sides = (
        _as_listed(table, name, listed, shown) if listed else _two_sides(table, name, values, shown)
    )
    levels = [[shown[value] for value in side] for side in sides]
    # 0 and 1 say enough. Under the labels 1 = No and 2 = Yes, the 1 is no event.
    words = [side[0] if set(shown) == {"0", "1"} else folded(shown[side[0]]) for side in sides]
    evident = _evident_event(words)
    rarer = min((0, 1), key=lambda side: (counts[sides[side]].sum(), words[side] < words[1 - side]))
    if event is not None:
        chosen = _named_event(table, name, event, sides, shown, evident)
    else:
        chosen = 1 if listed else rarer if evident is None else evident
    [other, *_], [label, *_] = levels = [levels[1 - chosen], levels[chosen]]
    guess = Doubt(
        name,
        Kind.EVENT_GUESSED,
        f'does not say whether "{label}" or "{other}" is the event, so the rarer, "{label}", was taken',
        [other],
        "Under levels, the event comes last.",
    )
    # Levels in the sheet are the user's word, unless they are our guess with its doubt beside it.
    guessed = event is None and evident is None and chosen == rarer and (entry.doubt or not listed)
    return Outcome(values.isin(sides[chosen]), levels, [guess] if guessed else [])


def _two_sides(
    table: Table, name: str, values: pd.Series, shown: dict[str, str]
) -> list[list[str]]:
    """Returns the outcome's values in two groups.

    More than two values can only be spellings of yes and no.
    """
    counts = values.value_counts()
    if len(counts) == 2:
        return [[value] for value in counts.index]
    words = {value: folded(shown[value]) for value in counts.index[:_MOST_SPELLINGS]}
    if all(_code_and_word(word)[1] in ("", *TRUTHS) for word in words.values()):
        sides = [
            [v for v, word in words.items() if _meaning(word) is side] for side in (False, True)
        ]
        if all(sides) and sum(map(len, sides)) == len(counts):
            return sides
    rarest = counts.index[-1]
    raise InputError(
        f'{table.source}: the outcome "{name}" has {len(counts):,} values, and must have two: '
        f'{quoted((shown[value] for value in counts.index), 6)}. The rarest, "{shown[rarest]}", is in '
        f"row {(values == rarest).idxmax()}. Name the others in --missing, or merge them in a column "
        'sheet, with levels such as "alive | died + hospice".'
    )


def _as_listed(table: Table, name: str, listed: Levels, shown: dict[str, str]) -> list[list[str]]:
    sides = [[value for text in level for value in matching(text, shown)] for level in listed]
    stray = shown.keys() - {value for side in sides for value in side}
    if len(sides) != 2 or not all(sides) or stray or set(sides[0]) & set(sides[1]):
        raise InputError(
            f'In the column sheet, the levels of the outcome "{name}" must part its values '
            f'({quoted(shown.values(), 8)}) in two, with the event last, as in "alive | died + hospice".'
        )
    return sides


def _named_event(
    table: Table,
    name: str,
    event: object,
    sides: list[list[str]],
    shown: dict[str, str],
    evident: int | None,
) -> int:
    wanted = folded(event)
    named = [wanted] if wanted in shown else matching(event, shown)
    named = named or [value for value in shown if wanted in _code_and_word(value)]
    found = [side for side in (0, 1) if set(named) & set(sides[side])]
    if len(found) == 1:
        return found[0]
    if evident is not None and wanted in TRUTHS:
        return evident if TRUTHS[wanted] else 1 - evident
    raise InputError(
        f'{table.source}: the outcome "{name}" has the values {quoted(sorted(shown.values()))}. '
        f'Neither is "{event}": name it with --event (in Python or a config, with event).'
    )


def _evident_event(labels: list[str]) -> int | None:
    """Returns the place of the label that is the event, if the two labels say so."""
    for word, other in (labels, labels[::-1]):
        if word in (prefix + other for prefix in _NEGATIONS):
            labels = [f"not {other}" if label == word else label for label in labels]
    meanings = list(map(_meaning, labels))
    if set(meanings) == {True, False}:
        return meanings.index(True)
    # Beside "normal", any word is the event. A code or a letter, as in F and M, says too little.
    known = [place for place in (0, 1) if meanings[place] is not None]
    if len(known) == 1 and all(len(label) > 1 and not _code_and_word(label)[0] for label in labels):
        return known[0] if meanings[known[0]] else 1 - known[0]
    return None


def _code_and_word(label: str) -> tuple[str, str]:
    """The parts of "0_no", "1 = Yes" or "no (0)". Either may be empty."""
    codes = re.findall(r"\d+", label)
    words = re.findall(r"[^\W\d_]+", label)
    if len(codes) > 1 or (not words and label not in codes):
        return "", ""
    return codes[0].lstrip("0") or "0" if codes else "", " ".join(words)


def _meaning(label: str) -> bool | None:
    """Whether a value is the event, if that is plain."""
    code, word = _code_and_word(label)
    by_word = TRUTHS.get(word, _state(word.split()))
    if by_word is None:
        return TRUTHS.get(code)
    # In 1_no and 2_yes the word decides. With 0_yes, it would contradict the code.
    return None if code == "0" and by_word else by_word


def _state(words: list[str]) -> bool | None:
    negated = any(word in _NEGATIONS for word in words)
    states = {_STATES[word] for word in words if word in _STATES}
    if len(states) == 1:
        return states.pop() != negated
    return False if negated and not states else None
