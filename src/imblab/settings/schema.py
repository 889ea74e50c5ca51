"""Check a config or a scenario against its schema, and say what is wrong in one message."""

import json
import math
import re
from collections.abc import Mapping
from copy import deepcopy
from functools import cache
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from imblab.errors import InputError, suggestion
from imblab.sources import BUNDLE

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_TYPES = {
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "array": "a list",
    "object": "a mapping of keys to values",
    "boolean": "true or false",
    "null": "empty",
}
_BOUNDS = {
    "minimum": "at least",
    "maximum": "at most",
    "exclusiveMinimum": "above",
    "exclusiveMaximum": "below",
}


@cache
def schema(name: str) -> dict[str, Any]:
    path = BUNDLE / "workflow" / "schemas" / f"{name}.schema.yaml"
    return yaml.safe_load(path.read_text(encoding="utf-8"))


def validated(values: Mapping[str, Any], name: str, place: str) -> dict[str, Any]:
    """The values with their defaults, or an error that starts with `place`."""
    rules = schema(name)
    checked = _coerced(values, rules)
    errors = list(Draft202012Validator(rules).iter_errors(checked))
    if errors:
        # A misspelt key also makes a required one go missing, and is the cause.
        first = min(errors, key=lambda error: error.validator != "additionalProperties")
        raise InputError(f"{place}: {_explain(first)}")
    defaults = {k: rule["default"] for k, rule in rules["properties"].items() if "default" in rule}
    return deepcopy(defaults) | checked


def _coerced(value: Any, rule: Mapping[str, Any]) -> Any:
    """Undo what `--config` and YAML do: numbers as text, and one item in place of a list."""
    kinds = rule.get("type", [])
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        other = rule.get("additionalProperties") or {}
        rules = rule.get("properties", {})
        return {key: _coerced(item, rules.get(key, other)) for key, item in value.items()}
    if kinds[:1] == ["array"] and isinstance(value, str | int | float):
        value = [part.strip() for part in value.split(",")] if isinstance(value, str) else [value]
    if isinstance(value, list | tuple | range):
        return [_coerced(item, rule.get("items", {})) for item in value]
    if "string" in kinds and not {"integer", "number"} & set(kinds):
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        return str(value) if is_number or hasattr(value, "__fspath__") else value
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        value = int(value) if value.lstrip("+-").isdigit() else float(value)
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    if isinstance(value, float) and kinds and not math.isfinite(value):
        return str(value)
    return (
        int(value) if "integer" in kinds and isinstance(value, float) and value % 1 == 0 else value
    )


def _explain(error: ValidationError) -> str:
    key = ".".join(str(part) for part in error.absolute_path if not isinstance(part, int))
    rule: Any = error.schema
    value: Any = error.instance
    wanted: Any = error.validator_value
    shown = json.dumps(value, default=str, ensure_ascii=False)
    within = f' in "{key}"' if key else ""
    if error.validator == "additionalProperties":
        unknown = next(name for name in value if name not in rule["properties"])
        own = ' Keys of your own go under "user".' * ("user" in rule["properties"])
        return (
            f'there is no key "{unknown}"{within}. {suggestion(unknown, rule["properties"])}{own}'
        )
    if error.validator == "required":
        return f'"{next(name for name in wanted if name not in value)}" is missing{within}.'
    if error.validator == "enum":
        return f'"{key}" cannot be {shown}. {suggestion(value, map(str, wanted))}'
    if error.validator in ("type", "pattern"):
        kinds = [rule["type"]] if isinstance(rule["type"], str) else rule["type"]
        words = _TYPES | ({"string": rule["pattern"].strip("^$")} if "pattern" in rule else {})
        return f'"{key}" is {shown}, but must be {" or ".join(words[kind] for kind in kinds)}.'
    if error.validator in _BOUNDS:
        bounds = " and ".join(f"{word} {rule[b]:,}" for b, word in _BOUNDS.items() if b in rule)
        return f'"{key}" is {shown}, but must be {bounds}.'
    if error.validator == "uniqueItems":
        return f'"{key}" names something twice: {shown}.'
    if error.validator in ("minItems", "minLength"):
        return f'"{key}" is empty. Fill it in, or leave it out.'
    return f'"{key}": {error.message}.'
