"""The data frames in R's `.rda`, `.RData` and `.rds` files."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import InputError

Labels = dict[str, dict[Any, str]]
_SIGNATURE = re.compile(rb"(RD[AXB][23]\n)|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n|B\n[\2\3]\0\0\0")
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}


def is_r_data(start: bytes) -> bool:
    return bool(_SIGNATURE.match(start))


def r_tables(path: Path, source: str) -> dict[str, tuple[pd.DataFrame, Labels]]:
    """Each data frame by its name in R, with the value labels that haven keeps."""
    import rdata

    def frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
        # A column that is a list or a matrix has no place in a table, and is read as empty.
        flat = {str(name): _flat(column) for name, column in columns.items()}
        labels = {str(n): c.attrs["labels"] for n, c in flat.items() if "labels" in c.attrs}
        return pd.DataFrame(flat), labels

    constructors: Any = {
        "data.frame": frame,
        "factor": _factor,
        "Date": lambda days, _: _times(days, 86_400) + np.datetime64(0, "s"),
        "POSIXct": lambda seconds, _: _times(seconds, 1) + np.datetime64(0, "s"),
        "difftime": lambda spans, about: _times(spans, _SECONDS[about["units"][0]]),
        "haven_labelled": _labelled,
    }
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        named = file.read(2) == b"RD"
        parsed = rdata.parser.parse_file(path, extension=".rda" if named else ".rds")
        try:
            content = rdata.conversion.convert(parsed, constructors, default_encoding="utf-8")
        except UnicodeError:
            content = rdata.conversion.convert(parsed, constructors, default_encoding="cp1252")
    objects = content.items() if isinstance(content, Mapping) else [("", content)]
    tables = {str(name): found for name, found in objects if isinstance(found, tuple)}
    if not tables:
        raise InputError(f"{source} holds no data frame. In R, save one with saveRDS.")
    return tables


def _flat(column: Any) -> pd.Series:
    if isinstance(column, list | tuple | Mapping) or np.ndim(column) == 0:
        return pd.Series([], dtype=float)
    if isinstance(column, pd.Series | pd.api.extensions.ExtensionArray):
        return column if isinstance(column, pd.Series) else pd.Series(column)
    values = getattr(column, "values", column)
    if values.size != len(values):
        return pd.Series([], dtype=float)
    return pd.Series(values.reshape(-1))


def _numbers(values: Any) -> np.ndarray:
    return _flat(values).to_numpy(np.float64, na_value=np.nan)


def _times(values: Any, seconds: int) -> np.ndarray:
    return (_numbers(values) * seconds).round().astype("timedelta64[s]")


def _factor(codes: Any, attributes: Mapping[str, Any]) -> pd.Series:
    levels = _flat(attributes["levels"]).set_axis(np.arange(len(attributes["levels"])) + 1.0)
    return pd.Series(
        pd.Categorical(pd.Series(_numbers(codes)).map(levels), levels.dropna().unique())
    )


def _labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    column, labels = _flat(values), attributes.get("labels")
    if labels is not None and column.dtype.kind in "iuf":
        texts = map(str, labels.coords[labels.dims[0]].values)
        column.attrs["labels"] = dict(zip(_numbers(labels), texts, strict=True))
    return column
