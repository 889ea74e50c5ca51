"""Logistic regression, measured on the risks that R's `predict` gives."""

from imblab.core.data.dataset import CorrectedSet
from imblab.core.data.prediction import Fit
from imblab.core.models.contract import model
from imblab.core.models.follow_up.common import RiskFit
from imblab.core.models.glm import glm_risks
from imblab.core.models.logistic import Regression, slr


@model("SLR (Carriero)", Regression, unpenalised=True)
def carriero_slr(corrected: CorrectedSet) -> Fit:
    """The fit is that of `slr`. After separation its risks tie at R's limits near 0 and 1."""
    fit = slr(corrected)
    return RiskFit(lambda x: glm_risks(fit.predict(x).logit), converged=fit.converged)
