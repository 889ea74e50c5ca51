"""`imblab.evaluate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass
from functools import cached_property, partial
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd

from imblab.cohort.options import Options
from imblab.core.settings.schema import validated
from imblab.display.answer import Answer
from imblab.display.result import chosen_plot
from imblab.errors import InputError, Problems, quoted
from imblab.files.results_folder import Folder, checked_folder
from imblab.fitting.given_arrays import as_risks, from_arrays
from imblab.fitting.given_risks import MOST_COLUMNS, GivenRisks, check_risks
from imblab.fitting.given_risks_report import FRAMES, WRITTEN, answer, files_of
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
        `threshold, metric, estimate, lower, upper`. For a table's columns, each frame has `model` first.
    calibration_curve : DataFrame
        `risk, observed, lower, upper`.
    decision_curve : DataFrame
        `threshold, net_benefit, treat_all, treat_none`.
    thresholds : DataFrame
        The share flagged, sensitivity, specificity, predictive values and net benefit.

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
    checked: InitVar[GivenRisks | None] = None

    def __post_init__(self, checked: GivenRisks | None) -> None:
        # It is no field, so that the three frames stay all that `asdict` or `astuple` gives.
        vars(self)["_checked"] = checked

    @property
    def _given(self) -> GivenRisks:
        if vars(self)["_checked"] is None:
            raise InputError("This evaluation has only its tables. Call imblab.evaluate again.")
        return vars(self)["_checked"]

    @cached_property
    def _answer(self) -> Answer:
        if vars(self)["_checked"] is None:
            return Answer("An evaluation without its risks.", [], [], [])
        return answer(self._given)

    @property
    def answer(self) -> str:
        """Whether the risks are too high, too low or too extreme, in words."""
        return str(self._answer)

    @property
    def warnings(self) -> list[str]:
        """What weakens that answer."""
        return list(map(str, self._answer.warnings))

    @property
    def thresholds(self) -> pd.DataFrame:
        """The share flagged, sensitivity, specificity, predictive values and net benefit."""
        return _table(self._given, "at_thresholds")

    def repair(self, risks: Any) -> Any:
        """Shift further risks of the same model, as the evaluated ones were shifted.

        Parameters
        ----------
        risks : array-like or DataFrame
            From 0 to 1, or missing. A frame must have the columns that were evaluated, and is needed
            if those were several.

        Returns
        -------
        ndarray, Series or DataFrame
            The repaired risks, with the index and any other columns of `risks`.
        """
        columns = self._given.columns
        if isinstance(risks, pd.DataFrame) and all(column.name in risks for column in columns):
            return risks.assign(
                **{c.name: c.repair(as_risks(risks[c.name], c.name)) for c in columns}
            )
        if len(columns) > 1:
            raise InputError(f"risks must be a frame with {quoted(c.name for c in columns)}.")
        repaired = columns[0].repair(as_risks(risks, "risks"))
        return (
            pd.Series(repaired, risks.index, name=risks.name)
            if isinstance(risks, pd.Series)
            else repaired
        )

    def write(self, out: Folder) -> None:
        """Write `report.html`, the tables and `repaired.csv` into a folder.

        Parameters
        ----------
        out : str or path
            The folder, which is made if need be.
        """
        folder = checked_folder(out, "evaluate", self._given.table.source, WRITTEN)
        folder.write(files_of(self._given), outdated=WRITTEN)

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

        curves, drawings = {"The model": self.decision_curve}, {}
        if (given := vars(self)["_checked"]) and given.event:
            curves = {name: one.decision_curve for name, one in given.assessments.items()}
            drawings["calibration"] = partial(draw_calibration, given.assessments)
        elif given and given.outcome:
            drawings["calibration"] = partial(draw_calibration, {"": given.columns[0].before})
        if len(self.decision_curve):
            drawings["decision"] = partial(draw_decisions, curves)
        return chosen_plot(kind, drawings)

    def __repr__(self) -> str:
        return self._answer.with_warnings()

    def _repr_html_(self) -> str:
        tables = {"Estimate": self.metrics} if len(self.metrics) else {}
        if "model" in self.metrics:
            tables = dict(list(self.metrics.groupby("model", sort=False)))
        return self._answer.as_html(*([measures_table(tables, "")] if tables else []))


def evaluate(
    y: Any,
    risk: Any,
    thresholds: Sequence[float] | float = (0.5,),
    *,
    outcome: str | None = None,
    event: object = None,
    group: Any = None,
    missing: Sequence[Any] | Mapping[str, Any] = (),
    sheet: str | None = None,
    event_fraction: float | None = None,
    trained_fraction: float | None = None,
    out: Folder | None = None,
) -> Evaluation:
    """Measure any model's predicted risks against the outcomes, with 95% intervals.

    Pass the outcomes and the risks themselves, or a table and the names of its columns.

    Parameters
    ----------
    y : array-like, DataFrame or path
        The outcomes, as 0 and 1 or as booleans. Or else the table, in any format that the command reads.
    risk : array-like, str or sequence of str
        The predicted risks, from 0 to 1, or their columns in the table. Two series must have the same
        index.
    thresholds : float or sequence of float, default=(0.5,)
        A row is classed as an event where its risk exceeds the threshold. For a table, `()` means the
        event fraction and some round numbers.
    outcome : str, optional
        The table's column with two values.
    event : object, optional
        The value in that column that is the event, where the values do not say.
    group : array-like or str, optional
        Each row's patient or centre, or that column of the table. Intervals then allow for the groups.
    missing : sequence or mapping, default=()
        Further values that mean missing in the table: in all columns, or by column.
    sheet : str, optional
        The workbook's sheet.
    event_fraction : float, optional
        That of the patients. With `trained_fraction` it gives a repair that needs no outcomes.
    trained_fraction : float, optional
        The event fraction of the training data: 0.5 after balancing.
    out : str or path, optional
        A folder for the report and the tables. By default nothing is written.

    Returns
    -------
    Evaluation
        The measures, the curves and the repair.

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
    problems, fractions = Problems(), None
    with problems.noted():
        fractions = _fractions(event_fraction, trained_fraction)
    with problems.noted():
        if out is not None:
            checked_folder(out, "evaluate", y, WRITTEN)
    names = [risk] if isinstance(risk, str) else risk
    is_named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    if isinstance(y, str | os.PathLike) or (isinstance(y, pd.DataFrame) and is_named):
        if outcome is None and event_fraction is None and trained_fraction is None:
            problems.add(
                "Name the outcome's column with --outcome, or give --event-fraction and --trained-fraction."
            )
        cuts: list[float] = []
        with problems.noted():
            cuts = validated({"thresholds": thresholds}, "config", "evaluate")["thresholds"]
        if not (is_named and 0 < len(names) <= MOST_COLUMNS):
            problems.add(f"Name from 1 to {MOST_COLUMNS} columns of predicted risks with --risk.")
            raise problems.error()
        options = Options.given(
            outcome=outcome, event=event, group=group, missing=missing, sheet=sheet
        )
        given = check_risks(y, names, options, list(map(float, cuts)), fractions, problems)
    else:
        if (outcome, event, sheet) != (None, None, None) or missing:
            problems.add(
                "outcome, event, missing and sheet need a table, and the risks' column by name."
            )
        if problems:
            raise problems.error()
        given = from_arrays(y, risk, group, thresholds, fractions)
    metrics, calibration_curve, decision_curve = (_table(given, name) for name in FRAMES)
    found = Evaluation(metrics, calibration_curve, decision_curve, given)
    if out is not None:
        found.write(out)
    return found


def _table(given: GivenRisks, name: str) -> pd.DataFrame:
    table = given.stacked(name)
    return table if given.event else table.drop(columns="model", errors="ignore")


def _fractions(*given: Any) -> tuple[float, float] | None:
    if given == (None, None):
        return None
    if not all(isinstance(value, Real) and 0 < float(value) < 1 for value in given):
        raise InputError(
            "The prior formula needs numbers between 0 and 1 for both --event-fraction and "
            "--trained-fraction."
        )
    return float(given[0]), float(given[1])
