"""`imblab.plan`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.api.arguments import Folder, Methods, check_out, checked_comparison, whole_number
from imblab.cohort.options import Options
from imblab.cohort.preparation import Cohort, Source, read_cohort
from imblab.errors import InputError, suggestion
from imblab.parallel import MOST_JOBS
from imblab.planning import answer, population
from imblab.planning.study import Outcome, make_plan
from imblab.study.methods import PAPER_CORRECTIONS, PAPER_MODELS

_WRITTEN = ("sizes", "curves")
_COHORT_OPTIONS = (
    *("event", "predictors", "exclude", "spline", "ordinal", "categorical", "order", "missing"),
    *("group", "split_column", "impute", "sheet"),
)


@dataclass(frozen=True, repr=False)
class Plan:
    """What `plan` found. The frames have the columns of the CSV files of the same names."""

    answer: str
    n: int
    assured_n: int
    formula_n: int
    sizes: pd.DataFrame
    curves: pd.DataFrame
    notices: list[str]
    warnings: list[str]
    _outcome: Outcome = field(compare=False)
    _cohort: Cohort | None = field(compare=False)
    _jobs: int = field(compare=False)

    def write(self, out: Folder) -> None:
        """Write `report.html` and the tables into a folder."""
        from imblab.reports.plan import write_plan_report

        check_out(out, self._cohort and self._cohort.source, _WRITTEN)
        write_plan_report(self._outcome, self._cohort, self.warnings, Path(out), self._jobs)

    def __repr__(self) -> str:
        return self.answer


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
    recalibrations: Sequence[str] = ("intercept",),
    seed: int = 1,
    out: Folder | None = None,
    progress: bool = False,
    jobs: int = 1,
    **options: Any,
) -> Plan:
    """Find how many patients a model needs, for a described design or for one like a cohort.

    With a cohort, `options` are those of `audit` that say what its columns mean. Without one, they
    are further columns of a scenario sheet, such as `correlation=0.3`.
    """
    config, comparison = checked_comparison(
        "plan",
        with_baseline=True,
        corrections=corrections,
        models=models,
        recalibrations=recalibrations,
        seed=seed,
    )
    for name, value in (("slope", slope), ("assurance", assurance)):
        if not (isinstance(value, Real) and 0 < float(value) < 1):
            raise InputError(
                f'plan: "{name}" is {value}, but must be above 0 and below 1: no size reaches 1.'
            )
    jobs, seed = whole_number("plan", "jobs", jobs, MOST_JOBS), config["seed"]
    check_out(out, frame, _WRITTEN)
    given = {
        k: v
        for k, v in ({"p": p, "event_fraction": event_fraction, "auroc": auroc} | options).items()
        if v is not None
    }
    cohort = _cohort(frame, outcome, given)
    with threadpool_limits(1):
        truth = population.like(cohort) if cohort else population.described(given, seed)
        own_size = cohort.data.rows if cohort else None
        found = make_plan(
            truth,
            comparison,
            slope=slope,
            assurance=assurance,
            seed=seed,
            own_size=own_size,
            jobs=jobs,
            progress=progress,
        )
    text = "\n".join([answer.headline(found), *(f"- {reason}" for reason in answer.reasons(found))])
    sizes = found.for_slope.n, found.assured.n, found.formula_n
    remarks = (cohort.notices, cohort.warnings + truth.warnings) if cohort else ([], [])
    result = Plan(text, *sizes, found.sizes, found.public_curves, *remarks, found, cohort, jobs)
    if out is not None:
        result.write(out)
    return result


def _cohort(frame: Source | None, outcome: str | None, given: dict[str, Any]) -> Cohort | None:
    if frame is None:
        if outcome is not None or set(given) & set(_COHORT_OPTIONS):
            raise InputError(
                "plan: the outcome and the other columns need a cohort. Give its file."
            )
        if not given:
            raise InputError(
                "plan: give a cohort and its --outcome, or else --p, --event-fraction and --auroc."
            )
        return None
    if stray := [key for key in given if key not in _COHORT_OPTIONS]:
        raise InputError(
            f'plan: "{stray[0]}" is not an option for a cohort, which gives the design itself. '
            f"{suggestion(stray[0], _COHORT_OPTIONS)}"
        )
    if outcome is None:
        raise InputError("plan: name the cohort's outcome column with --outcome.")
    return read_cohort(frame, Options.given(outcome=outcome, **given))
