"""The files of Stata, SPSS and SAS, with their value labels."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.files import limits
from imblab.files.delimited import encoding_guessed
from imblab.notices import Notice

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "sav": rb"\$FL[23]@",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}",
}
_SUFFIXES = {".dta": "dta", ".sav": "sav", ".zsav": "sav", ".sas7bdat": "sas7bdat", ".xpt": "xport"}
_DAY = 86_400
_Times = list[tuple[str, float, str | None]]
_SAS_TIMES: _Times = [
    (r"[EB]8601(T[MXZ]|LZ)|IS8601(T[MZ]|LZ)|TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM[A-Z]+", 1, None),
    (
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|([EB]|IS)8601(D[NTXZ]|LX)"
        r"|NLDATM[A-Z]*|[A-Z]{3}DFDT",
        1,
        "1960-01-01",
    ),
    (
        r"DATE|DAY|DOWNAME|JUL(DAY|IAN)|PDJUL[GI]|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYMON"
        r"|MON(NAME|TH|YY)|QTRR?|YEAR|WEEKDAY|(YY)?WEEK[UVW]|(WEEK|WORD)DAT[EX]|([EB]|IS)8601DA"
        r"|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO|H(EB)?DATE",
        _DAY,
        "1960-01-01",
    ),
]
_TIMES: dict[str, _Times] = {
    "sav": [
        (r"[AEJS]?DATE|DATETIME|YMDHMS|QYR|MOYR|WKYR", 1, "1582-10-14"),
        ("[DM]?TIME", 1, None),
    ],
    "dta": [
        (r"%-?t[cC](HH|Hh|hH|hh|MM|mm|SS|ss|[aA]\.?[mM]|[s:._])+", 1e-3, None),
        (r"%-?t[cC].*", 1e-3, "1960-01-01"),
        (r"%-?(t[db]|d).*", _DAY, "1960-01-01"),
        *(
            (f"%-?t{unit}.*", 365.2425 * _DAY / count, "1960-01-02")
            for unit, count in zip("wmqh", (52, 12, 4, 2), strict=True)
        ),
        (r"%-?ty.*", 365.2425 * _DAY, "0000-01-02"),
    ],
    "sas7bdat": _SAS_TIMES,
    "xport": _SAS_TIMES,
}
"""The display formats that make a number a time: the seconds in its unit, and a date's day zero."""


def package_of(path: Path, start: bytes) -> str | None:
    """Returns the statistical package that wrote a file: by the file's first bytes, since a pipe has no
    name, or else by its suffix.
    """
    found = (package for package, signature in _SIGNATURES.items() if re.match(signature, start))
    return next(found, _SUFFIXES.get(path.suffix.lower()) if start else None)


def read_statistical(
    path: Path, package: str, source: str
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]], dict[str, str], list[Notice]]:
    """The frame, the value labels, the variable labels, and what had to be guessed."""
    import pyreadstat

    try:
        return *_read(path, package, source, None), []
    except (UnicodeError, pyreadstat.ReadstatError):
        # Transport files and old ones do not say which code page their text is in.
        return *_read(path, package, source, "WINDOWS-1252"), [encoding_guessed("cp1252")]


def _read(
    path: Path, package: str, source: str, encoding: str | None
) -> tuple[pd.DataFrame, dict[str, dict[Any, str]], dict[str, str]]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{package}")
    about = read(str(path), metadataonly=True, encoding=encoding)[1]
    limits.check_size(source, about.number_rows or 0, about.number_columns)
    # The library's own conversion knows few formats, and stops at a date beyond the year 9999.
    frame, about = read(str(path), encoding=encoding, disable_datetime_conversion=True)
    for name, style in about.original_variable_types.items():
        for pattern, unit, day_zero in _TIMES[package] if frame[name].dtype.kind in "iuf" else ():
            if re.fullmatch(rf"({pattern})[\d.]*", style or "", 0 if package == "dta" else re.I):
                seconds = (unit * frame[name]).round().to_numpy(np.float64).astype("timedelta64[s]")
                frame[name] = np.datetime64(day_zero, "s") + seconds if day_zero else seconds
                break
    described = {
        name: " ".join(text.split()) for name, text in about.column_names_to_labels.items() if text
    }
    return frame, about.variable_value_labels, described
