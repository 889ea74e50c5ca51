"""The hash by which stored results know the code in a user's Python file."""

import ast
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from imblab.sources import digest, file_hash

CODE_OF_FILES: dict[str, str] = {}
"""The `source_hash` of each file that was read, by each hash that earlier versions knew it by."""


class MeasureArguments(NamedTuple):
    """All that a user's measure may take, by the names of its arguments."""

    y: Any
    risk: Any
    true_risk: Any
    threshold: Any
    x: Any
    coefficients: Any


_ARGUMENTS_KNOWN_TO_1_4 = ("y", "risk", "true_risk", "threshold")
"""Stored chunks have the hash that these gave, so this list never changes."""


def source_hash(path: str | Path, *, with_measures: bool = False) -> str:
    """Returns a hash of a Python file's code, which no comment, blank line or line ending changes.

    Unless `with_measures`, nor does a measure that nothing in the file uses. So a new one refits no learner.
    """
    whole = file_hash(path)
    if with_measures or whole not in CODE_OF_FILES:
        try:
            code = ast.parse(Path(path).read_bytes())
        except (SyntaxError, ValueError):
            return whole
        if with_measures:
            return digest(ast.unparse(code))
        earlier = _without_measures(code, _ARGUMENTS_KNOWN_TO_1_4)
        CODE_OF_FILES[whole] = CODE_OF_FILES[earlier] = _without_measures(
            code, MeasureArguments._fields
        )
    return CODE_OF_FILES[whole]


def _without_measures(code: ast.Module, arguments: Collection[str]) -> str:
    """Returns the hash of the code, less its unused measures that take only these arguments."""
    mentioned = [getattr(node, key, None) for node in ast.walk(code) for key in ("id", "value")]

    def is_only_a_measure(part: ast.stmt) -> bool:
        if not isinstance(part, ast.FunctionDef) or part.decorator_list or part.args.kwarg:
            return False
        takes = {argument.arg for argument in (*part.args.args, *part.args.kwonlyargs)}
        is_a_measure = {"y", "risk"} <= takes or "coefficients" in takes
        return is_a_measure and takes <= set(arguments) and part.name not in mentioned

    return digest(ast.unparse(ast.Module([p for p in code.body if not is_only_a_measure(p)], [])))
