"""`imblab.fit`."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.cohort.options import Options
from imblab.cohort.preparation import read_cohort
from imblab.cohort.workers import workers_for
from imblab.core.bootstrap import MOST_RESAMPLES
from imblab.core.settings.arguments import whole_number
from imblab.core.settings.schema import validated
from imblab.errors import Problems
from imblab.files.reading import Source
from imblab.files.results_folder import Folder, checked_folder
from imblab.fitting.analysis import MODEL_NAMES, ModelAnalysis, analyse
from imblab.fitting.answer import answer
from imblab.fitting.methods import methods
from imblab.fitting.risk_model import WRITTEN, RiskModel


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
) -> RiskModel:
    """Fit a logistic regression without a correction to all rows of a cohort, and validate it."""
    arguments, problems = dict(locals()), Problems()
    if not isinstance(model, str) or model not in MODEL_NAMES:
        problems.add(f'fit: "model" cannot be "{model}". Choose from: {", ".join(MODEL_NAMES)}.')
    with problems.noted():
        checked = validated({"seed": seed, "thresholds": thresholds}, "config", "fit")
        arguments["seed"], thresholds = checked["seed"], list(map(float, checked["thresholds"]))
    with problems.noted():
        bootstrap = whole_number("fit", "bootstrap", bootstrap, MOST_RESAMPLES, least=0)
    with problems.noted():
        if out is not None:
            checked_folder(out, frame, WRITTEN)
    with workers_for("fit", jobs, f"{__package__}.validation", problems) as workers:
        cohort = read_cohort(frame, Options.given(**arguments, may_guess_event=False), problems)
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
        analysis.notices,
        **analysis.tables,
        columns=cohort.columns,
        rows=cohort.data.rows,
        events=cohort.data.events,
        formula_n=analysis.signal.formula_n,
        methods=methods(analysis),
        _equation=analysis.equation,
        stability=analysis.bootstrap.stability.set_axis(index),
        _analysis=analysis,
    )
