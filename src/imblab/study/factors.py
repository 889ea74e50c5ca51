"""What varies between a study's scenarios, beside the event fraction, n and p."""

from collections.abc import Sequence
from typing import Any

from imblab.core.data.scenario import Scenario
from imblab.settings.scenarios import FOR_ANY_DESIGN

Factors = dict[str, dict[int, Any]]
"""By the name of its column, each scenario's level."""
_WORDS = {
    "n": "sample size",
    "p": "predictors",
    "true_auroc": "true AUROC",
    "test_n": "test set size",
    "test_shift": "shift of the test set",
    "test_event_fraction": "test event fraction",
    "binary": "binary predictors",
    "noise": "noise predictors",
    "versus_threshold": "comparator's threshold",
}
_NO_FACTORS = ("scenario", "event_fraction", "n", "p", "test_seed", "seed_column", "replicates")
_OFTEN_DERIVED = ("intercept", "beta", "mean_shift", "correlated", "test_n")
"""A sheet may give these for each scenario. They are factors only if they tell scenarios apart."""


def factors_of(scenarios: Sequence[Scenario], taken: set[str]) -> Factors:
    """A factor whose name is `taken` by a column of the results gets "design_" before it."""
    keys = dict.fromkeys(key for one in scenarios for key in one.given)
    levels = {key: [_level(one, key) for one in scenarios] for key in keys}
    own = {key for one in scenarios for key in one.parameters}
    varying = [
        key for key in keys if (key in own or key not in _NO_FACTORS) and len(set(levels[key])) > 1
    ]
    derived = [key for key in varying if key in _OFTEN_DERIVED and key not in own]
    chosen = [key for key in varying if key not in derived]
    basics = [(one.event_fraction, one.n, one.p) for one in scenarios]
    known = list(zip(basics, *(levels[key] for key in chosen), strict=True))
    chosen += [
        key for key in derived if len(set(zip(known, levels[key], strict=True))) > len(set(known))
    ]
    numbers = [one.scenario for one in scenarios]
    return {
        "true_auroc" if key == "auroc" else f"design_{key}" if key in taken else key: dict(
            zip(numbers, _of_one_type(levels[key]), strict=True)
        )
        for key in chosen
    }


def _level(scenario: Scenario, key: str) -> Any:
    if not scenario.given:
        return None
    built_in = key in FOR_ANY_DESIGN or not scenario.custom
    value = (
        getattr(scenario, key, None)
        if built_in and key not in scenario.parameters
        else scenario.parameters.get(key)
    )
    if isinstance(value, list):
        return " ".join(map(as_text, value))
    return value if isinstance(value, int | float | str | None) else str(value)


def _of_one_type(levels: list[Any]) -> list[Any]:
    kinds = {type(level) for level in levels if level is not None}
    if len(kinds) == 1:
        return levels
    kind = float if kinds == {int, float} else as_text
    return [None if level is None else kind(level) for level in levels]


def as_text(level: Any) -> str:
    return "" if level is None else f"{level:g}" if isinstance(level, float) else str(level)


def factor_in_words(name: str) -> str:
    return _WORDS.get(name, name.removeprefix("design_").replace("_", " "))


def factor_heading(name: str) -> str:
    words = factor_in_words(name)
    return words[0].upper() + words[1:]
