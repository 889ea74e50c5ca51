"""`imblab.evaluate`."""

from collections.abc import Sequence
from dataclasses import InitVar, dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imblab.core.data.dataset import Dataset
from imblab.display.answer import Answer
from imblab.display.result import chosen_plot
from imblab.errors import InputError
from imblab.fitting.assessment import Assessment
from imblab.fitting.performance_tables import measures_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What `evaluate` found.

    Attributes
    ----------
    answer : str
        Whether the risks are too high, too low or too extreme, in words.
    warnings : list of str
        What weakens that answer.
    metrics : DataFrame
        `threshold, metric, estimate, lower, upper`.
    calibration_curve : DataFrame
        `risk, observed, lower, upper`.
    decision_curve : DataFrame
        `threshold, net_benefit, treat_all, treat_none`.

    Examples
    --------
    >>> import imblab
    >>> found = imblab.evaluate([0, 0, 1, 0, 1, 1], [0.1, 0.2, 0.3, 0.4, 0.6, 0.8])
    >>> found.warnings[0].split(",")[0]
    'The rarer outcome has only 3 rows'
    >>> figure = found.plot("decision")
    """

    metrics: pd.DataFrame
    calibration_curve: pd.DataFrame
    decision_curve: pd.DataFrame
    checked: InitVar[Assessment | None] = None

    def __post_init__(self, checked: Assessment | None) -> None:
        # It is no field, so that the three frames stay all that `asdict` or `astuple` gives.
        vars(self)["_checked"] = checked

    @property
    def _answer(self) -> Answer:
        if (checked := vars(self)["_checked"]) is None:
            return Answer("An evaluation without its risks.", [], [], [])
        figures, warnings = checked.in_figures("The model"), list(checked.warnings("The model"))
        return Answer(f"The risks {checked.verdict}.", [figures], [], warnings)

    @property
    def answer(self) -> str:
        """Whether the risks are too high, too low or too extreme, in words."""
        return str(self._answer)

    @property
    def warnings(self) -> list[str]:
        """What weakens that answer."""
        return list(map(str, self._answer.warnings))

    def plot(self, kind: str = "calibration") -> "Figure":
        """Draw a curve.

        Parameters
        ----------
        kind : {"calibration", "decision"}, default="calibration"
            The calibration curve, or the decision curve.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from imblab.fitting.figures import draw_calibration, draw_decisions

        drawings = {"decision": partial(draw_decisions, {"The model": self.decision_curve})}
        if checked := vars(self)["_checked"]:
            drawings["calibration"] = partial(draw_calibration, {"": checked})
        return chosen_plot(kind, drawings)

    def __repr__(self) -> str:
        return self._answer.with_warnings()

    def _repr_html_(self) -> str:
        return self._answer.as_html(measures_table({"Estimate": self.metrics}, ""))


def evaluate(y: Any, risk: Any, thresholds: Sequence[float] | float = (0.5,)) -> Evaluation:
    """Measure any model's predicted risks against the outcomes, with 95% intervals.

    Parameters
    ----------
    y : array-like
        The outcomes, as 0 and 1 or as booleans.
    risk : array-like
        The predicted risks, from 0 to 1. Two series must have the same index.
    thresholds : float or sequence of float, default=(0.5,)
        A row is classed as an event where its risk exceeds the threshold.

    Returns
    -------
    Evaluation
        The measures, the calibration curve and the decision curve.

    Raises
    ------
    InputError
        If a value is missing or out of range, or if only one outcome occurs.

    Examples
    --------
    >>> import imblab
    >>> found = imblab.evaluate([0, 0, 1, 0, 1, 1], [0.1, 0.2, 0.3, 0.4, 0.6, 0.8])
    >>> float(found.metrics.set_index("metric").loc["auroc", "estimate"].round(3))
    0.889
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
    checked = Assessment(Dataset(np.empty((len(y), 0)), y == 1), risk.copy(), wanted)
    return Evaluation(
        checked.metrics.copy(), checked.calibration_curve, checked.decision_curve, checked
    )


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
