"""A question's answer in words: in full for a page, and in short for the terminal."""

from collections.abc import Sequence
from dataclasses import dataclass

from imblab.display.printing import PrintedTable
from imblab.notices import Notice, Text, shown

MOST_WORDS = 240
_MOST_ROWS_IN_A_TERMINAL = 6
_FEWEST_ROWS_IN_A_TERMINAL = 2


@dataclass(frozen=True)
class Answer:
    """A command's conclusion, with its reasons and warnings. `str` gives it as the user sees it."""

    headline: str
    reasons: Sequence[str | Text]
    in_short: list[str]
    """What the terminal shows in place of the reasons."""
    warnings: list[Notice]
    next_command: str | Text = ""
    """The command that gives the user a model."""
    about_next: str = ""
    """What that command does that the user may not expect."""
    estimates: PrintedTable | None = None
    """The few figures that the headline rests on."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "reasons", list(filter(None, self.reasons)))

    def __str__(self) -> str:
        reasons = (f"- {shown(reason)}" for reason in self.reasons)
        table = [self.estimates.as_text()] if self.estimates else []
        return "\n\n".join(
            filter(None, [self.headline, *table, "\n".join([*reasons, *self._next])])
        )

    @property
    def _next(self) -> list[str]:
        command = f"For a model without a correction: {shown(self.next_command)}"
        return [*filter(None, [self.about_next]), command] if self.next_command else []

    def after(self, objection: str) -> "Answer":
        """Returns the answer behind an objection, if there is one.

        Where the data cannot answer the question, the reason comes first, and no next step follows.
        """
        if not objection:
            return self
        as_it_stands = f"For the file as it stands: {self.headline}"
        return Answer(
            objection, [as_it_stands, *self.reasons], [], self.warnings, estimates=self.estimates
        )

    def with_warnings(self) -> str:
        return "\n\n".join([str(self), *(f"Warning: {warning.shown}" for warning in self.warnings)])

    def as_html(self, *tables: PrintedTable) -> str:
        """Returns the answer and some tables as HTML, for a notebook."""
        from imblab.display.pages import render

        return render("notebook.html.j2", answer=self, tables=tables, shown=shown)

    def for_the_terminal(self, closing: Sequence[str]) -> str:
        """The table gives way to the warnings, and then the longest warning to its shorter forms."""
        closing = [*closing, *self._next]
        opening = self._opening(_MOST_ROWS_IN_A_TERMINAL)
        warnings = [warning.shown for warning in self.warnings]
        if words(opening, *closing, *warnings) + len(warnings) > MOST_WORDS:
            opening = self._opening(_FEWEST_ROWS_IN_A_TERMINAL)
        warnings = self._warnings_within(MOST_WORDS - words(opening, *closing))
        return "\n\n".join([opening, *warnings, "\n".join(closing)])

    def _opening(self, rows: int) -> str:
        table = self.estimates.as_text(rows) if self.estimates else ""
        remarks = "\n".join(filter(None, self.in_short))
        return "\n\n".join(filter(None, [self.headline, table, remarks]))

    def _warnings_within(self, room: int) -> list[str]:
        forms = [
            [f"Warning: {shown(form)}" for form in (warning.text, *warning.shorter)]
            for warning in self.warnings
        ]
        left_out = 0
        while forms and words(*(choices[0] for choices in forms)) > room:
            if shortenable := [choices for choices in forms if len(choices) > 1]:
                max(shortenable, key=lambda choices: words(choices[0])).pop(0)
            else:
                forms.remove(max(forms, key=lambda choices: words(choices[0])))
                left_out += 1
        kept = [choices[0] for choices in forms]
        return kept + [f"Further warnings in the report: {left_out}."] * bool(left_out)


def words(*texts: str) -> int:
    return sum(len(text.split()) for text in texts)
