"""The models that a user gives to be evaluated, and their risks for a table's rows."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imblab.errors import InputError, Problems
from imblab.files.cells import typed
from imblab.files.table import Table, as_it_is
from imblab.model.model_file import MODEL_FILE
from imblab.model.patients.risks import Risks, risks_for
from imblab.model.risk_model import RiskModel, load


@dataclass(frozen=True)
class NamedModel:
    """A model that the user gave to be evaluated, with the name that the tables give it."""

    name: str
    model: RiskModel
    path: Path | None

    @property
    def columns(self) -> list[str]:
        return [column.predictor.name for column in self.model._equation.terms.inputs]

    def risks(self, table: Table) -> Risks:
        """Returns the model's risks from the cells as they were written, so that they are those of
        `imblab predict`.
        """
        assert table.cells is not None
        cells = table.cells.loc[table.frame.index]
        were_empty = {
            name: typed(cells[name]).isna() for name in filter(table.missing_found.get, cells)
        }
        for name in were_empty:
            cells[name] = cells[name].mask(table.frame[name].isna())
        plain = as_it_is(table.source, cells, table.delimiter)
        plain.frame = cells
        plain.were_empty = were_empty
        plain.labels = table.labels
        plain.namesakes = table.namesakes
        return risks_for(self.model._equation, self.model.baseline, plain)


def named_models(given: Any, taken: Collection[str], problems: Problems) -> list[NamedModel]:
    """Loads the models from one model, several, or a mapping of names to them.

    No name is one of those `taken`.
    """
    several = given if isinstance(given, list | tuple) else [] if given is None else [given]
    named = given.items() if isinstance(given, Mapping) else (("", one) for one in several)
    found: list[NamedModel] = []
    for name, one in named:
        with problems.noted():
            if not isinstance(one, RiskModel | str | os.PathLike | pd.DataFrame):
                raise InputError(
                    f"A model must be imblab's, a path or a sheet, not a {type(one).__name__}. Of another "
                    "library's model, pass the risks."
                )
            path = Path(one) if isinstance(one, str | os.PathLike) else None
            path = path / MODEL_FILE if path and path.is_dir() else path
            model = one if isinstance(one, RiskModel) else load(one)
            stem = path.stem if path else "model"
            stem = (
                (path.resolve().parent.name or stem) if path and path.name == MODEL_FILE else stem
            )
            name = free_name(str(name) or stem, [*taken, *(earlier.name for earlier in found)])
            found.append(NamedModel(name, model, path))
    return found


def free_name(name: str, taken: Collection[str]) -> str:
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(one for one in names if one not in taken)


def on_all_rows(values: np.ndarray, risks: Risks, table: Table) -> np.ndarray:
    """Returns the values for every row of the table, with NaN for the rows that were left out as notes."""
    found = np.full((len(table.frame), *values.shape[1:]), np.nan)
    found[table.frame.index.isin(risks.table.frame.index)] = values
    return found
