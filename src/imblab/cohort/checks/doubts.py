"""What looks wrong in a column. Doubts of one kind share one warning."""

import shlex
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from imblab.cohort.options import for_the_shell
from imblab.errors import quoted
from imblab.notices import Kind, Notice, Private, Text

_MOST_FINDINGS = 6
_FEW_NAMES = 4


class Doubt(NamedTuple):
    """Something about one column that a statistician would ask about before any analysis."""

    column: str
    kind: Kind
    finding: str | Text
    """The rest of a sentence about the column, such as "looks like a follow-up time"."""
    values: Sequence[str] = ()
    """The column's values that may mean missing. For a guessed event, the outcome's other value."""
    way_out: str = ""
    """Advice that takes the place of the usual advice for its kind."""
    partners: Sequence[str] = ()
    """Further columns that the doubt is about."""

    @property
    def in_sheet(self) -> Text:
        """The sentences for the column sheet's cell."""
        advice = self.way_out or _WORDINGS[self.kind].in_sheet
        return Text.of_sentences([Text("It ", self.finding, "."), advice])


class _Wording(NamedTuple):
    """How the doubts of one kind are put into words."""

    in_sheet: str
    """The usual advice in the column sheet."""
    summary: str
    """The rest of a sentence about all such columns, such as "could not be used"."""
    advice: Callable[[list[Doubt], Collection[str]], str] = lambda doubts, named: ""
    """Gives the warning's advice. It ends with the flag, and no full stop that could be pasted along."""


def stray_cell(value: str, row: object, fault: str) -> Text:
    """Returns the finding of a cell that is no number. It may be a note with a patient's name."""
    return Text(Private(f'is "{value}"', "has a stray cell"), f" in row {row}, {fault}")


def _exclude(doubts: list[Doubt], named: Collection[str]) -> str:
    names = [doubt.column for doubt in doubts]
    if set(names) & set(named):
        return (
            "If so, the results are too good: take such columns out of the options that name them."
        )
    return f"If so, the results are too good: add --exclude {for_the_shell(names)}"


def _missing(doubts: list[Doubt], named: Collection[str]) -> str:
    pairs = [f"{doubt.column}={value}" for doubt in doubts for value in doubt.values]
    return f"If those values mean missing, add --missing={for_the_shell(pairs)}" if pairs else ""


def _group(doubts: list[Doubt], named: Collection[str]) -> str:
    if doubts[0].way_out:
        return ""
    return f"That makes a model look too good: add --group {shlex.quote(doubts[0].column)}"


_WORDINGS = {
    Kind.EVENT_GUESSED: _Wording(
        "",
        "",
        lambda doubts, named: f"If it is the other, add --event={shlex.quote(doubts[0].values[0])}",
    ),
    Kind.COUNTS: _Wording(
        "If so, give it the role count.",
        "may hold counts of patients",
        lambda doubts, named: (
            "If so, every result is wrong: give it the role count in the column sheet."
        ),
    ),
    Kind.LEAK: _Wording(
        "If it is known only after the outcome, give it the role ignore.",
        "may be known only after the outcome",
        _exclude,
    ),
    Kind.REPEATED_PATIENTS: _Wording(
        "Give it the role group, or a model will meet the same patient in training and in testing.",
        "may show that patients repeat",
        _group,
    ),
    Kind.UNUSABLE: _Wording("", "could not be used", _missing),
    Kind.MISSING_CODE: _Wording(
        "If that means missing, put it under missing_values.",
        "may hold codes for missing values",
        _missing,
    ),
    Kind.SKIPPED_QUESTION: _Wording(
        "If an empty cell stands for a value, such as 0, put that under if_missing.",
        "may have been asked of some patients only",
        lambda doubts, named: (
            "If the question did not apply to them, imputing it or leaving them out is wrong: give the value "
            "that an empty cell stands for under if_missing in the column sheet."
        ),
    ),
    Kind.TEST_SETS_POOLED: _Wording("", ""),
}
"""The kinds of doubt, in the order of their warnings."""


def warnings_about(doubts: list[Doubt], named: Collection[str]) -> Iterator[Notice]:
    """Yields one warning for each kind. `named` are the columns that an option makes predictors."""
    for kind in _WORDINGS:
        if alike := [doubt for doubt in doubts if doubt.kind is kind]:
            yield _warning(kind, alike, named)


def _warning(kind: Kind, doubts: list[Doubt], named: Collection[str]) -> Notice:
    wording = _WORDINGS[kind]
    columns = [doubt.column for doubt in doubts]
    findings = [Text(f'"{doubt.column}" ', doubt.finding, ".") for doubt in doubts]
    summary, briefest = (
        Text(f"{quoted(columns, most)} {wording.summary}.") if wording.summary else findings[0]
        for most in (len(doubts), _FEW_NAMES)
    )
    if len(findings) > _MOST_FINDINGS:
        findings[_MOST_FINDINGS - 1 :] = [Text("The column sheet has the reasons for the rest.")]
    ways_out = dict.fromkeys(
        doubt.way_out for doubt in doubts[:_MOST_FINDINGS] if kind is not Kind.EVENT_GUESSED
    )
    opening = [summary] if len(doubts) > 1 or kind in (Kind.LEAK, Kind.UNUSABLE) else []
    advice: str | Private = ""
    if words := wording.advice(doubts, named):
        # The advice about unusable columns quotes their stray cells.
        advice = Private(f" {words}") if kind is Kind.UNUSABLE else f" {words}"
    return Notice(
        kind,
        Text(Text.of_sentences([*opening, *findings, *ways_out]), advice),
        shorter=(Text(summary, advice), Text(briefest, advice), briefest),
        columns=tuple(
            dict.fromkeys([*columns, *(name for one in doubts for name in one.partners)])
        ),
    )
