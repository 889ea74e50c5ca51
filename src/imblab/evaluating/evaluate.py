"""`imblab.evaluate`."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import pandas as pd

from imblab.cohort.options import MissingMethod, Options
from imblab.errors import InputError, Problems
from imblab.evaluating.evaluation import Evaluation, refuse_writing_over, table_of
from imblab.evaluating.from_arrays import as_risks, from_arrays
from imblab.evaluating.from_table import from_table
from imblab.evaluating.models import named_models
from imblab.evaluating.report import evaluation_folder
from imblab.evaluating.risk_column import EvaluateOptions
from imblab.evaluating.updating import UPDATES
from imblab.files.results_folder import Folder
from imblab.settings.arguments import numeric_thresholds

MOST_MODELS = 12
_MISSING_METHODS = [
    method for method in MissingMethod if method not in (MissingMethod.MARK, MissingMethod.KEEP)
]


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
    gaps: str | None = None,
    imputations: int | None = None,
    keep: Sequence[str] = (),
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
        What to fit anew, of the first model. Only the last needs a `model`.
    centre : array-like or str, optional
        Each row's centre, or that column of the table.
    subgroups : sequence of str, Series or DataFrame, default=()
        The table's columns to give results by, or their values. A number is cut into thirds.
    gaps : {"drop", "fill", "regress", "multiple"}, optional
        How to handle the missing predictors of a `model`: complete cases, the median, regression on the
        other predictors, or multiple imputation. By default, each model follows its own rule.
    imputations : int, optional
        The number of imputed data sets, with `gaps="multiple"`. By default 20.
    keep : sequence of str, default=()
        Conditions that a row must meet, such as "age >= 18" or "sex == female".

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
    problems = Problems()
    fractions = None
    with problems.noted():
        fractions = _fractions(event_fraction, trained_fraction)
    names = [risk] if isinstance(risk, str) else [] if risk is None else risk
    is_named = isinstance(names, list | tuple) and all(isinstance(name, str) for name in names)
    is_table = isinstance(y, str | os.PathLike) or (isinstance(y, pd.DataFrame) and is_named)
    models = named_models(model, names if is_named else (), problems)
    with problems.noted():
        if out is not None:
            refuse_writing_over(out, models, bool(update))
            evaluation_folder(bool(update)).folder(out, y)
    if update is not None:
        with problems.noted():
            _check_update(update, len(names) if is_table and is_named else 1, fractions)
    handling = Options()
    with problems.noted():
        handling = _handling_of_missing_values(
            gaps,
            imputations,
            has_model=bool(models or model is not None),
            has_outcome=bool(outcome),
        )
    if is_table:
        if outcome is None and (fractions is None or centre or subgroups):
            problems.add(
                "Name the outcome's column with --outcome, or give --event-fraction and --trained-fraction."
            )
        cuts: list[float] = []
        with problems.noted():
            cuts = numeric_thresholds(thresholds, "evaluate")
        if not (is_named and 0 < len(names) + len(models) <= MOST_MODELS):
            if not (problems and model):
                problems.add(
                    f"Name from 1 to {MOST_MODELS} columns of risks with --risk, or models with --model."
                )
            raise problems.error()
        reading = Options.given(
            outcome=outcome,
            event=event,
            group=group,
            missing=missing,
            sheet=sheet,
            centre=centre,
            subgroups=subgroups,
            keep=keep,
        )
        method = handling.missing_method
        count = handling.imputation_count if method is MissingMethod.MULTIPLE else 0
        options = EvaluateOptions(cuts, fractions, update, method, count)
        analysis = from_table(y, names, models, reading, options, problems)
    else:
        if (outcome, event, sheet) != (None, None, None) or missing or models or keep:
            problems.add(
                "outcome, event, missing, sheet, keep and model need a table, with any risks by name."
            )
        elif risk is None:
            problems.add("Pass the predicted risks as risk.")
        if problems:
            raise problems.error()
        cuts = as_risks(thresholds, "thresholds", complete=True).tolist()
        analysis = from_arrays(
            y, risk, group, centre, subgroups, EvaluateOptions(cuts, fractions, update)
        )
    metrics, calibration, decisions = (
        table_of(analysis, name) for name in ("metrics", "calibration_curve", "decision_curve")
    )
    found = Evaluation(metrics, calibration, decisions, analysis)
    if out is not None:
        found.write(out)
    return found


def _check_update(update: object, columns: int, fractions: object) -> None:
    if update not in UPDATES:
        raise InputError(f'--update cannot be "{update}". Choose from: {", ".join(UPDATES)}.')
    if fractions:
        raise InputError("--update is fitted to outcomes, so leave out the two fractions.")
    if update == "coefficients" and columns:
        raise InputError(
            "A column of risks has no coefficients. Use --update slope, or give --model."
        )


def _handling_of_missing_values(
    gaps: str | None, imputations: int | None, *, has_model: bool, has_outcome: bool
) -> Options:
    if gaps not in (None, *_MISSING_METHODS):
        raise InputError(f'--gaps cannot be "{gaps}". Choose from: {", ".join(_MISSING_METHODS)}.')
    handling = Options.given(gaps=gaps, imputations=imputations)
    if handling.missing_method not in (None, MissingMethod.DROP) and not has_model:
        raise InputError(
            "--gaps imputes a model's predictors, so it needs --model. A risk cannot be imputed."
        )
    if handling.missing_method is MissingMethod.MULTIPLE and not has_outcome:
        raise InputError(
            "--gaps multiple needs the outcome. Name it with --outcome, or use --gaps regress."
        )
    return handling


def _fractions(*given: Any) -> tuple[float, float] | None:
    if given == (None, None):
        return None
    if not all(isinstance(value, Real) and 0 < float(value) < 1 for value in given):
        raise InputError(
            "The prior formula needs numbers between 0 and 1 for both --event-fraction and "
            "--trained-fraction."
        )
    return float(given[0]), float(given[1])
