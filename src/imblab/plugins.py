"""Load a user's or a library's class or function from the name that a config gives."""

import importlib
import importlib.metadata
import importlib.util
import inspect
import random
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from imblab.errors import InputError, MethodFailure
from imblab.sources import file_hash


def _split(use: str) -> tuple[str, str]:
    where, _, name = use.rpartition(":" if ":" in use else ".")
    return where, name


def load(use: str) -> Any:
    """`package.module.Name`, `package.module:Name` or `path/to/file.py:Name`."""
    where, name = _split(use)
    try:
        if where.endswith(".py"):
            module = _run_file(Path(where).resolve(), file_hash(where))
        else:
            module = importlib.import_module(where)
    except Exception as error:
        hint = ' It comes with the extra "imblab[xgboost]".' if where == "xgboost" else ""
        raise InputError(f'"{use}" cannot be loaded: {describe(error)}.{hint}') from None
    if not callable(found := getattr(module, name, None)):
        raise InputError(f'"{use}" cannot be loaded: {where} has no class or function "{name}".')
    return found


@cache
def _run_file(path: Path, content_hash: str) -> Any:
    spec: Any = importlib.util.spec_from_file_location(f"imblab_user_{content_hash}", path)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # Python's bytecode cache would miss an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    return module


def accepts(function: Any, argument: str) -> bool:
    return argument in inspect.signature(function).parameters


def build(use: str, arguments: Mapping[str, Any], seed: int) -> Any:
    """An instance, seeded if it can be. An argument of the form {use, arguments} is built too."""
    factory = load(use)
    built = {
        key: build(value["use"], value.get("arguments", {}), seed) if _is_nested(value) else value
        for key, value in arguments.items()
    }
    if accepts(factory, "random_state"):
        return factory(**{"random_state": seed} | built)
    instance = factory(**built)
    if "random_state" not in built and "random_state" in getattr(instance, "get_params", dict)():
        instance.set_params(random_state=seed)
    return instance


def _is_nested(value: Any) -> bool:
    return isinstance(value, Mapping) and "use" in value


@contextmanager
def guarded(seed: int) -> Iterator[None]:
    """Run foreign code repeatably, and turn what it raises into a failure of the method."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (MemoryError, OSError, InputError, MethodFailure):
        raise
    except Exception as error:
        raise MethodFailure(describe(error)) from error
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300].rstrip('.')}"


def provenance(use: str, arguments: Mapping[str, Any]) -> list[str]:
    """What identifies the code behind a name: its file's hash, or its library's version."""
    nested = [value for value in arguments.values() if _is_nested(value)]
    inner = [part for n in nested for part in provenance(n["use"], n.get("arguments", {}))]
    where = _split(use)[0]
    return [file_hash(where) if where.endswith(".py") else _library(where), *inner]


@cache
def _library(module: str) -> str:
    top = module.partition(".")[0]
    known = {"sklearn": "scikit-learn", "imblab": "scikit-learn", "imblearn": "imbalanced-learn"}
    if top in known:
        return " ".join(importlib.metadata.version(n) for n in ("scikit-learn", known[top]))
    # A user's module can change while its version does not.
    source = Path(str(importlib.import_module(module).__file__))
    return f"{getattr(sys.modules[top], '__version__', '')} {file_hash(source)}"
