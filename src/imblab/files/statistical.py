"""The files of Stata, SPSS and SAS, with their value labels."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.files import limits

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "sav": rb"\$FL[23]@",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}",
}
_SUFFIXES = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
_SPSS_DAY_ZERO = np.datetime64("1582-10-14", "s")
_SPSS_DATE = re.compile(r"([AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR)\d")
_SPSS_DURATION = re.compile(r"[DM]?TIME\d")


def package_of(path: Path, start: bytes) -> str | None:
    """By the file's first bytes, since a pipe has no name, or else by its suffix."""
    found = (package for package, signature in _SIGNATURES.items() if re.match(signature, start))
    return next(found, _SUFFIXES.get(path.suffix.lower()) if start else None)


def read_statistical(
    path: Path, package: str, source: str
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]], list[str]]:
    """The frame, each column's labels, and what had to be guessed."""
    import pyreadstat

    try:
        return *_read(path, package, source, None), []
    except (UnicodeError, pyreadstat.ReadstatError):
        # Transport files and old ones do not say which code page their text is in.
        return *_read(path, package, source, "WINDOWS-1252"), [
            "The file is not UTF-8, and was read as cp1252."
        ]


def _read(
    path: Path, package: str, source: str, encoding: str | None
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]]]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{package}")
    about = read(str(path), metadataonly=True, encoding=encoding)[1]
    limits.check_size(source, about.number_rows or 0, about.number_columns)
    # The library's own conversion of SPSS's dates stops at one that lies beyond the year 9999.
    frame, about = read(str(path), encoding=encoding, disable_datetime_conversion=package == "sav")
    for name, style in about.original_variable_types.items() if package == "sav" else ():
        if _SPSS_DATE.match(style) or _SPSS_DURATION.match(style):
            seconds = frame[name].round().to_numpy(np.float64).astype("timedelta64[s]")
            frame[name] = _SPSS_DAY_ZERO + seconds if _SPSS_DATE.match(style) else seconds
    return frame, about.variable_value_labels
