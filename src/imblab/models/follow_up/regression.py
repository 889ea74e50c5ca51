"""Logistic regression, measured on the risks that R's `predict` gives."""

from imblab.data.prediction import Fit
from imblab.data.training import Corrected
from imblab.models.contract import model
from imblab.models.follow_up.common import RiskFit
from imblab.models.glm import glm_risks
from imblab.models.logistic import Regression, slr


@model("SLR (Carriero)", Regression, unpenalised=True)
def carriero_slr(corrected: Corrected) -> Fit:
    """The fit is that of `slr`. After separation its risks tie at R's limits near 0 and 1."""
    fit = slr(corrected)
    return RiskFit(lambda x: glm_risks(fit.predict(x).logit), converged=fit.converged)
