"""What `imblab predict` does: from a model's file and a file of patients to a file of risks."""

from itertools import count
from pathlib import Path

import numpy as np

from imblab.errors import InputError
from imblab.files.hints import key_of
from imblab.files.writing import check_writable, write_csv
from imblab.fitting.model_file import read_model
from imblab.fitting.new_patients import risks_for
from imblab.fitting.written_rows import rows_as_given


def predict_file(model: Path, file: str, sheet: str | None, out: Path) -> tuple[str, list[str]]:
    """Returns what was done, and the warnings."""
    if out.is_dir() or out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError(f"--out must name a CSV file, such as risks.csv, and {out} is none.")
    if out.resolve() in (model.resolve(), Path(file).resolve()):
        raise InputError(f"The risks would write over {out}. Choose another name for --out.")
    if out.exists() and not out.is_file():
        raise InputError(f"--out must name an ordinary file, and {out} is none.")
    check_writable(out.parent)
    equation = read_model(model)[0]
    table, risk, warnings = risks_for(equation, file, sheet)
    rows = rows_as_given(table)
    for name in [name for name in rows if key_of(name) == "risk"]:
        free = next(new for n in count(1) if (new := f"{name}_{n}") not in rows)
        rows = rows.rename(columns={name: free})
        warnings.append(f'{table.source} has a column "{name}" already. It is now "{free}".')
    write_csv(out, rows.assign(risk=risk))
    known = np.isfinite(risk)
    summary = f'{out} has the risk of "{equation.outcome}" = {equation.event} '
    summary += f"for {known.sum():,} of {len(risk):,} rows"
    summary += f", with a mean of {risk[known].mean():.1%}." if known.any() else "."
    return "\n".join([summary, *table.notices]), warnings
