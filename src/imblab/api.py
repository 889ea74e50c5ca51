"""`imblab.audit` and `imblab.simulate`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from threadpoolctl import threadpool_limits

from imblab.cohort.analysis import Analysis, analyse
from imblab.cohort.answer import answer
from imblab.cohort.options import Options
from imblab.cohort.preparation import prepare
from imblab.comparison.preflight import check_methods
from imblab.errors import InputError
from imblab.files.reading import from_frame, read_table
from imblab.files.writing import check_writable
from imblab.simulation.chunk import chunk_tables
from imblab.study.chunks import Chunk
from imblab.study.methods import PAPER_CORRECTIONS, PAPER_MODELS, Comparison, comparison_from
from imblab.study.scenarios import make_scenario
from imblab.study.schema import validated

CHOICES = ("corrections", "models", "recalibrations", "measures", "thresholds")
Methods = Sequence[str | Mapping[str, Any]]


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

    def write(self, out: str | os.PathLike[str]) -> None:
        """Write `report.html` and the tables into a folder."""
        from imblab.results.cohort_report import write_cohort_report

        write_cohort_report(self._analysis, Path(out), Path(self._analysis.cohort.source).name)

    def __repr__(self) -> str:
        return self.answer


def audit(
    frame: pd.DataFrame | str | os.PathLike[str],
    outcome: str,
    *,
    event: object = None,
    predictors: Sequence[str] | None = None,
    spline: Sequence[str] = (),
    ordinal: Sequence[str] = (),
    categorical: Sequence[str] = (),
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
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Audit:
    """Compare imbalance corrections on a cohort, given as a data frame or a file.

    The arguments are those of `imblab audit`. Raises `InputError` for what the user can fix.
    """
    config, comparison = _comparison(
        "audit", corrections, models, recalibrations, measures, thresholds, seed=seed
    )
    if comparison.baseline is None:
        comparison = comparison_from(config | {"corrections": ["none", *config["corrections"]]})
    if repeats is not None and repeats not in range(1, 101):
        raise InputError(
            f'audit: "repeats" is {repeats}, but must be a whole number from 1 to 100.'
        )
    if repeats and split_column:
        raise InputError("audit: a given split is not cross-validated. Drop repeats or the split.")
    if not isinstance(frame, pd.DataFrame | str | os.PathLike):
        raise InputError(
            f"audit takes a pandas data frame or a path, not a {type(frame).__name__}."
        )
    if out is not None:
        check_writable(Path(out))
        if not isinstance(frame, pd.DataFrame):
            _protect(Path(frame), Path(out))
    options = Options(
        outcome=str(outcome),
        event=event,
        predictors=_names(predictors),
        spline=_names(spline),
        ordinal=_names(ordinal),
        categorical=_names(categorical),
        split_column=split_column,
        impute=impute,
        seed=config["seed"],
        repeats=repeats,
    )
    table = from_frame(frame) if isinstance(frame, pd.DataFrame) else read_table(Path(frame), sheet)
    cohort = prepare(table, options)
    del table
    with threadpool_limits(1):
        analysis = analyse(cohort, comparison, options, progress=progress)
    tables: dict[str, Any] = {"cross_validation": None} | analysis.public_tables
    result = Audit(
        str(answer(analysis)), analysis.notices, analysis.warnings, **tables, _analysis=analysis
    )
    if out is not None:
        result.write(out)
    return result


def _names(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else [] if names is None else list(map(str, names))


def _protect(source: Path, out: Path) -> None:
    written = (*Audit.__annotations__, "performance", "predictors")
    if any(source.resolve() == (out / f"{name}.csv").resolve() for name in written):
        raise InputError(f"The audit would write over {source}. Choose another folder for --out.")


def simulate(
    n: int,
    p: int,
    event_fraction: float,
    auroc: float | None = None,
    *,
    replicates: int = 500,
    seed: int = 1,
    corrections: Methods = PAPER_CORRECTIONS,
    models: Methods = PAPER_MODELS,
    recalibrations: Sequence[str] = ("intercept",),
    measures: Sequence[str] = (),
    thresholds: Sequence[float] = (),
    **design: Any,
) -> pd.DataFrame:
    """Simulate one scenario, and return the rows that `replicates.parquet` would hold.

    `design` takes any other column of a scenario sheet, such as `correlation=0.3`.
    """
    config, comparison = _comparison(
        "simulate",
        corrections,
        models,
        recalibrations,
        measures,
        thresholds,
        seed=seed,
        replicates=replicates,
    )
    row = {"scenario": 1, "n": n, "p": p, "event_fraction": event_fraction, "auroc": auroc} | design
    scenario = make_scenario(
        {k: v for k, v in row.items() if v is not None}, config["seed"], "simulate"
    )
    chunk = Chunk(scenario, comparison, 1, config["replicates"], config["seed"])
    with threadpool_limits(1):
        return pa.concat_tables(chunk_tables(chunk)).to_pandas()


def _comparison(place: str, *choices: Any, **others: Any) -> tuple[dict[str, Any], Comparison]:
    config = validated(dict(zip(CHOICES, choices, strict=True)) | others, "config", place)
    comparison = comparison_from(config)
    check_methods(comparison)
    return config, comparison
