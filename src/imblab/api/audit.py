"""`imblab.audit`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imblab.api.arguments import Folder, Methods, check_out, checked_comparison, whole_number
from imblab.auditing.analysis import Analysis, analyse
from imblab.auditing.answer import answer
from imblab.cohort.options import Options
from imblab.cohort.preparation import Source, read_cohort
from imblab.errors import InputError
from imblab.measures.catalogue import CURVE
from imblab.parallel import MOST_JOBS
from imblab.study.methods import PAPER_CORRECTIONS, PAPER_MODELS


@dataclass(frozen=True, repr=False)
class Audit:
    """What `audit` found. The frames have the columns of the CSV files of the same names."""

    answer: str
    notices: list[str]
    warnings: list[str]
    metrics: pd.DataFrame
    differences: pd.DataFrame
    coefficients: pd.DataFrame
    calibration_curve: pd.DataFrame
    decision_curve: pd.DataFrame
    cross_validation: pd.DataFrame | None
    _analysis: Analysis = field(compare=False)
    _jobs: int = field(default=1, compare=False)

    def write(self, out: Folder) -> None:
        """Write `report.html` and the tables into a folder."""
        from imblab.reports.cohort import write_cohort_report

        source = self._analysis.cohort.source
        check_out(out, source, _WRITTEN)
        write_cohort_report(self._analysis, Path(out), Path(source).name, self._jobs)

    def __repr__(self) -> str:
        return self.answer


_WRITTEN = (*Audit.__annotations__, "performance", "predictors")


def audit(
    frame: Source,
    outcome: str,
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
    impute: bool = False,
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
) -> Audit:
    """Compare imbalance corrections on a cohort, given as a data frame or a file.

    The arguments are those of `imblab audit`. Raises `InputError` for what the user can fix.
    """
    arguments = dict(locals())
    choices = {
        key: arguments[key]
        for key in ("corrections", "models", "recalibrations", "measures", "thresholds")
    }
    config, comparison = checked_comparison("audit", with_baseline=True, seed=seed, **choices)
    if "mape" in comparison.extra_measures:
        raise InputError('audit: "mape" needs the true risks, which only a study or a plan knows.')
    # An audit always draws its calibration curves.
    comparison = replace(
        comparison, extra_measures=tuple(m for m in comparison.extra_measures if m != CURVE)
    )
    repeats = None if repeats is None else whole_number("audit", "repeats", repeats, 100)
    jobs = whole_number("audit", "jobs", jobs, MOST_JOBS)
    if repeats and split_column:
        raise InputError("audit: a given split is not cross-validated. Drop repeats or the split.")
    check_out(out, frame, _WRITTEN)
    cohort = read_cohort(
        frame, Options.given(**arguments | {"seed": config["seed"], "repeats": repeats})
    )
    with threadpool_limits(1):
        analysis = analyse(cohort, comparison, jobs=jobs, progress=progress)
    tables: dict[str, Any] = {"cross_validation": None} | analysis.public_tables
    result = Audit(
        str(answer(analysis)),
        analysis.notices,
        analysis.warnings,
        **tables,
        _analysis=analysis,
        _jobs=jobs,
    )
    if out is not None:
        result.write(out)
    return result
