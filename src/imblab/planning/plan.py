"""`imblab.plan`."""

from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.cohort.cohort import Cohort
from imblab.cohort.learners import check_positions, refuse_idle_imputers, with_learners
from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.workers import workers_for
from imblab.core.parallel import Workers
from imblab.display.result import Result, chosen_plot
from imblab.errors import Problems, suggestion
from imblab.files.reading import Source
from imblab.files.results_folder import Folder
from imblab.planning import population
from imblab.planning.analysis import SizeAnalysis, make_plan
from imblab.planning.answer import answer
from imblab.planning.report import PLAN_FOLDER, PlanReport
from imblab.settings.arguments import Methods, checked_comparison
from imblab.settings.methods import PAPER_CORRECTIONS, PAPER_MODELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COHORT_OPTIONS = (
    *("event", "predictors", "exclude", "spline", "ordinal", "categorical", "order", "missing"),
    *(
        "group",
        "split_column",
        "keep",
        "impute",
        "sheet",
        "columns",
        "gaps",
        "test",
        "interaction",
        "knots",
    ),
)


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Result):
    """What `plan` found. Each frame has the columns of the CSV file of its name.

    Attributes
    ----------
    answer : str
        The conclusion and its reasons, in words.
    warnings : list of str
        What may change the numbers, each with the way to settle it.
    notices : list of str
        Each decision about the file and its columns.
    n : int
        The smallest size at which the median calibration slope reaches `slope`.
    assured_n : int
        The smallest at which the slope is between 0.85 and 1.15 with the chance `assurance`.
    formula_n : int
        The sample size that the formula of Riley and colleagues asks for.
    sizes : DataFrame
        The three sizes, with their events and Monte Carlo errors.
    curves : DataFrame
        The median and the quartiles of each measure, at each size.
    columns : DataFrame or None
        The cohort's column sheet. None for a described design.

    Examples
    --------
    >>> import imblab
    >>> found = imblab.plan(p=4, event_fraction=0.2, auroc=0.8, models=["slr"], corrections=["none"])
    >>> found.n < found.assured_n
    True
    >>> figure = found.plot()
    """

    n: int
    assured_n: int
    formula_n: int
    sizes: pd.DataFrame
    curves: pd.DataFrame
    columns: pd.DataFrame | None
    _analysis: SizeAnalysis

    def plot(self, kind: str = "learning_curves") -> "Figure":
        """Draw each measure against the size of the training set.

        Parameters
        ----------
        kind : {"learning_curves", "recalibrated"}, default="learning_curves"
            The second shows the corrected models after their recalibration.

        Returns
        -------
        matplotlib.figure.Figure
        """
        return chosen_plot(kind, PlanReport(self._analysis).plots())

    def _write(self, out: Folder, workers: Workers) -> None:
        PlanReport(self._analysis).write(out, workers)


def plan(
    frame: Source | None = None,
    outcome: str | None = None,
    *,
    p: int | None = None,
    event_fraction: float | None = None,
    auroc: float | None = None,
    slope: float = 0.9,
    assurance: float = 0.8,
    corrections: Methods = PAPER_CORRECTIONS,
    models: Methods = PAPER_MODELS,
    recalibrations: Methods = ("intercept",),
    seed: int = 1,
    out: Folder | None = None,
    progress: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Plan:
    """Find how many patients a model needs, for a design that you describe or one like a cohort.

    Parameters
    ----------
    frame : DataFrame or path, optional
        A cohort like the one that you plan. Without it, give `p`, `event_fraction` and `auroc`.
    outcome : str, optional
        The column with two values. It is needed unless `columns` names it.
    p : int, optional
        The number of predictors.
    event_fraction : float, optional
        The share of patients with the event.
    auroc : float, optional
        The true model's area under the ROC curve.
    slope : float, default=0.9
        The median calibration slope to reach.
    assurance : float, default=0.8
        The wanted chance of a calibration slope between 0.85 and 1.15.
    corrections : sequence, default=("none", "rus", "ros", "smote")
        The imbalance corrections: names, config entries or imbalanced-learn samplers.
    models : sequence, default=("slr", "ridge")
        The learners: names, config entries or scikit-learn classifiers.
    recalibrations : sequence, default=("intercept",)
        The ways in which each model is also recalibrated: "intercept", "prior", "slope", "isotonic",
        config entries, or objects with `fit(risk, y)` and `predict(risk)`.
    seed : int, default=1
        The seed of all that is random.
    out : str or path, optional
        A folder for the report and the tables. By default nothing is written.
    progress : bool, default=False
        Whether to show a progress bar.
    jobs : int, default=1
        The number of worker processes, which changes no result.
    **options
        With a cohort, the arguments of `audit` that say how to read it: `columns`, `event`,
        `predictors`, `exclude`, `spline`, `ordinal`, `categorical`, `order`, `missing`, `group`,
        `split_column`, `test`, `gaps`, `impute` and `sheet`. Without one, further columns of a scenario
        sheet, such as `correlation=0.3`.

    Returns
    -------
    Plan
        The sizes, and the learning curves.

    Raises
    ------
    InputError
        For whatever you can fix. The message names all causes at once.

    Examples
    --------
    >>> import imblab
    >>> found = imblab.plan(p=10, event_fraction=0.2, auroc=0.85, models=["slr"], corrections=["none"])
    >>> found.formula_n
    309
    >>> 500 < found.n < 600
    True
    """
    problems = Problems()
    with problems.noted():
        config, comparison = checked_comparison(
            "plan",
            for_a_user=True,
            corrections=corrections,
            models=models,
            recalibrations=recalibrations,
            seed=seed,
        )
        seed = config["seed"]
    for name, value in (("slope", slope), ("assurance", assurance)):
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            problems.add(
                f'plan: "{name}" is {value}, but must be above 0 and below 1: no size reaches 1.'
            )
    workers = workers_for(
        "plan", jobs, f"{__package__}.{'figures' if out else 'analysis'}", problems
    )
    with problems.noted():
        if out is not None:
            PLAN_FOLDER.folder(out, frame)
    design = {"p": p, "event_fraction": event_fraction, "auroc": auroc}
    given = {key: value for key, value in (design | options).items() if value is not None}
    with workers:
        cohort = _cohort(frame, outcome, given, problems)
        if cohort:
            check_positions(comparison, cohort)
            refuse_idle_imputers(comparison, cohort, "a plan")
            cohort = with_learners(cohort, comparison)
        with threadpool_limits(1):
            found = make_plan(
                population.from_cohort(cohort) if cohort else population.from_design(given, seed),
                comparison,
                slope=slope,
                assurance=assurance,
                seed=seed,
                workers=workers,
                progress=progress,
            )
        result = _result(found, cohort)
        if out is not None:
            result._write(out, workers)
    return result


def _result(found: SizeAnalysis, cohort: Cohort | None) -> Plan:
    return Plan(
        answer(found),
        n=found.for_slope.n,
        assured_n=found.assured.n,
        formula_n=found.formula_n,
        sizes=found.sizes,
        curves=found.public_curves,
        notices=list(map(str, cohort.remarks.notices)) if cohort else [],
        columns=cohort.columns if cohort else None,
        _analysis=found,
    )


def _cohort(
    frame: Source | None, outcome: str | None, given: dict[str, Any], problems: Problems
) -> Cohort | None:
    """Raises the `problems`, with any of its own."""
    if frame is not None:
        for stray in (key for key in given if key not in _COHORT_OPTIONS):
            problems.add(
                f'plan: "{stray}" is not an option for a cohort, which gives the design itself. '
                f"{suggestion(stray, _COHORT_OPTIONS)}"
            )
        known = {key: given[key] for key in _COHORT_OPTIONS if key in given}
        return read_cohort(frame, Options.given(outcome, **known, problems=problems), problems)
    if outcome is not None or set(given) & set(_COHORT_OPTIONS):
        problems.add("plan: the outcome and the other columns need a cohort. Give its file.")
    elif not given:
        problems.add(
            "plan: give a cohort and its --outcome, or else --p, --event-fraction and --auroc."
        )
    if problems:
        raise problems.error()
    return None
