"""`imblab.RiskModel`, and `imblab.load`."""

import os
import warnings
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imblab.core.parallel import Workers
from imblab.display.answer import Answer
from imblab.display.labels import Labels
from imblab.display.printing import PrintedTable
from imblab.display.report import OutputFiles, Report
from imblab.display.result import Result, chosen_plot
from imblab.errors import InputError
from imblab.files.reading import FRAME, Source
from imblab.files.results_folder import REPORT, Folder, ResultsFolder
from imblab.model import equation_json
from imblab.model.equation import Equation
from imblab.model.equation_sheet import read_equation
from imblab.model.model_file import MODEL_FILE, is_model_file, model_text, read_model
from imblab.model.patients.risks import read_for, risks_for
from imblab.model.written_equation import written_equation
from imblab.notices import Kind, Notice
from imblab.publishing import published_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_FRAMES = ("coefficients", "validation", "thresholds", "baseline", "odds_ratios", "expected")
_OPTIONAL_FRAMES = ("centres", "pooled", "subgroups", "subgroup_thresholds", "anova", "missing")
MODEL_FOLDER = OutputFiles(
    "fit",
    frames=[*_FRAMES, *_OPTIONAL_FRAMES, "stability", "calibration_curve", "decision_curve"],
    printed=[*_FRAMES, "flow", "centres", "pooled", "anova", "missing"],
    figures=[
        "odds_ratios",
        "splines",
        "stability",
        "calibration",
        "decision",
        "interactions",
        "centres",
        "subgroups",
    ],
    others=[MODEL_FILE],
)


@dataclass(frozen=True, repr=False, eq=False)
class RiskModel(Result):
    """A risk model, from `fit` or `load`. Each frame has the columns of its CSV file.

    Attributes
    ----------
    answer : str
        The conclusion and its reasons, in words.
    warnings : list of str
        What may change the numbers, each with the way to settle it.
    notices : list of str
        Each decision about the file and its columns.
    coefficients : DataFrame
        Each term's coefficient, standard error and odds ratio, with the intercept first.
    validation : DataFrame
        The apparent and the optimism-corrected measures, with 95% intervals.
    thresholds : DataFrame
        The share flagged, sensitivity, specificity, predictive values and net benefit.
    baseline : DataFrame
        Each predictor by outcome, with its missing values.
    odds_ratios : DataFrame
        Each level against the reference, and each number's upper quartile against its lower one.
    columns : DataFrame
        The column sheet: how each column was read. Edit it, and pass it back as `columns`.
    rows : int
        The rows that were used.
    events : int
        The events among them.
    formula_n : int
        The sample size that the formula of Riley and colleagues asks for.
    methods : str
        A paragraph of methods for a paper.
    stability : DataFrame or None
        Each patient's risk, and its spread over the resamples. None in a loaded model.
    expected : DataFrame
        The cross-validated performance, with 95% confidence intervals and the method.
    centres : DataFrame or None
        With `centre`: each centre's measures, by a model of all the others.
    pooled : DataFrame or None
        Those measures pooled, with the prediction interval for a new centre.
    subgroups : DataFrame or None
        With `subgroups`: each level's measures, from cross-validated risks.
    subgroup_thresholds : DataFrame or None
        The same levels at each threshold.
    anova : DataFrame or None
        Wald tests of each predictor, of each spline's non-linearity and of each interaction. Ridge has none.
    missing : DataFrame or None
        Each incomplete predictor, with the event fraction among the patients who lack and who have it.

    Examples
    --------
    >>> import imblab, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> cohort = pd.DataFrame({"age": rng.uniform(40, 90, 1000)})
    >>> cohort["died"] = rng.logistic(size=1000) < 0.08 * cohort["age"] - 7.5
    >>> model = imblab.fit(cohort, "died")
    >>> list(model.validation["metric"])
    ['auroc', 'brier', 'calibration_intercept', 'calibration_slope']
    >>> figure = model.plot("calibration")
    """

    coefficients: pd.DataFrame
    validation: pd.DataFrame
    thresholds: pd.DataFrame
    baseline: pd.DataFrame
    odds_ratios: pd.DataFrame
    columns: pd.DataFrame
    rows: int
    events: int
    formula_n: int
    methods: str
    _equation: Equation
    stability: pd.DataFrame | None = None
    _report: Report | None = None
    expected: pd.DataFrame = field(default_factory=pd.DataFrame)
    centres: pd.DataFrame | None = None
    pooled: pd.DataFrame | None = None
    subgroups: pd.DataFrame | None = None
    subgroup_thresholds: pd.DataFrame | None = None
    anova: pd.DataFrame | None = None
    missing: pd.DataFrame | None = None

    def predict(self, frame: Source, *, notes: bool = False, impute: bool = False) -> Any:
        """Compute new patients' risks.

        Parameters
        ----------
        frame : DataFrame or path
            The patients, with the model's predictors in any order. Other columns are ignored.
        notes : bool, default=False
            Whether to return a frame of `risk` and `risk_note`, which has each row's cause or doubt.
        impute : bool, default=False
            Whether to impute a missing value from the patient's other predictors, without an outcome.

        Returns
        -------
        Series or DataFrame
            Each row's risk, with the frame's index. It is NaN, with a warning, where the model cannot
            use a value.

        Raises
        ------
        InputError
            If a predictor's column is missing.

        Examples
        --------
        >>> import imblab, numpy as np, pandas as pd
        >>> rng = np.random.default_rng(1)
        >>> cohort = pd.DataFrame({"age": rng.uniform(40, 90, 1000)})
        >>> cohort["died"] = rng.logistic(size=1000) < 0.08 * cohort["age"] - 7.5
        >>> model = imblab.fit(cohort, "died")
        >>> model.predict(pd.DataFrame({"age": [50, 80]})).round(2).tolist()
        [0.03, 0.27]
        """
        index = frame.index if isinstance(frame, pd.DataFrame) else None
        if index is not None and not len(index):
            table = pd.DataFrame({"risk": [], "risk_note": pd.array([], "str")}, index)
            return table if notes else table["risk"]
        found = risks_for(
            self._equation, self.baseline, read_for(self._equation, frame, None), impute
        )
        if lines := found.warnings:
            warnings.warn("\n".join(line.shown for line in lines), stacklevel=2)
        table = pd.DataFrame({"risk": found.risk}, index)
        return table.assign(risk_note=pd.array(found.notes, "str")) if notes else table["risk"]

    def plot(self, kind: str = "odds_ratios") -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        kind : {"odds_ratios", "calibration", "decision", "splines", "stability"}, default="odds_ratios"
            Or "interactions", "centres" or "subgroups". A loaded model has only the first, since the
            others need its patients.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from imblab.display.forest import draw_forest

        if self._report:
            return chosen_plot(kind, self._report.plots())
        if self.odds_ratios.empty:
            raise InputError(
                "A typed or updated equation has no plots. Use imblab.evaluate for those."
            )
        ratios = Labels.of_sheet(self.columns).in_column(self.odds_ratios)
        return chosen_plot(kind, {"odds_ratios": partial(draw_forest, ratios)})

    @property
    def _frames(self) -> dict[str, pd.DataFrame]:
        frames = {name: getattr(self, name) for name in (*_FRAMES, *_OPTIONAL_FRAMES)}
        return {name: frame for name, frame in frames.items() if frame is not None}

    def _as_json(self) -> str:
        answer = self._answer
        summary: dict[str, Any] = {
            "headline": answer.headline,
            "reasons": list(map(str, answer.reasons)),
            "warnings": list(map(str, answer.warnings)),
        }
        if answer.estimates:
            summary["estimates"] = asdict(answer.estimates)
        summary |= {
            key: getattr(self, key) for key in ("notices", "rows", "events", "formula_n", "methods")
        }
        # The examples are patients' own values, identifiers among them.
        sheet = self.columns.assign(examples="")
        if cohort := self._report and self._report.cohort():
            sheet["doubt"] = [str(cohort.remarks.doubts[name].text) for name in sheet["column"]]
        return model_text(
            self._equation, summary, published_tables(self._frames) | {"columns": sheet}
        )

    def _write(self, out: Folder, workers: Workers) -> None:
        model = {MODEL_FILE: self._as_json()}
        if self._report:
            self._report.write(out, workers, model)
            return
        files: dict[str, Any] = {f"{name}.csv": frame for name, frame in self._frames.items()}
        files |= model
        folder = ResultsFolder(Path(out), "fit")
        folder.check(files)
        # A report that is there stays only beside the model that it describes.
        if self._is_in(folder.path):
            folder.write(
                {name: one for name, one in files.items() if not (folder.path / name).exists()}
            )
        else:
            folder.write(files, outdated=[REPORT, *MODEL_FOLDER.names])

    def _is_in(self, folder: Path) -> bool:
        try:
            stored = read_model(folder)[0]
        except InputError:
            return False
        return equation_json.as_json(stored) == equation_json.as_json(self._equation)


_TABLES = {
    "validation": "metric apparent optimism corrected lower upper",
    "thresholds": "threshold flagged sensitivity specificity ppv npv net_benefit treat_all",
    "baseline": "predictor level outcome n share median q25 q75 missing",
    "odds_ratios": "predictor value reference odds_ratio lower upper",
    "expected": "metric estimate lower upper method",
    "columns": "column role examples doubt",
}


def model_of(equation: Equation, answer: Answer, **known: Any) -> RiskModel:
    """Returns a model that was not fitted here, and so has no errors of its coefficients and no bootstrap."""
    coefficients = pd.DataFrame(
        {"term": ["(intercept)", *equation.terms.names], "coefficient": equation.beta}
    ).reindex(columns=["term", "coefficient", "se", "odds_ratio", "lower", "upper", "step"])
    empty: dict[str, Any] = {name: pd.DataFrame(columns=of.split()) for name, of in _TABLES.items()}
    empty |= {"notices": [], "rows": 0, "events": 0, "formula_n": 0, "methods": ""}
    return RiskModel(answer, coefficients=coefficients, _equation=equation, **empty | known)


def load(path: str | os.PathLike[str] | pd.DataFrame) -> RiskModel:
    """Read a model that imblab wrote, or an equation that was typed from a paper.

    Parameters
    ----------
    path : str, path or DataFrame
        The `model.json`, or the folder that holds it. Or a sheet with the columns `term` and
        `coefficient`, whose model has empty tables but for `coefficients`.

    Returns
    -------
    RiskModel
        It gives the same risks as the model that was written.

    Raises
    ------
    InputError
        If the file is damaged or from a later version of imblab, or if a row of the sheet is wrong.

    Examples
    --------
    >>> import imblab, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> cohort = pd.DataFrame({"age": rng.uniform(40, 90, 1000)})
    >>> cohort["died"] = rng.logistic(size=1000) < 0.08 * cohort["age"] - 7.5
    >>> model = imblab.fit(cohort, "died", out="model")
    >>> imblab.load("model/model.json").predict(cohort).equals(model.predict(cohort))
    True
    """
    if not isinstance(path, str | os.PathLike | pd.DataFrame):
        raise InputError(f"load needs the path of a {MODEL_FILE}, not a {type(path).__name__}.")
    if isinstance(path, pd.DataFrame) or not is_model_file(Path(path)):
        equation, doubts = read_equation(path)
        name = FRAME if isinstance(path, pd.DataFrame) else Path(path).name
        answer = Answer(
            f"This is the equation in {name}.", [written_equation(equation)], [], doubts
        )
        return model_of(equation, answer)
    equation, report, tables = read_model(Path(path))
    estimates = PrintedTable(**report["estimates"]) if "estimates" in report else None
    stored = [Notice(Kind.STORED, text) for text in report["warnings"]]
    return RiskModel(
        Answer(report["headline"], report["reasons"], [], stored, estimates=estimates),
        **{key: report[key] for key in ("notices", "rows", "events", "formula_n", "methods")},
        **{
            name: tables[name]
            for name in (*_FRAMES, "columns", *_OPTIONAL_FRAMES)
            if name in tables
        },
        _equation=equation,
    )
