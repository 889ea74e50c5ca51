"""A cohort that is ready for analysis, and what there is to say about how it was read."""

import os
import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from imblab.cohort.columns.doubt_cell import DoubtCell
from imblab.cohort.columns.predictors import Predictor
from imblab.cohort.eligibility import Exclusion
from imblab.cohort.flow import Flow
from imblab.cohort.missing_values import MissingValues
from imblab.cohort.options import MissingMethod, Options
from imblab.cohort.own_columns import OwnColumns
from imblab.core.data.dataset import Dataset
from imblab.files.reading import FRAME
from imblab.files.unpacking import STANDARD_INPUT
from imblab.notices import Kind, Notice, Private, Text, of_kind


@dataclass(frozen=True)
class Remarks:
    """All that is said in words about how a cohort was read."""

    notices: list[Notice]
    warnings: list[Notice]
    doubts: dict[str, DoubtCell]
    """Each column's cell under "doubt" in the column sheet."""
    test_part: str
    """Which rows are the given test set, such as '"part" is "test"'."""
    why_that_method: str
    """Why missing values are handled in a way that the user did not ask for, where they are."""
    oversampled: str
    """What to say first, where the file holds copies or synthetic rows."""


@dataclass(frozen=True)
class Cohort:
    """The patients that an analysis uses, with their outcome and predictors."""

    source: str
    options: Options
    outcome: str
    event: str
    event_is_a_guess: bool
    predictors: list[Predictor]
    data: Dataset
    """Raw values and codes, with NaN for what is to be imputed."""
    row_numbers: np.ndarray
    """Each row's number in the source."""
    is_test: np.ndarray | None
    centre: str | None
    centres: pd.Categorical | None
    subgroups: dict[str, pd.Categorical]
    missing: MissingValues
    flow: Flow
    exclusions: list[Exclusion]
    columns: pd.DataFrame
    """The column sheet."""
    remarks: Remarks
    for_learners: OwnColumns = field(default_factory=OwnColumns)

    @property
    def leaks(self) -> set[str]:
        """The predictors that are doubted as known only after the outcome."""
        return leaking_columns(self.remarks.warnings)

    @property
    def imputations(self) -> int:
        """The number of imputed data sets, which is 0 unless there is something to impute multiply."""
        has_any = self.missing.method is MissingMethod.MULTIPLE and len(self.missing.table) > 0
        return self.options.imputation_count if has_any else 0

    def command(self, name: str, out: str, options: Options) -> Text:
        """Returns another command for this cohort. Its published form names no folder or patient."""
        bare = replace(options, keep=[str(one.condition) for one in self.exclusions])
        if isinstance(options.columns, str | os.PathLike):
            bare = replace(bare, columns=Path(options.columns).name)
        arguments = Private(
            f"{_for_the_shell(self.source)} {options.as_flags()}",
            f"{_for_the_shell(self.source, bare=True)} {bare.as_flags()}",
        )
        return Text(f"imblab {name} ", arguments, f" --out {out}")

    @property
    def in_short(self) -> str:
        """The numbers of patients, events and predictors, in two sentences."""
        data = self.data
        roles = self.columns["role"].value_counts()
        return (
            f"{data.rows:,} of {self.flow.read.rows:,} {unit(data)} were analysed, with "
            f"{data.events:,} events "
            f'("{self.event}"). Predictors: {roles["predictor"]:,}; columns ignored: '
            f"{roles.get('ignore', 0):,}. {self.remarks.why_that_method}"
        ).strip()


def leaking_columns(warnings: list[Notice]) -> set[str]:
    return {name for warning in of_kind(Kind.LEAK, warnings) for name in warning.columns}


def unit(data: Dataset) -> str:
    """Returns what the rows are called. Where there are groups, a patient may have several."""
    return "patients" if data.group is None else "observations"


def _for_the_shell(source: str, *, bare: bool = False) -> str:
    if source in (FRAME, STANDARD_INPUT) or source.startswith("/dev/"):
        return "FILE"
    file = Path(source).name if bare else source
    return shlex.quote(f"./{file}" if file.startswith("-") else file)
