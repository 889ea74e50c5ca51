"""The config's `tables`: what each asks for, checked against the study."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from imblab.core.comparison import Comparison, Pipeline
from imblab.core.measures.catalogue import OTHER_NAMES
from imblab.errors import InputError, suggestion
from imblab.settings.config import Config, TableEntry
from imblab.settings.methods import check_name, comparison_from

MEASURE = "measure"
VERSUS_THRESHOLD = "versus_threshold"
_RESERVED = re.compile(r"table_S[1-8]|separation", re.IGNORECASE)


@dataclass(frozen=True)
class OwnTable:
    """A table that the user's config asks for."""

    name: str
    measures: list[str]
    statistic: str = "mean"
    rows: Sequence[str] = ()
    columns: Sequence[str] = ()
    where: Mapping[str, list[Any]] = field(default_factory=dict)
    """The levels to keep, of any factor."""
    versus: str | None = None
    """What each cell is compared with.

    With "uncorrected" or "reference", a cell is the paired difference from that.
    """
    label: str = ""

    @property
    def title(self) -> str:
        return self.label or self.name


def own_tables(config: Config, comparison: Comparison, factors: list[str]) -> list[OwnTable]:
    """Returns the config's tables. Raises `InputError` for one that names what the study lacks."""
    tables = [_checked(entry, config, comparison, factors) for entry in config["tables"]]
    names = [table.name.casefold() for table in tables]
    if twice := [name for name in names if names.count(name) > 1 or _RESERVED.fullmatch(name)]:
        raise InputError(f'tables: there is a "{twice[0]}" already. Give yours another name.')
    return tables


def _checked(
    entry: TableEntry, config: Config, comparison: Comparison, factors: list[str]
) -> OwnTable:
    check_name(entry["name"], "tables")
    place = f'tables, "{entry["name"]}"'
    given: dict[str, Any] = {key: value for key, value in entry.items() if key != MEASURE}
    table = OwnTable(measures=[OTHER_NAMES.get(name, name) for name in entry["measure"]], **given)

    named = [*table.rows, *table.columns]
    for kind, asked, known in (
        ("measure", table.measures, comparison.measures),
        ("factor", [*named, *table.where], factors),
    ):
        if unknown := [name for name in asked if name not in known]:
            raise InputError(
                f'{place}: the study has no {kind} "{unknown[0]}". {suggestion(unknown[0], known)}'
            )
    if twice := [name for name in named if named.count(name) > 1]:
        raise InputError(f'{place}: "{twice[0]}" is among its rows and columns twice. Keep one.')
    if table.versus == "reference" and not comparison.reference:
        raise InputError(f'{place}: "versus: reference" needs the key "reference".')
    if table.versus == "uncorrected" and not comparison.baseline:
        raise InputError(f'{place}: "versus: uncorrected" needs "none" among the corrections.')
    _check_names_of_methods(config, table, place)
    return table


def _check_names_of_methods(config: Config, table: OwnTable, place: str) -> None:
    """Checks the methods that a table names against all that the config has, since its `only` may have
    left some out.
    """
    for key, names in zip(
        Pipeline._fields, zip(*comparison_from(config).pipelines(), strict=True), strict=True
    ):
        if unknown := [name for name in table.where.get(key, ()) if name not in names]:
            raise InputError(
                f'{place}: there is no {key} "{unknown[0]}". {suggestion(unknown[0], dict.fromkeys(names))}'
            )
