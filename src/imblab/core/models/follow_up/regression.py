"""Logistic regression, measured on the risks that R's `predict` gives."""

from dataclasses import dataclass

from imblab.core.data.dataset import CorrectedSet
from imblab.core.data.prediction import Fit, LinearFit
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit
from imblab.core.models.glm import glm_risks
from imblab.core.models.logistic import Regression, solver_of


@dataclass(eq=False)
class _GlmFit(RiskFit):
    regression: LinearFit

    @property
    def linear(self) -> LinearFit:
        return self.regression


def _as_r_predicts(fit: LinearFit) -> Fit:
    return _GlmFit(lambda x: glm_risks(fit.predict(x).logit), fit, converged=fit.converged)


@model("SLR (Carriero)", Regression, unpenalised=True, from_linear=_as_r_predicts)
def carriero_slr(corrected: CorrectedSet) -> Fit:
    """The fit is that of `slr`. After separation its risks tie at R's limits near 0 and 1."""
    return _as_r_predicts(solver_of(corrected).slr)
