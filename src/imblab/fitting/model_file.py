"""`model.json`: the equation and the report's summaries, as plain text with a version."""

import json
from dataclasses import asdict
from itertools import pairwise
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from imblab.errors import InputError
from imblab.fitting.equation import Effect, Equation, Level
from imblab.sources import __version__

MODEL_FILE = "model.json"
FORMAT, FORMAT_VERSION = "imblab risk model", 1
_MOST_MEGABYTES = 100


def model_text(equation: Equation, report: dict[str, Any], tables: dict[str, pd.DataFrame]) -> str:
    content: dict[str, Any] = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "imblab": __version__,
    }
    content |= asdict(equation)
    for effect in content["effects"]:
        for key in (
            "levels",
            "numeric_codes",
            "coefficients",
            "knots",
            "range",
            "merges",
            "labels",
        ):
            if not effect[key]:
                del effect[key]
    plain = {
        name: {column: list(map(_plain, values.tolist())) for column, values in table.items()}
        for name, table in tables.items()
    }
    content["report"] = report | {"tables": plain}
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(cell: Any) -> Any:
    """JSON has no word for a number that is missing or infinite."""
    return None if isinstance(cell, float) and not isfinite(cell) else cell


def read_model(path: Path) -> tuple[Equation, dict[str, Any], dict[str, pd.DataFrame]]:
    """From the file, or from the folder that holds it."""
    path = path / MODEL_FILE if path.is_dir() else path
    content = _content(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a model of imblab's. Name the {MODEL_FILE} that imblab fit wrote."
        )
    version = content.get("format_version")
    if type(version) is not int or version < 1:
        raise _damaged(path, "it has no format version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer imblab. This one reads up to version "
            f"{FORMAT_VERSION}, so upgrade imblab."
        )
    schema = yaml.safe_load(Path(__file__).with_name("model.schema.yaml").read_bytes())
    if error := best_match(Draft202012Validator(schema).iter_errors(content)):
        raise _damaged(path, f"at {error.json_path}, {error.message[-200:]}")
    try:
        effects = list(map(_effect, content["effects"]))
        tables = {
            name: _frame(columns) for name, columns in content["report"].pop("tables").items()
        }
    except ValueError as error:
        raise _damaged(path, str(error)) from None
    equation = Equation(content["outcome"], content["event"], content["intercept"], effects)
    return equation, content["report"], tables


def _content(path: Path) -> Any:
    def finite(text: str) -> float:
        if not isfinite(number := float(text)):
            raise ValueError(f"it holds {text}, which is no number")
        return number

    try:
        with path.open("rb") as file:
            data = file.read(_MOST_MEGABYTES * 10**6)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        return json.loads(data, parse_float=finite, parse_constant=finite)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in data[:1000] or not data.strip() or data.lstrip().startswith(b"{"):
            raise _damaged(path, f"it is not whole and valid JSON ({error})") from None
        return None


def _effect(given: dict[str, Any]) -> Effect:
    given["levels"] = [Level(**level) for level in given.get("levels", ())]
    effect = Effect(**given)
    if effect.levels:
        sound = not effect.coefficients and effect.fill in (None, *range(len(effect.levels)))
        codes = (value for level in effect.levels for value in level.values if effect.numeric_codes)
        sound &= all(isfinite(float(code)) for code in codes)
    else:
        sound = len(effect.coefficients) == 1 + bool(effect.knots)
        sound &= all(low < high for low, high in pairwise(effect.knots))
    if not sound:
        raise ValueError(
            f'the coefficients, knots and levels of "{effect.column}" do not fit together'
        )
    return effect


def _frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: [float("nan") if v is None else v for v in values]
            for name, values in columns.items()
        }
    )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run imblab fit again.")
