"""`imblab.fit`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.workers import workers_for
from imblab.errors import Problems
from imblab.files.reading import Source
from imblab.files.results_folder import Folder
from imblab.fitting.analysis import MODEL_NAMES, ModelAnalysis, analyse
from imblab.fitting.answer import answer
from imblab.fitting.methods import methods
from imblab.fitting.report import FitReport
from imblab.model.risk_model import MODEL_FOLDER, RiskModel
from imblab.settings.arguments import numeric_thresholds, whole_number
from imblab.settings.config import checked_config
from imblab.validation.resampling import MOST_RESAMPLES


def fit(
    frame: Source,
    outcome: str | None = None,
    *,
    columns: Source | None = None,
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
    test: Sequence[Any] = (),
    gaps: str | None = None,
    impute: bool | None = None,
    sheet: str | None = None,
    model: str = "firth",
    bootstrap: int = 200,
    thresholds: Sequence[float] = (),
    seed: int = 1,
    out: Folder | None = None,
    progress: bool = False,
    jobs: int = 1,
    interaction: Sequence[Any] = (),
    knots: int | None = None,
    centre: str | None = None,
    subgroups: Sequence[str] = (),
    imputations: int | None = None,
    keep: Sequence[str] = (),
) -> RiskModel:
    """Fit a logistic regression to all rows of a cohort, without a correction, and validate it.

    Parameters
    ----------
    frame : DataFrame or path
        The cohort, with a row for each patient. A file may have any format that the command reads.
    outcome : str, optional
        The column with two values. It is needed unless `columns` names it.
    columns : DataFrame or path, optional
        The column sheet of an earlier result, as edited. Other arguments override it.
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
    test : sequence, default=()
        The values of `split_column` that are the test rows, unless it holds "train" and "test".
    gaps : {"drop", "fill", "mark", "regress", "multiple"}, optional
        How to handle missing predictors: complete cases, the median, the median with an indicator,
        regression on the other predictors, or multiple imputation by chained equations. By default
        complete cases, or indicators if over half of the patients or events would be lost.
    impute : bool, optional
        True means `gaps="fill"`, and False means `gaps="drop"`.
    sheet : str, optional
        The workbook's sheet. By default, the first that has the outcome.
    model : {"firth", "slr", "ridge"}, default="firth"
        Firth's penalty with a corrected intercept, standard maximum likelihood, or a ridge penalty.
    bootstrap : int, default=200
        The resamples for the optimism and the instability. Intervals need 20.
    thresholds : sequence of float, default=()
        The risk thresholds of the table. By default the event fraction, and some round ones.
    seed : int, default=1
        The seed of all that is random.
    out : str or path, optional
        A folder for the report and the tables. By default nothing is written.
    progress : bool, default=False
        Whether to show a progress bar.
    jobs : int, default=1
        The number of worker processes, which changes no result.
    interaction : sequence of str, default=()
        Pairs of predictors whose terms are multiplied, each as "A:B".
    knots : {3, 4, 5}, optional
        Those of each spline. By default 3.
    centre : str, optional
        The column of centres. Each is left out in turn, and scored by a model of the others.
    subgroups : sequence of str, default=()
        Columns to give the cross-validated results by. A number is cut into thirds.
    imputations : int, optional
        The number of imputed data sets, with `gaps="multiple"`. By default 20.
    keep : sequence of str, default=()
        Conditions that a row must meet, such as "age >= 18" or "sex == female".

    Returns
    -------
    RiskModel
        The model, with its odds ratios and its validation.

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
    >>> model = imblab.fit(cohort, "died")
    >>> model.coefficients[["term", "odds_ratio"]].round(2)
              term  odds_ratio
    0  (intercept)        0.00
    1          age        1.09
    """

    problems = Problems()
    if not isinstance(model, str) or model not in MODEL_NAMES:
        problems.add(f'fit: "model" cannot be "{model}". Choose from: {", ".join(MODEL_NAMES)}.')
    with problems.noted():
        seed = checked_config({"seed": seed}, "fit")["seed"]
    with problems.noted():
        thresholds = numeric_thresholds(thresholds, "fit")
    with problems.noted():
        bootstrap = whole_number("fit", "bootstrap", bootstrap, MOST_RESAMPLES, least=0)
    with problems.noted():
        if out is not None:
            MODEL_FOLDER.folder(out, frame)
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
        imputations=imputations,
        centre=centre,
        subgroups=subgroups,
        final_model=True,
        problems=problems,
    )
    with workers_for("fit", jobs, f"{__package__}.analysis", problems) as workers:
        cohort = read_cohort(frame, options, problems)
        with threadpool_limits(1):
            result = _result(
                analyse(cohort, model, bootstrap, thresholds, workers, progress), frame
            )
        if out is not None:
            result._write(out, workers)
    return result


def _result(analysis: ModelAnalysis, frame: Source) -> RiskModel:
    cohort = analysis.cohort
    index = (
        frame.index[cohort.row_numbers - 1]
        if isinstance(frame, pd.DataFrame)
        else pd.Index(cohort.row_numbers, name="row")
    )
    return RiskModel(
        answer(analysis),
        list(map(str, analysis.notices)),
        **analysis.tables,
        columns=cohort.columns,
        rows=cohort.data.rows,
        events=cohort.data.events,
        formula_n=analysis.signal.formula_n,
        methods=methods(analysis),
        _equation=analysis.equation,
        stability=analysis.bootstrap.stability.set_axis(index),
        _report=FitReport(analysis),
    )
