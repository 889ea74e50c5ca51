"""`imblab.audit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.auditing.analysis import Analysis, analyse
from imblab.auditing.answer import answer
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.workers import workers_for
from imblab.core.bootstrap import MOST_RESAMPLES
from imblab.core.measures.catalogue import CURVE, LEAKED
from imblab.core.parallel import Workers
from imblab.core.settings.arguments import Methods, checked_comparison, whole_number
from imblab.core.settings.methods import COMPARED, PAPER_CORRECTIONS, PAPER_MODELS
from imblab.display.printing import TABLE_FORMATS
from imblab.display.result import Result, chosen_plot
from imblab.errors import Problems
from imblab.files.reading import Source
from imblab.files.results_folder import Folder, checked_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Audit(Result):
    """What `audit` found. The frames have the columns of the CSV files of the same names."""

    metrics: pd.DataFrame
    differences: pd.DataFrame
    coefficients: pd.DataFrame
    calibration_curve: pd.DataFrame
    decision_curve: pd.DataFrame
    cross_validation: pd.DataFrame | None
    stability: pd.DataFrame | None
    columns: pd.DataFrame
    rows: int
    events: int
    formula_n: int
    _analysis: Analysis

    def plot(self, kind: str = "calibration") -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        kind : {"calibration", "decision", "differences"}, default="calibration"
            The calibration curves, the decision curves, or each correction's paired differences.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from imblab.auditing import figures

        analysis, models = self._analysis, self._analysis.split.comparison.models
        drawings = {
            "calibration": partial(figures.draw_calibration, analysis, models, across=4),
            "decision": partial(figures.draw_decisions, analysis),
        }
        if analysis.contrasts:
            drawings["differences"] = partial(figures.draw_differences, analysis)
        return chosen_plot(kind, drawings)

    def _write(self, out: Folder, workers: Workers) -> None:
        from imblab.auditing.report import write_cohort_report

        source = self._analysis.cohort.source
        folder = checked_folder(
            out, source, _written(bool(self._analysis.repeats), self.stability is not None)
        )
        write_cohort_report(self._analysis, folder, Path(source).name, workers)


def _written(cross_validated: bool, resampled: bool) -> list[str]:
    tables = ["metrics", "differences", "coefficients", "calibration_curve", "decision_curve"]
    tables += ["cross_validation"] if cross_validated else []
    tables += ["stability"] if resampled else []
    printed = [f"{stem}.{form}" for stem in ("performance", "predictors") for form in TABLE_FORMATS]
    return [*(f"{stem}.csv" for stem in tables), *printed]


def audit(
    frame: Source,
    outcome: str | None = None,
    *,
    event: object = None,
    predictors: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    spline: Sequence[str] = (),
    ordinal: Sequence[str] = (),
    categorical: Sequence[str] = (),
    order: Mapping[str, Sequence[Any]] | None = None,
    missing: Sequence[Any] | Mapping[str, Any] = (),
    group: str | None = None,
    split_column: str | None = None,
    impute: bool | None = None,
    corrections: Methods = PAPER_CORRECTIONS,
    models: Methods = PAPER_MODELS,
    recalibrations: Sequence[str] = ("intercept",),
    measures: Sequence[str] = (),
    thresholds: Sequence[float] = (),
    repeats: int | None = None,
    seed: int = 1,
    sheet: str | None = None,
    out: Folder | None = None,
    progress: bool = False,
    jobs: int = 1,
    columns: Source | None = None,
    gaps: str | None = None,
    test: Sequence[Any] = (),
    bootstrap: int = 0,
) -> Audit:
    """Compare imbalance corrections on a cohort, given as a data frame or a file.

    The arguments are those of `imblab audit`. Raises `InputError` for what the user can fix.
    """
    arguments = dict(locals())
    choices = {key: arguments[key] for key in COMPARED}
    problems = Problems()
    with problems.noted():
        config, comparison = checked_comparison("audit", for_a_user=True, seed=seed, **choices)
        arguments["seed"] = config["seed"]
        if "mape" in comparison.extra_measures:
            problems.add('audit: "mape" needs the true risks, which only a study or a plan knows.')
        if LEAKED in comparison.extra_measures:
            problems.add(
                f'audit: "{LEAKED}" is for studies. Name the file under "cohorts" in a config.'
            )
    workers = workers_for(
        "audit", jobs, f"{__package__}.{'report' if out else 'analysis'}", problems
    )
    with problems.noted():
        if repeats is not None:
            arguments["repeats"] = whole_number("audit", "repeats", repeats, 100)
    with problems.noted():
        bootstrap = whole_number("audit", "bootstrap", bootstrap, MOST_RESAMPLES, least=0)
    with problems.noted():
        if out is not None:
            checked_folder(out, frame, _written(not split_column, bool(bootstrap)))
    with workers:
        cohort = read_cohort(frame, Options.given(**arguments), problems)
        # An audit always draws its calibration curves.
        measures = [name for name in comparison.extra_measures if name != CURVE]
        comparison = replace(comparison, extra_measures=tuple(measures))
        with threadpool_limits(1):
            result = _result(
                analyse(cohort, comparison, workers, bootstrap=bootstrap, progress=progress)
            )
        if out is not None:
            result._write(out, workers)
    return result


def _result(analysis: Analysis) -> Audit:
    tables: dict[str, Any] = {"cross_validation": None, "stability": None} | analysis.public_tables
    return Audit(
        answer(analysis),
        analysis.notices,
        **tables,
        columns=analysis.cohort.columns,
        rows=analysis.cohort.data.rows,
        events=analysis.cohort.data.events,
        formula_n=analysis.signal.formula_n,
        _analysis=analysis,
    )
