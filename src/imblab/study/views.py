"""The config's `tables`: what each asks for, checked against the study."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from imblab.core.comparison import Comparison
from imblab.core.measures.catalogue import OTHER_NAMES
from imblab.errors import InputError, suggestion
from imblab.settings.config import Config, TableEntry
from imblab.settings.methods import check_name
from imblab.study.factors import as_text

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


def own_tables(
    config: Config, comparison: Comparison, factors: list[str], levels: Mapping[str, Sequence[Any]]
) -> list[OwnTable]:
    """Returns the config's tables. Raises `InputError` for one that names what the study lacks."""
    tables = [_checked(entry, comparison, factors, levels) for entry in config["tables"]]
    names = [table.name.casefold() for table in tables]
    if twice := [name for name in names if names.count(name) > 1 or _RESERVED.fullmatch(name)]:
        raise InputError(f'tables: there is a "{twice[0]}" already. Give yours another name.')
    return tables


def _checked(
    entry: TableEntry,
    comparison: Comparison,
    factors: list[str],
    levels: Mapping[str, Sequence[Any]],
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
    _check_levels(table, levels, place)
    return table


def _check_levels(table: OwnTable, levels: Mapping[str, Sequence[Any]], place: str) -> None:
    for factor, wanted in table.where.items():
        known = levels.get(factor, wanted)
        if unknown := [level for level in wanted if level not in known]:
            choices = dict.fromkeys(as_text(level) for level in known if level is not None)
            raise InputError(
                f'{place}: there is no {factor} "{unknown[0]}". {suggestion(unknown[0], choices)}'
            )
