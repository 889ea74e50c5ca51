"""The data frames in R's `.rda`, `.RData` and `.rds` files."""

import re
import warnings
from collections.abc import Iterator, Mapping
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
    """Returns each data frame by its name in R, with the value labels that haven keeps."""
    from imblab.files.r_workspace import parse

    with warnings.catch_warnings(action="ignore"):
        parsed, named = parse(path)
        try:
            tables = dict(_frames(parsed.object, named, "utf-8"))
        except UnicodeError:
            tables = dict(_frames(parsed.object, named, "cp1252"))
    if not tables:
        raise InputError(f"{source} holds no data frame. In R, save one with saveRDS.")
    return tables


def _frames(top: Any, named: bool, encoding: str) -> Iterator[tuple[str, Any]]:
    """Yields the data frames of an R file with their names, and converts nothing else.

    Nor is a frame as a whole, which would lose a repeated name.
    """
    from rdata.conversion import SimpleConverter

    constructors: Any = {
        "factor": _factor,
        "Date": lambda days, _: _times(days, 86_400) + np.datetime64(0, "s"),
        "POSIXct": lambda seconds, _: _times(seconds, 1) + np.datetime64(0, "s"),
        "difftime": lambda spans, about: _times(spans, _SECONDS[about["units"][0]]),
        "haven_labelled": _labelled,
        "integer64": _integer64,
    }
    convert = SimpleConverter(constructors, default_encoding=encoding).convert

    def entries(pairs: Any) -> Iterator[tuple[str, Any]]:
        while pairs is not None and pairs.tag is not None:
            yield str(convert(pairs.tag)), pairs.value[0]
            pairs = pairs.value[1]

    def texts(found: Any, attribute: str) -> list[str]:
        value = dict(entries(found.attributes)).get(attribute)
        return [] if value is None else list(map(str, convert(value)))

    objects = list(entries(top)) if named else [("", top)]
    if not named and top.info.type.name == "VEC" and not texts(top, "class"):
        objects = list(zip(texts(top, "names"), top.value, strict=False))
    for name, found in objects:
        if found.info.type.name == "VEC" and "data.frame" in texts(found, "class"):
            # A column that is a list or a matrix has no place in a table, and is read as empty.
            columns = [_flat(convert(column)) for column in found.value]
            names = texts(found, "names")
            labels = {n: c.attrs["labels"] for n, c in zip(names, columns, strict=True) if c.attrs}
            yield name, (pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1), labels)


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


def _integer64(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    """bit64 keeps each integer in the bits of a double, and the lowest one is NA."""
    integers = np.ascontiguousarray(np.ma.getdata(values), np.float64).reshape(-1).view(np.int64)
    return pd.Series(pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min))


def _labelled(values: Any, attributes: Mapping[str, Any]) -> pd.Series:
    column = _flat(values)
    labels = attributes.get("labels")
    # haven keeps the values that SPSS declares missing, if asked to.
    column = column.mask(column.isin(_flat(attributes.get("na_values"))))
    if "na_range" in attributes:
        column = column.mask(column.between(*_numbers(attributes["na_range"])))
    if labels is not None and column.dtype.kind in "iuf":
        texts = map(str, labels.coords[labels.dims[0]].values)
        column.attrs["labels"] = dict(zip(_numbers(labels), texts, strict=True))
    return column
