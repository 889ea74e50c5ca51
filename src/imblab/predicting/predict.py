"""What `imblab predict` does: from a model's file and a file of patients to a file of risks."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from imblab.display.printing import percent
from imblab.errors import InputError
from imblab.files.hints import key_of
from imblab.files.moving_aside import write_keeping
from imblab.files.writing import check_writable, csv_text
from imblab.files.written_rows import rows_as_given
from imblab.model.patients.risks import Risks, read_for, risks_for
from imblab.model.risk_model import load


def predict_file(
    model: Path, file: str, sheet: str | None, out: Path, impute: bool = False
) -> tuple[str, list[str]]:
    """Returns what was done, and the warnings."""
    if out.is_dir() or out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"--out must name a CSV file, such as risks.csv, and {out} is none.")
    if out.resolve() in (model.resolve(), Path(file).resolve()):
        raise InputError(f"The risks would write over {out}. Choose another name for --out.")
    if out.exists() and not out.is_file():
        raise InputError(f"--out must name an ordinary file, and {out} is none.")
    check_writable(out.parent)
    loaded = load(model)
    equation = loaded._equation
    found = risks_for(equation, loaded.baseline, read_for(equation, file, sheet), impute)
    table = found.table
    risk = found.risk
    rows = rows_as_given(table, dict(_with_decimal_points(found)))
    notices = [notice.shown for notice in table.notices]
    for name in dict.fromkeys(name for name in rows if key_of(name) in ("risk", "risk_note")):
        free = next(new for n in count(1) if (new := f"{name}_{n}") not in rows)
        rows = rows.rename(columns={name: free})
        notices.append(f'{table.source} has a column "{name}" already. It is now "{free}".')
    notes = pd.array(found.notes, "str")
    if aside := write_keeping(out, csv_text(rows.assign(risk=risk, risk_note=notes)).encode()):
        notices.append(f"The file that was at {out} is now {aside}.")
    known = np.isfinite(risk)
    summary = f"{out} has the risk of {equation.subject} "
    summary += f"for {known.sum():,} of {len(risk):,} patients"
    if known.any():
        lowest, highest = map(percent, (risk[known].min(), risk[known].max()))
        summary += f", with a mean of {risk[known].mean():.1%} and a range of {lowest} to {highest}"
    summary += "."
    warnings = [warning.shown for warning in found.warnings]
    if not warnings and (noted := np.count_nonzero(found.notes)):
        notices.append(f"Rows with a remark under risk_note: {noted:,}.")
    notices += [f"Warning: {warning}" for warning in loaded.warnings if not loaded.rows]
    return "\n".join([summary, *notices]), warnings


def _with_decimal_points(found: Risks) -> Iterator[tuple[str, pd.Series]]:
    """A predictor's number with a comma, or with a point between thousands, is written as it was read."""
    for name, read in found.read.items():
        rows = np.isfinite(read.by_comma + read.values)
        if rows.any():
            given = found.table.frame[name]
            rows &= given.str.contains(",").to_numpy(bool) | (read.values == read.by_comma)
            if rows.any():
                yield (
                    name,
                    given.mask(
                        rows, pd.Series(read.values, given.index)[rows].map("{:.15g}".format)
                    ),
                )
