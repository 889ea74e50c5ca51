"""The short answer that a command prints. The report has the rest."""

from collections.abc import Sequence

from imblab.errors import Caution

MOST_WORDS = 240


def short_answer(
    opening: Sequence[str], warnings: Sequence[Caution], closing: Sequence[str]
) -> str:
    """The longest warning gives way to a shorter form, again and again, until all of it fits."""

    def words(*texts: str) -> int:
        return sum(len(text.split()) for text in texts)

    forms = [[f"Warning: {form}" for form in (warning, *warning.shorter)] for warning in warnings]
    room, left_out = MOST_WORDS - words(*opening, *closing), 0
    while forms and words(*(own[0] for own in forms)) > room:
        if shortenable := [own for own in forms if len(own) > 1]:
            max(shortenable, key=lambda own: words(own[0])).pop(0)
        else:
            forms.remove(max(forms, key=lambda own: words(own[0])))
            left_out += 1
    shown = [own[0] for own in forms]
    if left_out:
        shown.append(f"Further warnings in the report: {left_out}.")
    return "\n\n".join(filter(None, ["\n".join(filter(None, opening)), *shown, "\n".join(closing)]))
