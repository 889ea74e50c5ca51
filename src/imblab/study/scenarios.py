"""Scenarios from a sheet or a grid of factors, checked and with their coefficients solved."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from functools import cache
from itertools import product
from math import prod
from typing import Any

from imblab.data.scenario import CLASS_CONDITIONAL, LOGISTIC, Scenario
from imblab.errors import InputError
from imblab.files.reading import read_table
from imblab.sources import RESOURCES
from imblab.study.schema import schema, validated
from imblab.study.seeds import own_seeds

MOST_SCENARIOS = 2000
MOST_CELLS = 50_000_000
_FREE_TEXT = ("note", "notes", "comment", "comments", "description")
_ONLY_FOR = {
    LOGISTIC: ("intercept", "beta", "binary", "binary_prevalence"),
    CLASS_CONDITIONAL: ("mean_shift", "event_variance"),
}
_FOR_ANY_DESIGN = (
    *("scenario", "event_fraction", "n", "p", "design"),
    *("test_seed", "seed_column", "test_n", "test_set"),
)

Rows = Iterator[tuple[str, dict[str, Any]]]


@cache
def published_scenarios(study: str) -> tuple[Scenario, ...]:
    return _scenarios(_sheet_rows(str(RESOURCES / f"{study}_scenarios.csv")), seed=0)


def scenarios_from(config: Mapping[str, Any]) -> tuple[Scenario, ...]:
    sheet, grid = config["scenarios"], config["grid"]
    if sheet and grid:
        raise InputError('config: both "scenarios" and "grid" are given. Keep one.')
    scenarios = published_scenarios("paper")
    if sheet or grid:
        scenarios = _scenarios(_sheet_rows(sheet) if sheet else _grid_rows(grid), config["seed"])
    numbers = [scenario.scenario for scenario in scenarios]
    only = config["only"] or numbers
    if unknown := [number for number in only if number not in numbers]:
        raise InputError(
            f'config: "only" names scenario {unknown[0]}, which does not exist. The scenarios '
            f"run from {min(numbers)} to {max(numbers)}."
        )
    return tuple(scenario for scenario in scenarios if scenario.scenario in only)


def _scenarios(rows: Rows, seed: int) -> tuple[Scenario, ...]:
    scenarios: dict[int, Scenario] = {}
    for place, row in rows:
        scenario = make_scenario(row, seed, place)
        if scenario.scenario in scenarios:
            raise InputError(f"{place}: scenario {scenario.scenario} appears twice. Renumber one.")
        scenarios[scenario.scenario] = scenario
    return tuple(scenarios[number] for number in sorted(scenarios))


def _sheet_rows(path: str) -> Rows:
    table = read_table(path)
    _check_count(len(table.frame), path)
    known = schema("scenario")["properties"]
    designs = [table.frame[name] for name in table.frame if name.lower() == "design"]
    own_rows = {row for column in designs for row, text in column.items() if _is_function(text)}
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


def make_scenario(row: Mapping[str, Any], seed: int, place: str) -> Scenario:
    row, parameters = dict(row), {}
    if _is_function(row.get("design")):
        extra = {key: row.pop(key) for key in list(row) if key not in _FOR_ANY_DESIGN}
        parameters = {key: _plain(value) for key, value in extra.items()}
    if isinstance(row.get("effects"), str):
        row["effects"] = row["effects"].split()
    values = validated(row, "scenario", place)
    values.setdefault("test_seed", own_seeds(seed, values["scenario"], range(1))[0])
    try:
        scenario = Scenario(**_design_defaults(values) | values, parameters=parameters)
        if max(scenario.n, scenario.test_n) * scenario.p > MOST_CELLS:
            raise InputError(f"n × p and test_n × p are limited to {MOST_CELLS:,}.")
        if scenario.custom and not _is_function(scenario.design):
            raise InputError(
                f'there is no design "{scenario.design}". Choose {LOGISTIC}, '
                f"{CLASS_CONDITIONAL} or your own, as file.py:function."
            )
        if scenario.custom:
            return scenario
        _check_predictors(scenario, values)
        return _with_coefficients(scenario)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _is_function(design: object) -> bool:
    return isinstance(design, str) and (":" in design or "." in design)


def _plain(value: Any) -> Any:
    """A sheet's whole numbers arrive as floats, but a user's function may count with them."""
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _design_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    normal = values["p"] - values.get("binary", 0) - values.get("noise", 0)
    if values.get("design") == CLASS_CONDITIONAL:
        own_tests = {"test_n": 10 * values["n"], "test_set": "replicate"}
        return {"correlation": 0.2, "correlated": 3 * values["p"] // 4} | own_tests
    return {"correlated": normal} if values.get("correlation") else {}


def _check_predictors(scenario: Scenario, given: Mapping[str, Any]) -> None:
    for design, keys in _ONLY_FOR.items():
        if design != scenario.design and (stray := [key for key in keys if key in given]):
            raise InputError(f'"{stray[0]}" belongs to the design {design}. Remove it.')
    signal = scenario.p - scenario.noise
    if signal < max(1, scenario.binary):
        raise InputError(
            "p must cover the binary and noise predictors, and one must have an effect."
        )
    room = scenario.binary_columns.start if scenario.binary else scenario.p
    if scenario.correlated > room:
        raise InputError(f'"correlated" is {scenario.correlated}, but can be at most {room}.')
    if scenario.correlation and scenario.correlated < 2 and "correlation" in given:
        raise InputError("a correlation needs at least two correlated normal predictors.")
    if scenario.correlation * (scenario.correlated - 1) <= -0.99:
        raise InputError(
            f"{scenario.correlated} predictors cannot all have a correlation of "
            f"{scenario.correlation}. It must be above {-0.99 / (scenario.correlated - 1):.3f}."
        )
    if scenario.effects and (len(scenario.effects) != signal or not any(scenario.effects)):
        raise InputError(
            f'"effects" needs {signal} numbers, one for each predictor that is not noise, and '
            "not all 0."
        )


def _with_coefficients(scenario: Scenario) -> Scenario:
    keys = ["intercept", "beta"] if scenario.design == LOGISTIC else ["mean_shift"]
    given = [getattr(scenario, key) is not None for key in keys]
    if scenario.auroc is None and all(given):
        return scenario
    if scenario.auroc is None or any(given):
        raise InputError(f"give either auroc, or {' and '.join(keys)}.")

    from imblab.study import coefficients

    if scenario.design == CLASS_CONDITIONAL:
        return replace(scenario, mean_shift=coefficients.mean_shift(scenario, scenario.auroc))
    intercept, beta = coefficients.logistic_coefficients(scenario, scenario.auroc)
    return replace(scenario, intercept=intercept, beta=beta)
