"""The keys of a config and their types, once the schema has checked them and added the defaults.

`config/README.md` says what each key means. A test holds these keys equal to the schema's.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict, cast

from imblab.core.measures.thresholds import Threshold
from imblab.settings.schema import validated


class MethodEntry(TypedDict, total=False):
    """A correction, model, recalibration or measure that is given by more than its name."""

    name: str
    use: Any
    """A ready method's name, an import path or `file.py:Name`. From Python, a measure's function."""

    label: str
    arguments: dict[str, Any]
    ratio: float | list[float]
    grid: dict[str, list[Any]]
    standardise: bool
    tuning: str | list[str]
    only: list[int]
    criterion: str
    weighted: bool
    seconds: float
    uncorrected: bool
    depends: list[str]


class ComparisonConfig(TypedDict):
    """The keys that say what is compared, and how it is measured."""

    corrections: list[str | MethodEntry]
    models: list[str | MethodEntry]
    recalibrations: list[str | MethodEntry]
    measures: list[str | MethodEntry]
    thresholds: list[Threshold]
    failed_correction: str
    protocol: str | None
    evaluation: str


class ColumnKeys(TypedDict, total=False):
    """The keys of a cohort that say how its columns are read. They are the arguments of an audit."""

    sheet: str
    outcome: str
    event: str | bool
    predictors: list[str]
    spline: list[str]
    ordinal: list[str]
    categorical: list[str]
    exclude: list[str]
    group: str | None
    missing: list[Any] | dict[str, Any]
    order: dict[str, list[str]]
    split_column: str | None
    test: list[str]
    columns: str
    gaps: str
    interaction: list[str]
    knots: int
    impute: bool
    keep: list[str]
    round_whole_numbers: bool


class CohortEntry(ColumnKeys):
    """A real cohort from which a study draws its replicates."""

    file: str
    label: NotRequired[str]


class CaseStudyEntry(ColumnKeys, total=False):
    """The cohort of the case study. Without a file, it is the Rotterdam cohort."""

    file: str
    name: str
    seed: int


class ViewEntry(TypedDict):
    """The keys that the user's own tables and figures share."""

    name: str
    measure: list[str]
    label: NotRequired[str]
    statistic: NotRequired[str]
    where: NotRequired[dict[str, list[Any]]]
    versus: NotRequired[str]
    common: NotRequired[bool]


class TableEntry(ViewEntry, total=False):
    """A table of the user's own."""

    rows: list[str]
    columns: list[str]


class FigureEntry(ViewEntry, total=False):
    """A figure of the user's own."""

    x: str
    colour: str
    panels: list[str]
    width: str | float


class Config(ComparisonConfig):
    """A study's whole config."""

    outdir: str
    scenarios: str | None
    grid: dict[str, Any] | None
    only: list[int] | None
    replicates: int | Literal["auto"]
    max_replicates: int
    keep_predictions: bool
    max_predictions_gb: float
    chunk_size: int | None
    max_runtime: int
    max_wait: float
    seed: int
    replicate_seeds: str | None
    separated: Literal["keep", "drop"]
    reference: dict[str, str] | None
    tables: list[TableEntry]
    figures: list[FigureEntry]
    precision: float | dict[str, float] | None
    cohorts: dict[str, CohortEntry] | None
    case_study: CaseStudyEntry | bool
    user: NotRequired[Any]
    """Anything, for the user's own rules. It is dropped unread."""


def checked_config(values: Mapping[str, Any], place: str) -> Config:
    """Returns the values with their defaults. Raises an `InputError` that starts with `place`."""
    ours = {key: value for key, value in values.items() if key != "user"}
    return cast(Config, validated(ours, "config", place))


def files_of(cohort: CohortEntry | CaseStudyEntry) -> dict[str, str]:
    """Returns the paths of a cohort's file and of its column sheet, by their keys, as far as it has them."""
    paths = {"file": cohort.get("file"), "columns": cohort.get("columns")}
    return {key: path for key, path in paths.items() if path is not None}
