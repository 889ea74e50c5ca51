"""The columns that are not predictors: the outcome, the split, and conditions on rows."""

import operator
import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from imblab.errors import InputError
from imblab.files.table import Table

_MEANINGS = dict.fromkeys(["1", "true", "t", "yes", "y"], True)
_MEANINGS |= dict.fromkeys(["0", "false", "f", "no", "n"], False)
_STATES = dict.fromkeys(["dead", "died", "death", "event", "case", "positive", "present"], True)
_STATES |= dict.fromkeys(
    ["alive", "survived", "censored", "control", "negative", "absent", "none"], False
)
_IS_TEST = dict.fromkeys(["test", "testing", "validation", "valid", "val", "holdout"], True)
_IS_TEST |= dict.fromkeys(["train", "training", "development", "dev", "derivation"], False)
_OPERATORS = {"==": "eq", "!=": "ne", "<=": "le", ">=": "ge", "<": "lt", ">": "gt"}


def folded(value: object) -> str:
    """One spelling for the ways to write a value: 1 and 1.0, "Yes" and " yes"."""
    text = " ".join(unicodedata.normalize("NFKC", str(value)).split()).casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", text)


def _labels(column: pd.Series) -> pd.Series:
    present = column.dropna()
    return present.map({value: folded(value) for value in present.unique()})


def _code_and_word(label: str) -> tuple[str, str]:
    """The parts of "0_no", "1 = Yes" or "no (0)". Either may be empty."""
    codes, words = re.findall(r"\d+", label), re.findall(r"[^\W\d_]+", label)
    if len(codes) > 1 or (not words and label not in codes):
        return "", ""
    return codes[0].lstrip("0") or "0" if codes else "", " ".join(words)


def _meaning(label: str) -> bool | None:
    """Whether a value is the event, if that is plain."""
    code, word = _code_and_word(label)
    by_code, by_word = _MEANINGS.get(code), _MEANINGS.get(word)
    if by_word is None:
        return by_code if _STATES.get(word, by_code) == by_code else None
    # In 1_no and 2_yes the word decides. With 0_yes, it would contradict the code.
    return None if code == "0" and by_word else by_word


def read_outcome(table: Table, name: str, event: object) -> tuple[pd.Series, str]:
    """Whether each row with an outcome is an event, and the event's label."""
    table.refuse_errors(name)
    labels = _labels(table.frame[name])
    counts = labels.value_counts()
    named = {folded(code): text for code, text in table.labels.get(name, {}).items()}
    shown = [f'"{v}"' + (f" ({named[v]})" if v in named else "") for v in counts.index[:6]]
    # Under the labels 1 = No and 2 = Yes, the 1 is no event.
    worded = named if set(counts.index) != {"0", "1"} and set(counts.index) <= named.keys() else {}
    meanings = {v: _meaning(folded(worded.get(v, v))) for v in counts.index[:20]}
    known = set(meanings.values()) == {True, False} and len(meanings) == len(counts)
    if (
        known
        and len(counts) > 2
        and all(_code_and_word(v)[1] in ("", *_MEANINGS) for v in meanings)
    ):
        labels, meanings = (
            labels.map(meanings).map({True: "1", False: "0"}),
            {"1": True, "0": False},
        )
        counts = labels.value_counts()
    if len(counts) > 2:
        rarest, more = counts.index[-1], ", ..." if len(counts) > len(shown) else ""
        raise InputError(
            f'{table.source}: the outcome "{name}" has {len(counts)} values, and must have two: '
            f'{", ".join(shown)}{more}. The rarest, "{rarest}", is in row '
            f"{(labels == rarest).idxmax()}. Recode the others, or name them in --missing."
        )
    if len(counts) < 2:
        found = f"only one value, {shown[0]}" if shown else "no values"
        raise InputError(f'{table.source}: the outcome "{name}" has {found}. It needs two.')
    wanted = "yes" if event is None else folded(event)
    matches = (
        [] if event is None else [v for v in counts.index if wanted in (v, folded(named.get(v, v)))]
    )
    if event is not None and not matches:
        matches = [v for v in counts.index if wanted in _code_and_word(v)]
    if known and not matches and wanted in _MEANINGS:
        matches = [value for value in counts.index if meanings[value] == _MEANINGS[wanted]]
    if len(matches) != 1:
        problem = "It is not clear which is the event" if event is None else f'Neither is "{event}"'
        raise InputError(
            f'{table.source}: the outcome "{name}" has the values {" and ".join(sorted(shown))}. '
            f"{problem}: name it with --event (in Python or a config, with event)."
        )
    return labels == matches[0], named.get(matches[0], matches[0])


def looks_like_split(distinct: pd.Series) -> bool:
    return len(distinct) < 10 and all(folded(value) in _IS_TEST for value in distinct)


def read_split(table: Table, name: str, rows: pd.Index, warnings: list[str]) -> pd.Series:
    """Whether each row is for testing."""
    labels = _labels(table.frame.loc[rows, name]).reindex(rows)
    meanings = _IS_TEST
    # A 0 or 1 means something only under a name such as "is_test".
    hints = {_IS_TEST[word] for word in re.findall("[a-z]+", name.lower()) if word in _IS_TEST}
    if len(hints) == 1:
        meanings = meanings | {word: {truth} == hints for word, truth in _MEANINGS.items()}
    is_test = labels.map(meanings)
    if is_test.isna().any():
        row = is_test.isna().idxmax()
        value = "empty" if pd.isna(labels[row]) else f'"{labels[row]}"'
        raise InputError(
            f'{table.place(row)}: the split column "{name}" is {value}. Write "train" or "test" '
            "in each of its cells."
        )
    pooled = sorted(set(labels) & {label for label, tests in _IS_TEST.items() if tests})
    if len({label[:3] for label in pooled}) > 1:
        listed = " and ".join(f'"{label}"' for label in pooled)
        warnings.append(
            f'The split column "{name}" has {listed} rows, which are pooled into one test set. To '
            'test on one of them alone, mark the others as "train", or remove them.'
        )
    return is_test.astype(bool)


def meeting(table: Table, conditions: Sequence[str]) -> pd.Series:
    """The rows that meet all conditions. A missing value meets none."""
    kept = pd.Series(True, table.frame.index)
    for condition in conditions:
        match = re.fullmatch(r"(.+?)(==|!=|<=|>=|<|>)\s*(-?\d+\.?\d*)\s*", condition)
        if not match:
            raise InputError(f'keep: "{condition}" must have the form "Age >= 18".')
        values = table.numbers(match[1])
        kept &= values.notna() & getattr(operator, _OPERATORS[match[2]])(values, float(match[3]))
    return kept
