"""A study's scenarios, from a sheet or a grid of factors."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache
from itertools import product
from math import prod
from typing import Any

from imblab.core.data.scenario import Scenario
from imblab.errors import InputError, Problems
from imblab.files.reading import read_table
from imblab.settings.config import Config
from imblab.settings.scenarios import is_function, make_scenario
from imblab.settings.schema import schema
from imblab.sources import RESOURCES
from imblab.study.cohorts import COHORT, Cohorts

MOST_SCENARIOS = 2000
_FREE_TEXT = ("note", "notes", "comment", "comments", "description")
Rows = Iterator[tuple[str, dict[str, Any]]]


@cache
def published_scenarios(study: str) -> tuple[Scenario, ...]:
    return _scenarios(_sheet_rows(str(RESOURCES / f"{study}_scenarios.csv")), 0, Cohorts({}, {}))


def scenarios_from(config: Config, cohorts: Cohorts) -> tuple[Scenario, ...]:
    sheet = config["scenarios"]
    grid = config["grid"]
    if sheet and grid:
        raise InputError('config: both "scenarios" and "grid" are given. Keep one.')
    if cohorts.settings and not (sheet or grid):
        raise InputError(
            'config: "cohorts" needs the sizes of the training sets, as in "grid: {n: [500]}".'
        )
    if cohorts.settings and grid and not {COHORT, "p"} & grid.keys():
        grid = {COHORT: list(cohorts.settings)} | grid
    scenarios = published_scenarios("paper")
    if sheet:
        scenarios = _scenarios(_sheet_rows(sheet), config["seed"], cohorts)
    elif grid:
        scenarios = _scenarios(_grid_rows(grid), config["seed"], cohorts)
    numbers = [scenario.scenario for scenario in scenarios]
    only = config["only"] or numbers
    if unknown := [number for number in only if number not in numbers]:
        raise InputError(
            f'config: "only" names scenario {unknown[0]}, which does not exist. The scenarios '
            f"run from {min(numbers)} to {max(numbers)}."
        )
    return tuple(scenario for scenario in scenarios if scenario.scenario in only)


def _scenarios(rows: Rows, seed: int, cohorts: Cohorts) -> tuple[Scenario, ...]:
    scenarios: dict[int, Scenario] = {}
    # Each cohort's first fault is named, so that one run shows what all of them lack.
    problems = Problems()
    refused = []
    for place, row in rows:
        if row.get(COHORT) is None:
            scenario = make_scenario({k: v for k, v in row.items() if k != COHORT}, seed, place)
        elif row[COHORT] in refused:
            continue
        else:
            try:
                scenario = cohorts.scenario(row, place)
            except InputError as error:
                problems.add(str(error))
                refused.append(row[COHORT])
                continue
        if scenario.scenario in scenarios:
            raise InputError(f"{place}: scenario {scenario.scenario} appears twice. Renumber one.")
        scenarios[scenario.scenario] = scenario
    if problems:
        raise problems.error()
    return tuple(scenarios[number] for number in sorted(scenarios))


def _sheet_rows(path: str) -> Rows:
    table = read_table(path)
    _check_count(len(table.frame), path)
    known = schema("scenario")["properties"] | {COHORT: {}}
    designs = [table.frame[name] for name in table.frame if name.lower() == "design"]
    own_rows = {row for column in designs for row, text in column.items() if is_function(text)}
    columns = {}
    for name in table.frame:
        key = re.sub(r"\s+", "_", name.lower())
        numeric = key in known and known[key].get("type") in ("number", "integer")
        remark = key in _FREE_TEXT or name in table.unnamed or table.frame[name].isna().all()
        # Other text is a remark too, unless it may be a misspelt key or a user's own parameter.
        if not (remark or table.is_numeric(name) or get_close_matches(key, known, cutoff=0.7)):
            columns[key] = table.frame[name].where(table.frame.index.isin(own_rows))
        elif not remark:
            columns[key] = table.numbers(name) if numeric else table.frame[name]
    for row in table.frame.index:
        cells = {key: column[row] for key, column in columns.items()}
        # An empty cell is NaN, which differs from itself.
        yield table.place(row), {key: cell for key, cell in cells.items() if cell == cell}


def _grid_rows(grid: Mapping[str, Any]) -> Rows:
    """Every combination, with the last factor changing fastest."""
    levels = {key: value if isinstance(value, list) else [value] for key, value in grid.items()}
    if empty := [key for key, values in levels.items() if not values]:
        raise InputError(f'grid: "{empty[0]}" is empty. Fill it in, or leave it out.')
    if levels.get("effects") and all(isinstance(e, int | float) for e in levels["effects"]):
        levels["effects"] = [levels["effects"]]
    _check_count(prod(map(len, levels.values())), "grid")
    for number, values in enumerate(product(*levels.values()), 1):
        yield (
            f"grid, scenario {number}",
            {"scenario": number} | dict(zip(levels, values, strict=True)),
        )


def _check_count(count: int, place: str) -> None:
    if count > MOST_SCENARIOS:
        raise InputError(
            f"{place}: {count:,} scenarios are beyond the limit of {MOST_SCENARIOS:,}."
        )
