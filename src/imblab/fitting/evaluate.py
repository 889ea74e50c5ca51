"""`imblab.evaluate`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imblab.core.data.dataset import Dataset
from imblab.core.data.prediction import Prediction
from imblab.core.measures.catalogue import LEAKED, OPTIONAL
from imblab.core.measures.evaluation import calibration_curve_of, decision_curve_of, metrics_table
from imblab.core.measures.scoring import DecisionRule, Scorer
from imblab.errors import InputError


@dataclass(frozen=True)
class Evaluation:
    metrics: pd.DataFrame
    """threshold, metric, estimate, lower, upper."""
    calibration_curve: pd.DataFrame
    """risk, observed, lower, upper."""
    decision_curve: pd.DataFrame
    """threshold, net_benefit, treat_all, treat_none."""


def evaluate(y: Any, risk: Any, thresholds: Sequence[float] | float = (0.5,)) -> Evaluation:
    """Measure predicted risks against outcomes of 0 and 1, with 95% intervals.

    A row is classed as an event where its risk exceeds the threshold.
    """
    if (
        isinstance(y, pd.Series | pd.DataFrame)
        and isinstance(risk, pd.Series | pd.DataFrame)
        and not y.index.equals(risk.index)
    ):
        raise InputError("y and risk have different indexes. Align them, or pass arrays.")
    y, risk, cuts = _numbers(y, "y"), _numbers(risk, "risk"), _numbers(thresholds, "thresholds")
    if len(y) != len(risk):
        raise InputError(f"y has {len(y)} values and risk has {len(risk)}. They must be as many.")
    for name, values, valid, rule in (
        ("y", y, (y == 0) | (y == 1), "0 or 1"),
        ("risk", risk, (risk >= 0) & (risk <= 1), "from 0 to 1"),
        ("thresholds", cuts, (cuts >= 0) & (cuts <= 1), "from 0 to 1"),
    ):
        if not valid.all():
            position = int(valid.argmin())
            found = "missing" if np.isnan(values[position]) else f"{values[position]:g}"
            raise InputError(f"{name}[{position}] is {found}, but must be {rule}.")
    if not 0 < y.sum() < len(y):
        raise InputError("y must hold both events and non-events, and has only one class or none.")
    wanted = list(dict.fromkeys(cuts.tolist())) or [0.5]
    return evaluation_of(Dataset(np.empty((len(y), 0)), y == 1), risk, wanted)


def evaluation_of(test: Dataset, risk: np.ndarray, thresholds: Sequence[float]) -> Evaluation:
    prediction = _prediction(risk)
    scorer = Scorer(test, prediction, [name for name in OPTIONAL if name not in ("mape", LEAKED)])
    card = {cut: scorer.score(DecisionRule(0.0, cut)) for cut in thresholds}
    curves = calibration_curve_of(test, prediction), decision_curve_of(test.y, prediction)
    return Evaluation(metrics_table(test, prediction, card), *curves)


def _prediction(risk: np.ndarray) -> Prediction:
    """Every risk has its own logit, however small it is. One of 0 or 1 ranks beyond all others."""
    logit, inside = Prediction.from_exact_risk(risk).logit, (risk > 0) & (risk < 1)
    if inside.any():
        logit[risk == 0] = np.minimum(logit[risk == 0], logit[inside].min())
        logit[risk == 1] = np.maximum(logit[risk == 1], logit[inside].max())
    return Prediction(logit, risk)


def _numbers(values: Any, name: str) -> np.ndarray:
    try:
        array = np.atleast_1d(np.asarray(values))
        # The float 0.3 lies above the double 0.3. Its shortest decimal is what was meant.
        short = array.dtype.kind == "f" and array.itemsize < 8
        array = (
            array.astype(str).astype(np.float64)
            if short
            else np.atleast_1d(np.asarray(values, np.float64))
        )
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers or booleans, with none missing.") from None
    if array.shape[1:] not in ((), (1,)):
        raise InputError(f"{name} must be one column. Of predict_proba's two, pass [:, 1].")
    return array.reshape(-1)
