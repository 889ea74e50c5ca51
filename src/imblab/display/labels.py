"""The names that columns have in tables and figures for readers. CSV files keep the columns' own names."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

import pandas as pd

from imblab.cohort.terms import Column, Terms


class Labels:
    """Gives each column its label, or else its name. A label that two would share is followed by the name."""

    def __init__(self, given: Mapping[str, str] = {}, shown: Iterable[str] = ()) -> None:
        """`shown` has the names of the columns that a reader must tell apart."""
        self._labels = {name: " ".join(label.split()) for name, label in given.items() if label}
        names = list(dict.fromkeys(shown))
        uses = Counter(map(self, names))
        for name in names:
            if uses[self(name)] > 1 and self(name) != name:
                self._labels[name] += f" ({name})"

    @staticmethod
    def in_sheet(sheet: pd.DataFrame) -> dict[str, str]:
        """Returns the labels in a column sheet. One from before version 1.5 has none."""
        pairs = zip(sheet["column"], sheet.get("label", ()), strict=False)
        return {name: label for name, label in pairs if isinstance(label, str) and label}

    @classmethod
    def of_sheet(cls, sheet: pd.DataFrame) -> "Labels":
        return cls(cls.in_sheet(sheet), sheet["column"][sheet["role"] == "predictor"])

    def __call__(self, name: str) -> str:
        return self._labels.get(name, name)

    def in_column(self, table: pd.DataFrame, column: str = "predictor") -> pd.DataFrame:
        """Returns a table with labels in place of the names in one of its columns."""
        return table.assign(**{column: table[column].map(self)}) if column in table else table

    def in_terms(self, terms: Terms) -> Terms:
        """Returns the same terms, named after their columns' labels."""
        return replace(terms, columns=list(map(self._renamed, terms.columns)))

    def _renamed(self, column: Column) -> Column:
        one = column.predictor
        partners = tuple(map(self, one.interacts_with))
        return replace(column, predictor=replace(one, name=self(one.name), interacts_with=partners))


NO_LABELS = Labels()
