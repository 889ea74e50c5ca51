"""`imblab.Evaluation`: what `evaluate` returns, and the folder that it writes."""

from collections.abc import Sequence
from dataclasses import InitVar, dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imblab.core.parallel import Workers
from imblab.display.answer import Answer
from imblab.display.result import Answering, chosen_plot
from imblab.errors import InputError, quoted
from imblab.evaluating.analysis import RiskAnalysis
from imblab.evaluating.answer import answer
from imblab.evaluating.from_arrays import as_risks
from imblab.evaluating.methods import methods
from imblab.evaluating.models import NamedModel
from imblab.evaluating.report import EvaluationReport, evaluation_folder
from imblab.evaluating.updated_model import updated_model
from imblab.files.results_folder import Folder
from imblab.model.model_file import MODEL_FILE
from imblab.model.risk_model import RiskModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _optional(name: str) -> property:
    return property(
        lambda found: table_of(found._analysis, name) if name in found._analysis.tables else None,
        doc=f"The table of `{name}.csv`, or None where there is none.",
    )


@dataclass(frozen=True, repr=False)
class Evaluation(Answering):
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
    update : DataFrame or None
        With `update` of the intercept or slope: `term, estimate, lower, upper`.
    updated_metrics : DataFrame or None
        As `metrics`, of the updated or shifted risks, by cross-validation.
    updated_thresholds : DataFrame or None
        With `update`: as `thresholds`, of the updated model's cross-validated risks.
    updated_calibration_curve : DataFrame or None
        With `update`: as `calibration_curve`, of the updated model.
    updated_decision_curve : DataFrame or None
        With `update`: as `decision_curve`, of the updated model.
    updated_comparison : DataFrame or None
        With `update` and several models: as `comparison`, where the first model is updated.
    updated_comparison_thresholds : DataFrame or None
        With `update`: as `comparison_thresholds`, of the updated model.
    updated_centres : DataFrame or None
        With `update` and `centre`: as `centres`, each by an update on the other centres.
    updated_pooled : DataFrame or None
        With `update`: as `pooled`, of the updated model.
    updated_subgroups : DataFrame or None
        With `update` and `subgroups`: as `subgroups`, of the updated model.
    updated_subgroup_thresholds : DataFrame or None
        With `update`: as `subgroup_thresholds`, of the updated model.
    updated_risks : DataFrame or None
        With `update`: each row's cross-validated risk.
    missing : DataFrame or None
        Each incomplete predictor, with the event fraction among the patients who lack and who have it.
    model : RiskModel or None
        With `update`: the updated model.
    methods : str
        A paragraph of methods for a paper.

    Examples
    --------
    >>> import imblab
    >>> found = imblab.evaluate([0, 0, 1, 0, 1, 1], [0.1, 0.2, 0.3, 0.4, 0.6, 0.8])
    >>> found.warnings[0].split(",")[0]
    'The rarer outcome has only 3 patients'
    >>> figure = found.plot("decision")
    """

    metrics: pd.DataFrame
    calibration_curve: pd.DataFrame
    decision_curve: pd.DataFrame
    checked: InitVar[RiskAnalysis | None] = None

    def __post_init__(self, checked: RiskAnalysis | None) -> None:
        # It is no field, so that the three frames stay all that `asdict` or `astuple` gives.
        vars(self)["_checked"] = checked

    @property
    def _analysis(self) -> RiskAnalysis:
        if vars(self)["_checked"] is None:
            raise InputError("This evaluation has only its tables. Call imblab.evaluate again.")
        return vars(self)["_checked"]

    @cached_property
    def _answer(self) -> Answer:  # type: ignore[override]
        if vars(self)["_checked"] is None:
            return Answer("An evaluation without its risks.", [], [], [])
        return answer(self._analysis)

    @property
    def thresholds(self) -> pd.DataFrame:
        """The share flagged, sensitivity, specificity, predictive values and net benefit."""
        return table_of(self._analysis, "thresholds")

    comparison = _optional("comparison")
    comparison_thresholds = _optional("comparison_thresholds")
    centres = _optional("centres")
    pooled = _optional("pooled")
    subgroups = _optional("subgroups")
    subgroup_thresholds = _optional("subgroup_thresholds")
    missing = _optional("missing")
    update = _optional("update")
    updated_metrics = _optional("updated_metrics")
    updated_thresholds = _optional("updated_thresholds")
    updated_calibration_curve = _optional("updated_calibration_curve")
    updated_decision_curve = _optional("updated_decision_curve")
    updated_comparison = _optional("updated_comparison")
    updated_comparison_thresholds = _optional("updated_comparison_thresholds")
    updated_centres = _optional("updated_centres")
    updated_pooled = _optional("updated_pooled")
    updated_subgroups = _optional("updated_subgroups")
    updated_subgroup_thresholds = _optional("updated_subgroup_thresholds")
    updated_risks = _optional("updated_risks")

    @property
    def model(self) -> RiskModel | None:
        """The updated model, or None without `update`."""
        return updated_model(self._analysis)

    @property
    def methods(self) -> str:
        """A paragraph of methods for a paper."""
        return methods(self._analysis)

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
        columns = self._analysis.columns
        if isinstance(risks, pd.DataFrame) and all(column.name in risks for column in columns):
            return risks.assign(
                **{c.name: c.updated(as_risks(risks[c.name], c.name)) for c in columns}
            )
        if len(columns) > 1:
            raise InputError(f"risks must be a frame with {quoted(c.name for c in columns)}.")
        repaired = columns[0].updated(as_risks(risks, "risks"))
        return (
            pd.Series(repaired, risks.index, name=risks.name)
            if isinstance(risks, pd.Series)
            else repaired
        )

    def _write(self, out: Folder, workers: Workers) -> None:
        """Writes the report, the tables, `repaired.csv` and any updated `model.json`."""
        analysis = self._analysis
        models = [column.named_model for column in analysis.columns if column.named_model]
        refuse_writing_over(out, models, bool(analysis.options.update))
        report = EvaluationReport(analysis)
        # An earlier update's model would pass for this run's, unless it is what this run has read.
        stays = analysis.options.update or _is_read(Path(out) / MODEL_FILE, models)
        report.write(out, workers, report.other_files(), aside=[] if stays else [MODEL_FILE])

    def plot(self, kind: str = "calibration") -> "Figure":
        """Draw a curve.

        Parameters
        ----------
        kind : {"calibration", "decision"}, default="calibration"
            The calibration curve, or the decision curve. Or the first model's "centres" or "subgroups",
            and with `update` its "updated_centres" or "updated_subgroups".

        Returns
        -------
        matplotlib.figure.Figure
        """
        analysis = vars(self)["_checked"]
        if analysis:
            return chosen_plot(kind, EvaluationReport(analysis).plots())
        from imblab.validation.figures import draw_decisions

        curves = {"The model": self.decision_curve}
        return chosen_plot(kind, {"decision": partial(draw_decisions, curves)})


def _is_read(path: Path, models: Sequence[NamedModel]) -> bool:
    return path.resolve() in [one.path.resolve() for one in models if one.path]


def refuse_writing_over(out: Folder, models: Sequence[NamedModel], updates: bool) -> None:
    for name in evaluation_folder(updates).names:
        path = Path(out) / name
        if _is_read(path, models):
            raise InputError(
                f"The results would write over {path}. Choose another folder for --out."
            )


def table_of(analysis: RiskAnalysis, name: str) -> pd.DataFrame:
    table = analysis.tables.get(name, pd.DataFrame())
    return table if analysis.is_named else table.drop(columns="model", errors="ignore")
