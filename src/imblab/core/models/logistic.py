"""The paper's two models: standard (`slr`) and ridge logistic regression."""

from dataclasses import dataclass, replace
from typing import Any

from imblab.core.data.dataset import CorrectedSet, Dataset
from imblab.core.data.folds import ridge_folds
from imblab.core.data.prediction import Fit
from imblab.core.data.stream import Stream
from imblab.core.models.contract import BuiltIn, model
from imblab.core.models.solver import Solver


@dataclass(frozen=True, kw_only=True)
class Regression(BuiltIn):
    """Its function takes the corrected set, on which regressions share their work."""

    flexible: bool = False

    def fit(self, corrected: CorrectedSet) -> Fit:
        return self.function(corrected)

    def refit(
        self, corrected: CorrectedSet, rows: Dataset, seed: int, tuned: dict[str, Any]
    ) -> Fit:
        return self.fit(replace(corrected, data=rows, folds=ridge_folds(rows, Stream(seed))))

    def takes_weights(self) -> bool:
        return True


def solver_of(corrected: CorrectedSet) -> Solver:
    return corrected.shared(_solver)


def _solver(corrected: CorrectedSet) -> Solver:
    return Solver(
        corrected.data,
        corrected.folds,
        continuous=corrected.continuous,
        as_published=corrected.as_published,
    )


@model("SLR", Regression, unpenalised=True)
def slr(corrected: CorrectedSet) -> Fit:
    """Maximum likelihood. Where there is no maximum, the fit stops where R's `glm` does."""
    return solver_of(corrected).slr


@model("Ridge", Regression)
def ridge(corrected: CorrectedSet) -> Fit:
    """Minimise −loglik/n + λ/2·Σ (βⱼ·sⱼ)², with λ chosen by cross-validated deviance."""
    return solver_of(corrected).ridge


def is_separated(corrected: CorrectedSet) -> bool:
    """Whether the apparent AUROC of `slr` is 1."""
    return solver_of(corrected).separated
