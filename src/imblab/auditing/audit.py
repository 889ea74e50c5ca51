"""`imblab.audit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.auditing.analysis import AuditAnalysis, analyse
from imblab.auditing.answer import answer
from imblab.auditing.methods import methods
from imblab.auditing.report import AuditReport, audit_folder
from imblab.cohort.learners import takes_missing_values, with_learners
from imblab.cohort.options import MissingMethod, Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.workers import workers_for
from imblab.core.measures.catalogue import CURVE
from imblab.core.measures.thresholds import OWN
from imblab.core.models.estimators import thresholder
from imblab.core.models.library import Learner
from imblab.core.parallel import Workers
from imblab.display.result import Result, chosen_plot
from imblab.errors import InputError, Problems
from imblab.files.reading import Source
from imblab.files.results_folder import Folder
from imblab.settings.arguments import Methods, checked_comparison, whole_number
from imblab.settings.methods import PAPER_CORRECTIONS, PAPER_MODELS
from imblab.validation.resampling import MOST_RESAMPLES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Audit(Result):
    """What `audit` found. Each frame has the columns of the CSV file of its name.

    Attributes
    ----------
    answer : str
        The conclusion and its reasons, in words.
    warnings : list of str
        What may change the numbers, each with the way to settle it.
    notices : list of str
        Each decision about the file and its columns.
    metrics : DataFrame
        Each measure with its 95% interval, on one split.
    differences : DataFrame
        Each correction's paired difference from no correction.
    coefficients : DataFrame
        Those of the regressions on that split.
    calibration_curve : DataFrame
        The observed against the predicted risk, in rows that the models have not seen.
    decision_curve : DataFrame
        The net benefit at each threshold, in those rows.
    cross_validation : DataFrame or None
        Each measure over all folds. None if a split was given.
    stability : DataFrame or None
        Each pipeline's instability. None without `bootstrap`.
    columns : DataFrame
        The column sheet: how each column was read. Edit it, and pass it back as `columns`.
    rows : int
        The rows that were used.
    events : int
        The events among them.
    formula_n : int
        The sample size that the formula of Riley and colleagues asks for.
    contrasts : DataFrame or None
        Each pipeline's paired difference from the `reference`. None without one.
    pipeline : DataFrame or None
        For a pipeline of yours with a sampler: its performance as it is, without the sampler, as
        resampling before the split would have reported it, and recalibrated.
    predictions : DataFrame
        The out-of-fold risks of the first repeat, or those of the given test set.
    methods : str
        A paragraph of methods for a paper.

    Examples
    --------
    >>> import imblab, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> cohort = pd.DataFrame({"age": rng.uniform(40, 90, 1000)})
    >>> cohort["died"] = rng.logistic(size=1000) < 0.08 * cohort["age"] - 7.5
    >>> result = imblab.audit(cohort, "died", corrections=["none", "smote"], repeats=2)
    >>> result.rows, result.warnings
    (1000, [])
    >>> figure = result.plot("decision")
    """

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
    _analysis: AuditAnalysis
    contrasts: pd.DataFrame | None = None
    pipeline: pd.DataFrame | None = None

    @property
    def predictions(self) -> pd.DataFrame:
        """The out-of-fold risks of the first repeat, or those of the given test set."""
        return self._analysis.predictions

    @property
    def methods(self) -> str:
        """A paragraph of methods for a paper."""
        return methods(self._analysis)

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
        return chosen_plot(kind, AuditReport(self._analysis).plots())

    def _write(self, out: Folder, workers: Workers) -> None:
        AuditReport(self._analysis).write(out, workers)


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
    recalibrations: Methods = ("intercept",),
    measures: Sequence[str] = (),
    thresholds: Sequence[float | str] = (),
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
    interaction: Sequence[Any] = (),
    knots: int | None = None,
    reference: Mapping[str, str] | None = None,
    keep: Sequence[str] = (),
) -> Audit:
    """Find out what imbalance corrections do to risk models on your own cohort.

    Each learner is fitted with and without each correction, and measured on rows that it has not seen.

    Parameters
    ----------
    frame : DataFrame or path
        The cohort, with a row for each patient. A file may have any format that the command reads.
    outcome : str, optional
        The column with two values. It is needed unless `columns` names it.
    event : object, optional
        The outcome's value that is the event, where the values do not say.
    predictors : sequence of str, optional
        The columns to predict from. By default, all that are usable.
    exclude : sequence of str, default=()
        Columns that are no predictors.
    spline : sequence of str, default=()
        Numbers that enter as a restricted cubic spline.
    ordinal : sequence of str, default=()
        Columns that enter as ordered categories.
    categorical : sequence of str, default=()
        Columns that enter as categories, although they hold numbers.
    order : mapping, optional
        For an ordinal column, its levels from lowest to highest.
    missing : sequence or mapping, default=()
        Further values that mean missing: in all columns, or by column.
    group : str, optional
        A column such as the patient or the centre. Rows that share its value stay together.
    split_column : str, optional
        The column that tells training rows from test rows. Without it, all rows are cross-validated.
    impute : bool, optional
        True means `gaps="fill"`, and False means `gaps="drop"`.
    corrections : sequence, default=("none", "rus", "ros", "smote")
        The imbalance corrections: names, config entries or imbalanced-learn samplers.
    models : sequence, default=("slr", "ridge")
        The learners: names, config entries or scikit-learn classifiers.
    recalibrations : sequence, default=("intercept",)
        The ways in which each model is also recalibrated: "intercept", "prior", "slope", "isotonic",
        config entries, or objects with `fit(risk, y)` and `predict(risk)`.
    measures : sequence of str, default=()
        Measures beside the usual ones, such as "ici" or "f1".
    thresholds : sequence of float or str, default=()
        Risk thresholds beside 0.5: numbers, "event_fraction", or "youden" and "f1", which are chosen on
        the training rows.
    repeats : int, optional
        The repeats of five-fold cross-validation. By default 10, or fewer in a large cohort.
    seed : int, default=1
        The seed of all that is random.
    sheet : str, optional
        The workbook's sheet. By default, the first that has the outcome.
    out : str or path, optional
        A folder for the report and the tables. By default nothing is written.
    progress : bool, default=False
        Whether to show a progress bar.
    jobs : int, default=1
        The number of worker processes, which changes no result.
    columns : DataFrame or path, optional
        The column sheet of an earlier result, as edited. Other arguments override it.
    gaps : {"drop", "fill", "mark", "regress", "keep"}, optional
        How to handle missing predictors: complete cases, the median, the median with an indicator,
        regression on the other predictors, or not at all. By default they are kept where every model is
        your own and takes them. Otherwise it is complete cases, or indicators if over half would be lost.
    test : sequence, default=()
        The values of `split_column` that are the test rows, unless it holds "train" and "test".
    bootstrap : int, default=0
        The resamples from which each pipeline's instability is found.
    interaction : sequence of str, default=()
        Pairs of predictors whose terms are multiplied, each as "A:B".
    knots : {3, 4, 5}, optional
        Those of each spline. By default 3.
    reference : mapping, optional
        The `model`, `correction` and `recalibration` of a pipeline that every other is compared with.
    keep : sequence of str, default=()
        Conditions that a row must meet, such as "age >= 18" or "sex == female".

    Returns
    -------
    Audit
        The answer, its warnings and its tables.

    Raises
    ------
    InputError
        For whatever you can fix. The message names all causes at once.

    Examples
    --------
    >>> import imblab, numpy as np, pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> cohort = pd.DataFrame({"age": rng.uniform(40, 90, 1000)})
    >>> cohort["died"] = rng.logistic(size=1000) < 0.08 * cohort["age"] - 7.5
    >>> result = imblab.audit(cohort, "died", models=["slr"], repeats=2)
    >>> result.answer.split(":")[0]
    'Do not correct the imbalance'
    """

    problems = Problems()
    with problems.noted():
        config, comparison = checked_comparison(
            "audit",
            for_a_user=True,
            seed=seed,
            corrections=corrections,
            models=models,
            recalibrations=recalibrations,
            measures=measures,
            thresholds=thresholds,
            reference=reference,
        )
        seed = config["seed"]
        for name in comparison.measures_that_need("true risks"):
            problems.add(
                f'audit: "{name}" needs the true risks, which only a study or a plan knows.'
            )
        for name in (n for n, one in comparison.catalogue.items() if one.only_in_studies):
            problems.add(
                f'audit: "{name}" is for studies. Name the file under "cohorts" in a config.'
            )
    workers = workers_for(
        "audit", jobs, f"{__package__}.{'figures' if out else 'analysis'}", problems
    )
    with problems.noted():
        if repeats is not None:
            repeats = whole_number("audit", "repeats", repeats, 100)
    with problems.noted():
        bootstrap = whole_number("audit", "bootstrap", bootstrap, MOST_RESAMPLES, least=0)
    with problems.noted():
        if out is not None:
            audit_folder(not split_column, bool(bootstrap), reference is not None).folder(
                out, frame
            )
    options = Options.given(
        outcome,
        event=event,
        columns=columns,
        predictors=predictors,
        exclude=exclude,
        spline=spline,
        ordinal=ordinal,
        categorical=categorical,
        order=order,
        missing=missing,
        group=group,
        split_column=split_column,
        test=test,
        gaps=gaps,
        impute=impute,
        sheet=sheet,
        seed=seed,
        keep=keep,
        interaction=interaction,
        knots=knots,
        repeats=repeats,
        problems=problems,
    )
    with workers:
        cohort = read_cohort(
            frame, options, problems, lambda kept: takes_missing_values(kept, comparison, frame)
        )
        cohort = with_learners(cohort, comparison, frame)
        learners = [one for one in comparison.models if isinstance(one, Learner)]
        if cohort.missing.method is MissingMethod.KEEP and len(learners) < len(comparison.models):
            name = next(one.name for one in comparison.models if one not in learners)
            raise InputError(
                f'"{name}" cannot take missing values, so "gaps" cannot be keep. Choose another.'
            )
        if any(thresholder(one.instance()) is not None for one in learners):
            comparison = replace(comparison, thresholds=(*comparison.thresholds, OWN))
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


def _result(analysis: AuditAnalysis) -> Audit:
    tables: dict[str, Any] = {"cross_validation": None, "stability": None} | analysis.public_tables
    return Audit(
        answer(analysis),
        list(map(str, analysis.notices)),
        **tables,
        columns=analysis.cohort.columns,
        rows=analysis.cohort.data.rows,
        events=analysis.cohort.data.events,
        formula_n=analysis.signal.formula_n,
        _analysis=analysis,
    )
