"""What a user says about a cohort."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Options:
    outcome: str
    event: object = None
    predictors: Sequence[str] | None = None
    spline: Sequence[str] = ()
    ordinal: Sequence[str] = ()
    categorical: Sequence[str] = ()
    split_column: str | None = None
    impute: bool = False
    seed: int = 1
    repeats: int | None = None
    keep: Sequence[str] = ()
    """Conditions such as "Age >= 18" that a row must meet."""
    round_whole_numbers: bool = True
