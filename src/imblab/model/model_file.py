"""`model.json`: the equation and the report's summaries, as plain text with a version."""

import json
from collections import Counter
from contextlib import suppress
from math import isfinite
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from imblab.cohort.columns.predictors import MISSING
from imblab.errors import InputError, quoted
from imblab.model import equation_json
from imblab.model.equation import Equation
from imblab.sources import __version__

MODEL_FILE = "model.json"
FORMAT = "imblab risk model"
FORMAT_VERSION = 4
_MOST_MEGABYTES = 100


def model_text(equation: Equation, report: dict[str, Any], tables: dict[str, pd.DataFrame]) -> str:
    stored = equation_json.as_json(equation)
    version = equation_json.format_needed(stored)
    content = {"format": FORMAT, "format_version": version, "imblab": __version__} | stored
    plain = {
        name: {column: list(map(_plain, values.tolist())) for column, values in table.items()}
        for name, table in tables.items()
    }
    content["report"] = report | {"tables": plain}
    return json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def _plain(cell: Any) -> Any:
    """JSON has no word for a number that is missing or infinite."""
    return None if isinstance(cell, float) and not isfinite(cell) else cell


def is_model_file(path: Path) -> bool:
    """Whether a path is a model's JSON file or its folder, and not an equation sheet.

    Any other file may be an equation sheet.
    """
    if path.is_dir() or path.suffix.lower() == ".json":
        return True
    with suppress(OSError), path.open("rb") as file:
        return file.read(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    return False


def read_model(path: Path) -> tuple[Equation, dict[str, Any], dict[str, pd.DataFrame]]:
    """Reads a model's equation, report and tables from the file, or from the folder that holds it."""
    path = path / MODEL_FILE if path.is_dir() else path
    content = _content(path)
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(
            f"{path} is not a model of imblab's. Name the {MODEL_FILE} that imblab fit wrote."
        )
    version: Any = content.get("format_version")
    if type(version) not in (int, float) or version % 1 or version < 1:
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
        if version == 1:
            _migrate_shared_indicators(content)
        equation = equation_json.from_json(content)
        _check_terms(equation, content["report"]["tables"]["coefficients"])
        tables = {
            name: _frame(columns) for name, columns in content["report"].pop("tables").items()
        }
    except ValueError as error:
        raise _damaged(path, str(error)) from None
    if "expected" not in tables:
        # Before version 1.3, the answer promised the bootstrap's figures.
        promised = tables["validation"].rename(columns={"corrected": "estimate"})
        promised = promised.reindex(columns=["metric", "estimate", "lower", "upper"])
        tables["expected"] = promised.assign(method="bootstrap")
    counts = {key: int(content["report"][key]) for key in ("rows", "events", "formula_n")}
    return equation, content["report"] | counts, tables


def _content(path: Path) -> Any:
    def finite(text: str) -> float:
        number = float(text)
        if not isfinite(number):
            raise ValueError(f"it holds {text}, which is no number")
        return number

    def each_once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise ValueError(
                f'it has "{Counter(key for key, _ in pairs).most_common(1)[0][0]}" twice'
            )
        return found

    try:
        with path.open("rb") as file:
            data = file.read(_MOST_MEGABYTES * 10**6)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        return json.loads(
            data, parse_float=finite, parse_constant=finite, object_pairs_hook=each_once
        )
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in data[:1000] or not data.strip() or data.lstrip().startswith(b"{"):
            raise _damaged(path, f"it is not whole and valid JSON ({error})") from None
        return None


def _migrate_shared_indicators(content: dict[str, Any]) -> None:
    """Format 1 tied a shared indicator to one column, and only a notice names the others."""
    for notice in content["report"]["notices"]:
        names, _, term = notice.partition("have the same gaps, so they share the term")
        group = [
            effect for effect in content["effects"] if term and f'"{effect["column"]}"' in names
        ]
        for first in group:
            if term.startswith(f' "{first["column"]}: '):
                first["shares_gaps_with"] = [one["column"] for one in group if one is not first]


def _check_terms(equation: Equation, table: dict[str, list[Any]]) -> None:
    """The table of coefficients lists the terms a second time. A mark that adds nothing may be left out."""
    marks = {f"{c.predictor.name}: {MISSING}" for c in equation.terms.inputs}
    found, listed = (
        Counter(name for name, beta in zip(names, betas, strict=True) if beta or name not in marks)
        for names, betas in (
            (equation.terms.names, equation.beta[1:]),
            (table["term"][1:], table["coefficient"][1:]),
        )
    )
    columns = Counter(column.predictor.name for column in equation.terms.inputs)
    if lost := listed - found:
        raise ValueError(f"its equation lacks {quoted(lost, 3)}")
    if extra := (found - listed) or (columns - Counter(set(columns))):
        raise ValueError(f"its equation has {quoted(extra, 3)} once too often")


def _frame(columns: dict[str, list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: [float("nan") if v is None else v for v in values]
            for name, values in columns.items()
        }
    )


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run imblab fit again.")
