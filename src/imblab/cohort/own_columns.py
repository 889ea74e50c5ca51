"""The columns that a user's own estimator gets in place of imblab's terms."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from imblab.cohort.terms import Terms
from imblab.core.data.dataset import Dataset


@dataclass(frozen=True)
class OwnColumns:
    """Which learners get a data frame, and what that frame holds."""

    learners: Collection[str] = ()
    as_given: pd.DataFrame | None = None
    """The columns of the user's data frame that nothing has changed, with a row for each of the cohort's."""
    names: dict[str, Any] = field(default_factory=dict)
    """The user's own name for each column, by imblab's tidy one, in the order of the frame."""

    def frame(self, terms: Terms, rows: Dataset) -> pd.DataFrame:
        """Returns the columns of some rows. Those that were imputed or made up come from the rows' terms."""
        frame = terms.as_frame(rows.x)
        if self.as_given is not None and rows.patient is not None:
            given = self.as_given.iloc[rows.patient].reset_index(drop=True)
            frame = pd.concat([frame.drop(columns=given.columns, errors="ignore"), given], axis=1)
        present = [name for name in self.names if name in frame]
        return frame[present].rename(columns=self.names) if present else frame
