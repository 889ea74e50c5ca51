"""What imblab has to say about a user's data or results, as records.

Code decides by a notice's kind, columns and figures, and never by its words. What only the user may
see, such as a patient's cell or a folder, is held apart, so that a report can leave it out.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto


class Kind(StrEnum):
    """What a notice or a warning is about."""

    # The file
    ENCODING_GUESSED = auto()
    SHEET_CHOSEN = auto()
    NOTES_LEFT_OUT = auto()
    UNITS_LEFT_OUT = auto()

    # Its rows
    COUNTS_EXPANDED = auto()
    ELIGIBLE_ROWS = auto()
    EMPTY_CELLS_EXCLUDED = auto()
    MERGED_LEVEL_SELECTED = auto()
    OUTCOME_MISSING = auto()
    TEST_ROWS = auto()
    SPLIT_MISSING = auto()

    GROUP_MISSING = auto()
    CENTRE_MISSING = auto()
    EVENTS_ARE_THE_MAJORITY = auto()
    OVERSAMPLED = auto()

    # Its columns
    PREDICTORS = auto()
    COLUMN_LEFT_OUT = auto()
    COLUMN_NOT_IN_THE_SHEET = auto()
    DURATIONS_AS_DAYS = auto()
    SPELLINGS_KEPT_APART = auto()
    SPELLINGS_MERGED = auto()
    ORDER_OF_LEVELS = auto()
    NO_EVIDENT_ORDER = auto()
    RARE_LEVELS = auto()
    ZERO_STANDS_APART = auto()
    NUMBERS_MAY_BE_CODES = auto()
    DOUBTS_DISMISSED = auto()

    # Doubts, which the column sheet lists and can dismiss
    EVENT_GUESSED = auto()
    COUNTS = auto()
    LEAK = auto()
    REPEATED_PATIENTS = auto()
    UNUSABLE = auto()
    MISSING_CODE = auto()
    SKIPPED_QUESTION = auto()
    TEST_SETS_POOLED = auto()

    # Missing values
    MISSING_VALUES = auto()
    SHARED_INDICATOR = auto()
    INFORMATIVE_MISSINGNESS = auto()
    EVENTS_LOST = auto()
    EMPTY_CELLS_FILLED = auto()
    IMPUTATION_NOT_CONVERGED = auto()

    # The terms and the fits
    KNOTS = auto()
    TIED_KNOTS = auto()
    UNSEEN_LEVELS = auto()
    RARE_REFERENCE = auto()
    COLLINEAR = auto()
    SEPARATION = auto()
    FIT_FAILED = auto()
    NOT_CONVERGED = auto()
    ALREADY_FITTED = auto()
    TERMS_FOR_A_PIPELINE = auto()

    CORRECTION_CHANGED_NOTHING = auto()
    SMOTE_NC = auto()
    SYNTHETIC_ROWS_ROUNDED = auto()

    # The results
    BALANCED = auto()
    FEW_EVENTS = auto()
    FEW_GROUPS = auto()
    NO_INTERVAL = auto()
    CERTAIN_RISKS = auto()
    RISKS_NEAR_A_HALF = auto()
    NO_SIGNAL = auto()
    WEAK_SIGNAL = auto()
    COHORT_TOO_SMALL = auto()
    SIZES_COUNT_PATIENTS = auto()
    SIZES_COUNT_ROWS = auto()
    NEARLY_PERFECT = auto()
    LEVELS_IDENTIFY_PATIENTS = auto()
    NO_BOOTSTRAP = auto()
    RESAMPLES_FAILED = auto()
    FAILED_IN_THE_TEST_SET = auto()
    CENTRES_DIFFER = auto()
    SMALL_CENTRES = auto()

    # A given model, and its update
    ODDS_RATIOS_AS_COEFFICIENTS = auto()
    COLUMN_PASSED_OVER = auto()
    OUTCOME_TAKEN_AS_KNOWN = auto()
    NO_RISK = auto()
    DOUBTFUL_RISK = auto()
    PATIENTS_LEFT_OUT = auto()
    OTHER_EVENT = auto()
    NO_SHIFT_FITS = auto()
    NEGATIVE_SLOPE = auto()
    SIGN_REVERSED = auto()
    PRIOR_FORMULA_FAILS = auto()
    UPDATE_ASSESSED_WITH_MISSING_VALUES = auto()

    STORED = auto()
    """A warning from a `model.json`, which keeps only its words."""


@dataclass(frozen=True)
class Private:
    """Words that only the user may see, and those that stand in their place in what is published."""

    shown: str = field(repr=False)
    published: str = ""


@dataclass(frozen=True, init=False)
class Text:
    """Words of which some may be private.

    `str` gives the published form, so a page or an f-string cannot leak anything by an oversight.
    """

    parts: tuple[str | Private, ...]

    def __init__(self, *pieces: "str | Private | Text") -> None:
        parts = (one.parts if isinstance(one, Text) else [one] for one in pieces)
        object.__setattr__(self, "parts", tuple(part for some in parts for part in some if part))

    @classmethod
    def of_sentences(cls, sentences: "Iterable[str | Text]") -> "Text":
        """Joins the sentences that are not empty with spaces."""
        spaced = [piece for one in sentences if one for piece in (" ", one)]
        return cls(*spaced[1:])

    def as_a_sentence(self) -> "Text":
        """Returns the words with a capital letter and a full stop, unless there are none."""
        if not self.parts:
            return self
        first, *rest = self.parts
        opening = f"{first[0].upper()}{first[1:]}" if isinstance(first, str) else first
        return Text(opening, *rest, ".")

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __str__(self) -> str:
        return "".join(one if isinstance(one, str) else one.published for one in self.parts)

    @property
    def shown(self) -> str:
        """The form for the user's own terminal or notebook."""
        return "".join(one if isinstance(one, str) else one.shown for one in self.parts)


@dataclass(frozen=True)
class Notice:
    """A decision that imblab made, or a warning. `str` gives its words in their published form."""

    kind: Kind
    text: str | Text
    shorter: tuple[str | Text, ...] = ()
    """Ever shorter wordings, for a terminal that has little room."""

    columns: tuple[str, ...] = ()
    figures: Mapping[str, float] = field(default_factory=dict, hash=False)
    """The numbers that it reports, by name."""

    def __str__(self) -> str:
        return str(self.text)

    @property
    def shown(self) -> str:
        """Its words for the user's own terminal or notebook."""
        return shown(self.text)

    def after(self, prefix: str | Text) -> "Notice":
        """Returns the same notice with each wording after a prefix, such as a model's name."""
        shorter = tuple(Text(prefix, one) for one in self.shorter)
        return replace(self, text=Text(prefix, self.text), shorter=shorter)


def shown(text: str | Text) -> str:
    """Returns the words with all that is private in them."""
    return Text(text).shown


def of_kind(kind: Kind, notices: Iterable[Notice]) -> list[Notice]:
    return [notice for notice in notices if notice.kind is kind]
