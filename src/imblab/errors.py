"""The two kinds of expected trouble."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user can fix. The message names the place, the cause and the way out."""


class MethodFailure(Exception):
    """A correction, model or recalibration cannot be computed on this training set."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The sentence that follows "there is no such name"."""
    choices = list(choices)
    if close := get_close_matches(str(word), choices, n=1, cutoff=0.7):
        return f'Did you mean "{close[0]}"?'
    return f"Choose from: {', '.join(choices[:30])}{', ...' if len(choices) > 30 else ''}."
