"""The columns of a table of replicates, as `simulate` returns it and as chunks store it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from imblab.core.comparison import Comparison
from imblab.core.measures.catalogue import CURVE
from imblab.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

DESIGN = ["scenario", "event_fraction", "n", "p"]
KEY_COLUMNS = {
    "scenario": pa.int64(),
    "event_fraction": pa.float64(),
    "n": pa.int64(),
    "p": pa.int64(),
    "replicate": pa.int64(),
    "seed": pa.int64(),
    "correction": pa.string(),
    "model": pa.string(),
    "recalibrated": pa.bool_(),
    "recalibration": pa.string(),
    "threshold": pa.float64(),
    "status": pa.string(),
    "reason": pa.string(),
    "train_rows": pa.int64(),
    "train_events": pa.int64(),
    "separated": pa.bool_(),
    "lambda": pa.float64(),
}
_SINGLES, DOUBLES = (pa.list_(pa.field("element", kind)) for kind in (pa.float32(), pa.float64()))

NOISE = "noise of "
"""The prefix of a measure's name in the chunk's column that has its `TestNoise`."""
NOISE_FILE = "test_noise.parquet"
NOISE_KEYS = ["scenario", "replicate", "model", "correction", "recalibration", "threshold"]

COEFFICIENTS, SHIFT, SLOPE, FRACTION, TRACKED = KEPT = (
    "kept coefficients",
    "kept shift",
    "kept slope",
    "kept event fraction",
    "kept logits",
)
"""What a chunk keeps of a fit, in its rows at 0.5: a regression's intercept and slopes, the shift and
slope of each recalibration that is a line, the corrected set's event fraction, and the logits of the
tracked patients."""

RATIO = "ratio"
TUNING = "tuning"
TUNED = "tuned"
RULE = "threshold_rule"
USED = "threshold used"
"""A chunk's `threshold` is empty where it has a rule, so that one which is learnt never passes for 0.5."""
FAILURE_STAGE, FAILURE_KIND, FAILURE_PLACE = FAILURE_COLUMNS = (
    "failure_stage",
    "failure_kind",
    "failure_place",
)
"""The record behind a row's `reason`. Code reads these, and never the sentence."""

WARNINGS = "fit warnings"
PUBLISHED_WARNINGS = ("warning", "fit_warning")
"""The names of that column outside a chunk. The second serves where a measure or factor has the first."""

RUN, LEFT_OUT, UNCONVERGED = ACCOUNTS = (
    "replicates_run",
    "reason_left_out",
    "replicates_unconverged",
)
"""A summary's columns that account for the replicates behind a row."""
CHANGES_ON_COMMON = "changes_on_common"

TAKEN = {
    *ACCOUNTS,
    CHANGES_ON_COMMON,
    *KEY_COLUMNS,
    *FAILURE_COLUMNS,
    *(
        RATIO,
        TUNING,
        TUNED,
        RULE,
        "versus_threshold_rule",
        "enlarged",
        "cohort",
        "metric",
        "replicates",
        "median",
        "q25",
        "q75",
        "mean",
        "precision",
        "unchanged",
    ),
    *(
        "difference",
        "estimate",
        "se",
        "test_se",
        "versus_threshold",
        "separation",
        "overview",
        "leakage",
    ),
}
"""The names that a user's measure or factor would clash with, in the results or their files."""


def check_names(comparison: Comparison) -> None:
    if clash := [own.name for own in comparison.own_measures if own.name.casefold() in TAKEN]:
        raise InputError(
            f'measures: the results have a "{clash[0]}" already. Give yours another name.'
        )


def as_table(rows: Sequence[Mapping[str, Any]], measures: Sequence[str]) -> pa.Table:
    others = {
        CURVE: _SINGLES,
        TRACKED: _SINGLES,
        COEFFICIENTS: DOUBLES,
        TUNED: pa.string(),
        RULE: pa.string(),
        WARNINGS: pa.string(),
    } | dict.fromkeys(FAILURE_COLUMNS, pa.string())
    types = {
        name: _SINGLES if name.startswith(NOISE) else others.get(name, pa.float64())
        for name in measures
    }
    return table_of(rows, KEY_COLUMNS | types)


def table_of(rows: Sequence[Mapping[str, Any]], types: Mapping[str, pa.DataType]) -> pa.Table:
    arrays = [_array([row.get(name) for row in rows], kind) for name, kind in types.items()]
    return pa.Table.from_arrays(arrays, names=list(types))


def later_columns(comparison: Comparison) -> list[str]:
    """Returns the columns that follow the measures. A chunk from before they existed serves without them."""
    optional = [TUNED] * comparison.has_grids + [RULE, USED] * bool(comparison.threshold_rules)
    return [*optional, *FAILURE_COLUMNS, WARNINGS]


def published(table: pa.Table, comparison: Comparison) -> pa.Table:
    """Returns a table of replicates with the methods' factors, and with the later columns last."""
    # A chunk's job has no use for this module, which takes long to load.
    import pyarrow.compute as pc

    later = {name: table[name] for name in later_columns(comparison)}
    table = table.drop_columns(list(later))
    if USED in later:
        used = pc.coalesce(table["threshold"], later.pop(USED))
        table = table.set_column(table.column_names.index("threshold"), "threshold", used)
    for name, (source, levels) in factors_of_methods(comparison).items():
        places = pc.index_in(table[source], pa.array(list(levels)))
        table = table.append_column(name, pa.array(list(levels.values())).take(places))
    free = next(name for name in PUBLISHED_WARNINGS if name not in table.column_names)
    later[free] = later.pop(WARNINGS)
    for name, column in later.items():
        table = table.append_column(name, column)
    return table


def factors_of_methods(comparison: Comparison) -> dict[str, tuple[str, Mapping[str, Any]]]:
    """Returns for each factor: the column that names the methods, and each method's level."""
    factors: dict[str, tuple[str, Mapping[str, Any]]] = {}
    if comparison.has_ratios:
        ratios = {one.name: one.ratio for one in comparison.corrections if not one.changes_nothing}
        factors[RATIO] = "correction", ratios
    if comparison.tunings:
        factors[TUNING] = "model", comparison.tunings
    return factors


def _array(values: list[Any], kind: pa.DataType) -> pa.Array:
    """`pa.array` would import pandas, which costs as much as fifty replicates."""
    if pa.types.is_list(kind):
        present = np.array([value is not None for value in values], bool)
        lists = [value for value in values if value is not None]
        lengths = np.zeros(len(values) + 1, np.int32)
        lengths[1:][present] = list(map(len, lists))
        with np.errstate(over="ignore"):
            flat = np.concatenate([np.empty(0), *lists]).astype(
                f"f{kind.value_type.bit_width // 8}"
            )
        items = pa.Array.from_buffers(kind.value_type, len(flat), [None, pa.py_buffer(flat)])
        parts: list[Any] = [np.packbits(present, bitorder="little"), lengths.cumsum(dtype=np.int32)]
        return pa.Array.from_buffers(
            kind, len(values), list(map(pa.py_buffer, parts)), children=[items]
        )
    if kind == pa.string():
        present = np.array([value is not None for value in values], bool)
        encoded = [(value or "").encode(errors="replace") for value in values]
        parts = [np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)]
    else:
        numbers = np.array(values, np.float64)
        present = ~np.isnan(numbers)
        numbers[~present] = 0
        parts = [numbers.astype(np.int64) if kind == pa.int64() else numbers]
        if kind == pa.bool_():
            parts = [np.packbits(numbers != 0, bitorder="little")]
    buffers = [np.packbits(present, bitorder="little"), *parts]
    return pa.Array.from_buffers(kind, len(values), [pa.py_buffer(part) for part in buffers])


def thresholds_or_rules(table: "pd.DataFrame", column: str = "threshold") -> "pd.Series":
    """Returns each row's rule where it has one, and else its threshold."""
    rules = table.get(f"{column}_rule")
    return (
        table[column] if rules is None else table[column].astype(object).where(rules.isna(), rules)
    )
