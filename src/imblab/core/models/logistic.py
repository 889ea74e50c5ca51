"""The paper's two models: standard (`slr`) and ridge logistic regression."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import RIDGE_FOLDS, ridge_folds
from imblab.core.data.prediction import Fit, Prediction
from imblab.core.data.stream import Stream
from imblab.core.kernels.ridge_path import GRID
from imblab.core.models.contract import BuiltIn, model
from imblab.core.models.solver import Solver
from imblab.core.models.tuning import (
    AFTER_CORRECTION,
    DEVIANCE,
    TuningFold,
    best_candidate,
)
from imblab.core.raised_warnings import SEPARATION


@dataclass(frozen=True, kw_only=True)
class Regression(BuiltIn):
    """A logistic regression. Its function takes the corrected set, on which regressions share their work."""

    flexible: bool = False
    unconverged_warning: str = SEPARATION

    def fit(self, corrected: CorrectedSet) -> Fit:
        return self.function(corrected)

    def refit(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        return self.fit(replace(corrected, data=rows, folds=ridge_folds(rows, Stream(seed))))

    def takes_weights(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Ridge(Regression):
    """Ridge logistic regression, with its penalty chosen by cross-validation."""

    options: tuple[str, ...] = ("tuning", "criterion", "weighted")

    @property
    def is_tuned(self) -> bool:
        return True

    def fit(self, corrected: CorrectedSet) -> Fit:
        if (self.tuning, self.criterion) == (AFTER_CORRECTION, DEVIANCE):
            return self.function(corrected)
        solver = solver_of(corrected)
        folds = self.folds_for_tuning(corrected, RIDGE_FOLDS)
        if self.criterion == DEVIANCE:
            return solver.ridge_tuned_on(folds)
        return solver.ridge_at(GRID[1 + best_candidate(folds, self.criterion, _along_the_path)])


def _along_the_path(fold: TuningFold) -> Iterator[Prediction]:
    """Yields a fold's predictions for each positive λ of the grid.

    No search can skip any, since the AUROC is not smooth in λ.
    """
    solver = Solver(fold.train, np.zeros(fold.train.rows, np.int64), as_published=False)
    return (fit.predict(fold.test.x) for fit in solver.ridge_path())


def solver_of(corrected: CorrectedSet) -> Solver:
    return corrected.shared(_solver)


def _solver(corrected: CorrectedSet) -> Solver:
    return Solver(
        corrected.data,
        corrected.folds,
        continuous=corrected.source.features.continuous,
        as_published=corrected.as_published,
    )


@model("SLR", Regression, unpenalised=True)
def slr(corrected: CorrectedSet) -> Fit:
    """Returns the standard logistic regression, by maximum likelihood.

    Where there is no maximum, the fit stops where R's `glm` does.
    """
    return solver_of(corrected).slr


@model("Ridge", Ridge)
def ridge(corrected: CorrectedSet) -> Fit:
    """Minimise −loglik/n + λ/2·Σ (βⱼ·sⱼ)², with λ chosen by cross-validated deviance."""
    return solver_of(corrected).ridge


def is_separated(corrected: CorrectedSet) -> bool:
    """Whether the apparent AUROC of `slr` is 1."""
    return solver_of(corrected).separated
