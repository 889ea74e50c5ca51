"""One scenario from a user's values, checked and with its coefficients solved."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from imblab.core import plugins
from imblab.core.data.prediction import log_odds
from imblab.core.data.scenario import CLASS_CONDITIONAL, LOGISTIC, TRIAL_ROWS, Scenario, trial_of
from imblab.core.data.stream import own_seeds
from imblab.errors import InputError
from imblab.settings.schema import validated

MOST_SIMULATED_CELLS = 50_000_000
_FAR_IN_LOG_ODDS = 0.25
_ONLY_FOR = {
    LOGISTIC: (
        "intercept",
        "beta",
        "binary",
        "binary_prevalence",
        "quadratic",
        "interaction",
        "test_shift",
        "test_event_fraction",
    ),
    CLASS_CONDITIONAL: ("mean_shift", "event_variance"),
}
FOR_ANY_DESIGN = (
    *("scenario", "event_fraction", "n", "p", "design"),
    *("test_seed", "seed_column", "test_n", "test_set"),
)


def make_scenario(row: Mapping[str, Any], seed: int, place: str) -> Scenario:
    given = tuple(row)
    row = dict(row)
    parameters = {}
    if is_function(row.get("design")):
        ours = [*FOR_ANY_DESIGN, *(["replicates"] if _counts_replicates(row) else [])]
        extra = {key: row.pop(key) for key in list(row) if key not in ours}
        parameters = {key: _plain(value) for key, value in extra.items()}
    if isinstance(row.get("effects"), str):
        row["effects"] = row["effects"].split()
    values = validated(row, "scenario", place)
    values.setdefault("test_seed", own_seeds(seed, values["scenario"], range(1))[0])
    try:
        scenario = Scenario(**_design_defaults(values) | values, parameters=parameters, given=given)
        if max(scenario.n, scenario.test_n) * scenario.p > MOST_SIMULATED_CELLS:
            raise InputError(f"n × p and test_n × p are limited to {MOST_SIMULATED_CELLS:,}.")
        if scenario.custom and not is_function(scenario.design):
            raise InputError(
                f'there is no design "{scenario.design}". Choose {LOGISTIC}, '
                f"{CLASS_CONDITIONAL} or your own, as file.py:function."
            )
        if scenario.custom:
            return scenario
        _check_predictors(scenario, values)
        return _with_test_intercept(_with_coefficients(scenario))
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _counts_replicates(row: Mapping[str, Any]) -> bool:
    """A user's design that can take a column of that name gets it, as it gets any other."""
    if "replicates" not in row:
        return False
    taken = inspect.signature(plugins.load(row["design"])).parameters.values()
    return not any(one.name == "replicates" or one.kind is one.VAR_KEYWORD for one in taken)


def is_function(design: object) -> bool:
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
    normal = [column not in scenario.binary_columns for column in range(scenario.p)]
    if scenario.quadratic and not normal[0]:
        raise InputError('"quadratic" squares the first predictor, which must be a normal one.')
    if scenario.interaction and normal[:2] != [True, True]:
        raise InputError(
            '"interaction" multiplies the first two predictors, which must be normal ones.'
        )
    if scenario.test_shift and not any(normal):
        raise InputError('"test_shift" moves the normal predictors, and there are none.')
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

    from imblab.settings import coefficients

    if scenario.design == CLASS_CONDITIONAL:
        return replace(scenario, mean_shift=coefficients.mean_shift(scenario, scenario.auroc))
    intercept, beta = coefficients.logistic_coefficients(scenario, scenario.auroc)
    return replace(scenario, intercept=intercept, beta=beta)


def _with_test_intercept(scenario: Scenario) -> Scenario:
    if scenario.test_event_fraction is None:
        return scenario

    from imblab.settings import coefficients

    return replace(scenario, test_intercept=coefficients.intercept_of_test_rows(scenario))


def about_the_event_fraction(scenario: Scenario) -> list[str]:
    """A warning where a user's design does not give the one that the scenario states."""
    if not scenario.custom:
        return []
    found = trial_of(scenario).event_fraction
    stated = scenario.event_fraction
    tolerance = 4 * (stated * (1 - stated) / TRIAL_ROWS) ** 0.5
    if (
        abs(log_odds(found) - log_odds(stated)) < _FAR_IN_LOG_ODDS
        or abs(found - stated) < tolerance
    ):
        return []
    return [
        f"{scenario.title}: the design gives an event fraction of {found:.3g}, and not the stated "
        f"{stated:g}. The moved threshold and the tables use the stated one."
    ]
