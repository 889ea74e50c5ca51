"""`imblab.evaluate`."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import InitVar, dataclass
from functools import cached_property, partial
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imblab.cohort.options import Options
from imblab.core.settings.schema import validated
from imblab.display.answer import Answer
from imblab.display.result import chosen_plot
from imblab.errors import InputError, Problems, quoted
from imblab.files.results_folder import Folder, ResultsFolder, checked_folder
from imblab.fitting.given_arrays import as_risks, from_arrays
from imblab.fitting.given_models import GivenModel, given_models
from imblab.fitting.given_risks import Asked, GivenRisks
from imblab.fitting.given_risks_answer import answer
from imblab.fitting.given_risks_methods import methods
from imblab.fitting.given_risks_report import WRITTEN, files_of
from imblab.fitting.given_table import from_table
from imblab.fitting.model_file import MODEL_FILE
from imblab.fitting.performance_tables import measures_table
from imblab.fitting.risk_model import RiskModel
from imblab.fitting.strata_report import drawings_of
from imblab.fitting.updated_model import updated_model
from imblab.fitting.updating import UPDATES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MOST_MODELS = 12


def _optional(name: str) -> property:
    return property(
        lambda found: _table(found._given, name) if name in found._given.tables else None,
        doc=f"The table of `{name}.csv`, or None where there is none.",
    )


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
    comparison : DataFrame or None
        Each further model minus the first, on the same patients.
    comparison_thresholds : DataFrame or None
        The same for the net benefit, at each threshold.
    centres : DataFrame or None
        With `centre`: each centre's measures.
    pooled : DataFrame or None
        Those measures pooled, with the prediction interval for a new centre.
    subgroups : DataFrame or None
        With `subgroups`: each level's measures.
    subgroup_thresholds : DataFrame or None
        The same levels at each threshold.
    updated_metrics : DataFrame or None
        As `metrics`, of the updated or shifted risks, by cross-validation.
    model : RiskModel or None
        With `update`: the updated model.
    methods : str
        A paragraph of methods for a paper.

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
        return _table(self._given, "thresholds")

    comparison = _optional("comparison")
    comparison_thresholds = _optional("comparison_thresholds")
    centres = _optional("centres")
    pooled = _optional("pooled")
    subgroups = _optional("subgroups")
    subgroup_thresholds = _optional("subgroup_thresholds")
    updated_metrics = _optional("updated_metrics")

    @property
    def model(self) -> RiskModel | None:
        """With `update`: the updated model."""
        return updated_model(self._given)

    @property
    def methods(self) -> str:
        """A paragraph of methods for a paper."""
        return methods(self._given)

    def repair(self, risks: Any) -> Any:
        """Apply the update, or else the shift, to further risks of the same model.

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
        """Write `report.html`, the tables, `repaired.csv` and any updated `model.json` into a folder.

        Parameters
        ----------
        out : str or path
            The folder, which is made if need be.
        """
        given = self._given
        models = [column.given for column in given.columns if column.given]
        folder = _folder(out, given.table.source, models, bool(given.asked.update))
        # An earlier update's model would pass for this run's, unless it is what this run has read.
        is_read = _is_read(folder.path / MODEL_FILE, models)
        folder.write(
            files_of(given, self.model), outdated=[*WRITTEN, *[MODEL_FILE] * (not is_read)]
        )

    def plot(self, kind: str = "calibration") -> "Figure":
        """Draw a curve.

        Parameters
        ----------
        kind : {"calibration", "decision"}, default="calibration"
            The calibration curve, or the decision curve. Or the first model's "centres" or "subgroups".

        Returns
        -------
        matplotlib.figure.Figure
        """
        from imblab.fitting.figures import draw_calibration, draw_decisions

        curves = {"The model": self.decision_curve}
        drawings: dict[str, Callable[[], Figure]] = {}
        if (given := vars(self)["_checked"]) and given.outcomes and given.is_named:
            curves = {name: one.decision_curve for name, one in given.assessments.items()}
            drawings["calibration"] = partial(draw_calibration, given.assessments)
        elif given and given.outcomes:
            drawings["calibration"] = partial(draw_calibration, {"": given.columns[0].before})
        if given and given.outcomes:
            drawings |= drawings_of(given.breakdowns[given.columns[0].name])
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
    risk: Any = None,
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
    model: Any = None,
    update: str | None = None,
    centre: Any = None,
    subgroups: Any = (),
) -> Evaluation:
    """Measure any model's predicted risks against the outcomes, with 95% intervals.

    Pass the outcomes and the risks themselves, or a table with the names of its columns or with a model.

    Parameters
    ----------
    y : array-like, DataFrame or path
        The outcomes, as 0 and 1 or as booleans. Or else the table, in any format that the command reads.
    risk : array-like, str or sequence of str, optional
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
    model : RiskModel, path or DataFrame, or a sequence or mapping of them, optional
        Models that give the table's rows their risks: whatever `load` opens. They come after `risk`.
    update : {"intercept", "slope", "coefficients"}, optional
        What to fit anew, of a single model. Only the last needs a `model`.
    centre : array-like or str, optional
        Each row's centre, or that column of the table.
    subgroups : sequence of str, Series or DataFrame, default=()
        The table's columns to give results by, or their values. A number is cut into thirds.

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
    names = [risk] if isinstance(risk, str) else [] if risk is None else risk
    is_named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    is_table = isinstance(y, str | os.PathLike) or (isinstance(y, pd.DataFrame) and is_named)
    models = given_models(model, names if is_named else (), problems)
    with problems.noted():
        if out is not None:
            _folder(out, y, models, bool(update))
    if update is not None:
        with problems.noted():
            _check_update(
                update, len(names) if is_table and is_named else 1, len(models), fractions
            )
    if is_table:
        if outcome is None and (fractions is None or centre or subgroups):
            problems.add(
                "Name the outcome's column with --outcome, or give --event-fraction and --trained-fraction."
            )
        cuts: list[float] = []
        with problems.noted():
            cuts = validated({"thresholds": thresholds}, "config", "evaluate")["thresholds"]
        if not (is_named and 0 < len(names) + len(models) <= MOST_MODELS):
            if not (problems and model):
                problems.add(
                    f"Name from 1 to {MOST_MODELS} columns of risks with --risk, or models with --model."
                )
            raise problems.error()
        options = Options.given(
            outcome=outcome,
            event=event,
            group=group,
            missing=missing,
            sheet=sheet,
            centre=centre,
            subgroups=subgroups,
        )
        asked = Asked(list(map(float, cuts)), fractions, update)
        given = from_table(y, names, models, options, asked, problems)
    else:
        if (outcome, event, sheet) != (None, None, None) or missing or models:
            problems.add(
                "outcome, event, missing, sheet and model need a table, with any risks' column by name."
            )
        elif risk is None:
            problems.add("Pass the predicted risks as risk.")
        if problems:
            raise problems.error()
        cuts = as_risks(thresholds, "thresholds", complete=True).tolist()
        given = from_arrays(y, risk, group, centre, subgroups, Asked(cuts, fractions, update))
    metrics, calibration, decisions = (
        _table(given, name) for name in ("metrics", "calibration_curve", "decision_curve")
    )
    found = Evaluation(metrics, calibration, decisions, given)
    if out is not None:
        found.write(out)
    return found


def _check_update(update: object, columns: int, models: int, fractions: object) -> None:
    if update not in UPDATES:
        raise InputError(f'--update cannot be "{update}". Choose from: {", ".join(UPDATES)}.')
    if fractions:
        raise InputError("--update is fitted to outcomes, so leave out the two fractions.")
    if columns + models > 1:
        raise InputError("--update gives one model.json, so name one model or one column of risks.")
    if update == "coefficients" and columns:
        raise InputError(
            "A column of risks has no coefficients. Use --update slope, or give --model."
        )


def _is_read(path: Path, models: Sequence[GivenModel]) -> bool:
    return path.resolve() in [one.path.resolve() for one in models if one.path]


def _folder(
    out: Folder, source: object, models: Sequence[GivenModel], updates: bool
) -> ResultsFolder:
    names = [*WRITTEN, *[MODEL_FILE] * updates]
    for name in names:
        if _is_read(path := Path(out) / name, models):
            raise InputError(
                f"The results would write over {path}. Choose another folder for --out."
            )
    return checked_folder(out, "evaluate", source, names)


def _table(given: GivenRisks, name: str) -> pd.DataFrame:
    table = given.tables.get(name, pd.DataFrame())
    return table if given.is_named else table.drop(columns="model", errors="ignore")


def _fractions(*given: Any) -> tuple[float, float] | None:
    if given == (None, None):
        return None
    if not all(isinstance(value, Real) and 0 < float(value) < 1 for value in given):
        raise InputError(
            "The prior formula needs numbers between 0 and 1 for both --event-fraction and "
            "--trained-fraction."
        )
    return float(given[0]), float(given[1])
