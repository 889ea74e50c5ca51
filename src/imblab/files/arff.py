"""Weka's ARFF, as a frame of strings."""

import re

import pandas as pd

from imblab.errors import InputError
from imblab.files.limits import check_size

_START = re.compile(rb"(\s*%[^\n]*\n)*\s*@relation\b", re.IGNORECASE)
_DECLARATION = re.compile(
    r"""^[ \t]*@attribute\s+('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|[^\s{]+)\s*(\{?).*""",
    re.IGNORECASE | re.MULTILINE,
)


def is_arff(data: bytes) -> bool:
    return bool(_START.match(data))


def read_arff(text: str, source: str) -> pd.DataFrame:
    """The cells, with the rows of data numbered from 1. A nominal attribute is a category."""
    import arff

    declared = _DECLARATION.findall(text)
    check_size(source, text.count("\n") - len(declared), len(declared))
    if re.search(r"^\s*@data\s+(%.*\s+)*\{", text, re.IGNORECASE | re.MULTILINE):
        raise InputError(f"{source} is sparse ARFF. Save it as ordinary ARFF, or as CSV.")
    # Declared as text, a stray value or a date stops nothing, and is judged as in any other file.
    as_text = _DECLARATION.sub(r"@attribute \1 string", text)
    try:
        content = arff.loads(re.sub(r"(?im)^\s*@relation\b.*", "@relation table", as_text))
    except arff.ArffException as error:
        raise InputError(f"{source} is not valid ARFF: {error}") from None
    rows, names = content["data"], [name for name, _ in content["attributes"]]
    frame = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), names, dtype="str")
    nominal = [name for name, (_, brace) in zip(names, declared, strict=True) if brace]
    return frame.astype(dict.fromkeys(nominal, "category"))
