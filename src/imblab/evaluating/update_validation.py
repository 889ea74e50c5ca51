"""An update's risks for patients to whom it was not fitted: by cross-validation, or by the other centres."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from imblab.core.data.dataset import Dataset
from imblab.core.data.folds import Fold, k_fold
from imblab.errors import MethodFailure
from imblab.evaluating.imputation import MultipleImputation
from imblab.evaluating.risk_column import Outcomes, RiskColumn
from imblab.evaluating.updating import Updater, pooled_update
from imblab.validation.resampling import MODEL_FOLDS, leave_one_centre_out


@dataclass(frozen=True)
class UpdateValidation:
    """Fits one kind of update to each fold's training patients, and applies it to the held-out ones.

    Its logits have a row for each imputation in which the update is assessed, or else one row.
    """

    column: RiskColumn
    outcomes: Outcomes
    kind: str
    imputation: MultipleImputation | None = None
    """The imputation to repeat in each fold, so that a held-out patient's outcome plays no part."""

    @property
    def rows(self) -> np.ndarray:
        """A mask of the table's rows that have an outcome and a risk."""
        return self.outcomes.known & ~np.isnan(self.column.risk)

    @property
    def data(self) -> Dataset:
        return self.outcomes.data.take(self.rows[self.outcomes.known])

    def updaters(self) -> list[Updater]:
        """Returns an updater of all patients for each imputation, or else just one."""
        return self._updaters(self.column, self.rows)

    def cross_validated(self) -> np.ndarray:
        """Returns each row's logit, by an update that was fitted to the other folds.

        Raises `MethodFailure`.
        """
        found = self._no_logits()
        for fold in k_fold(self.data, MODEL_FOLDS, seed=1):
            found[:, fold.test] = self._held_out(fold)
        return found

    def by_other_centres(self, centre: np.ndarray) -> np.ndarray:
        """Returns each row's logit, by an update that was fitted to the other centres, or else NaN."""
        found = self._no_logits()
        for fold in leave_one_centre_out(centre[self.rows[self.outcomes.known]], seed=1):
            with suppress(MethodFailure):
                found[:, fold.test] = self._held_out(fold)
        return found

    def _no_logits(self) -> np.ndarray:
        return np.full((1 if self.imputation else len(self.column.each), self.rows.sum()), np.nan)

    def _held_out(self, fold: Fold) -> list[np.ndarray]:
        rows = np.flatnonzero(self.rows)
        train, test = rows[fold.train], rows[fold.test]
        if self.imputation:
            imputed = self.imputation.of_training_patients(train)
            updates = [
                pooled_update([one.fit(self.kind) for one in self._updaters(imputed, train)])
            ]
            tested = self.imputation.without_outcomes[:1]
        else:
            updates = [one.fit(self.kind) for one in self._updaters(self.column, train)]
            tested = list(self.column.each)
        return [
            update.logit(one.logit[test], None if one.terms is None else one.terms[test])
            for update, one in zip(updates, tested, strict=True)
        ]

    def _updaters(self, column: RiskColumn, rows: np.ndarray) -> list[Updater]:
        data = self.outcomes.data.take((self.outcomes.known.cumsum() - 1)[rows])
        return [
            Updater(
                data if one.terms is None else replace(data, x=one.terms[rows]), one.logit[rows]
            )
            for one in column.each
        ]
