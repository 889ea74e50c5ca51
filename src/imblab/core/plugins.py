"""Load, build and run a user's or a library's class or function, from the name that a config gives."""

import importlib
import importlib.metadata
import importlib.util
import inspect
import random
import re
import sys
import sysconfig
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from imblab.core import raised_warnings
from imblab.core.parallel import on_one_core
from imblab.core.source_hash import source_hash
from imblab.errors import InputError, MethodFailure, suggestion
from imblab.sources import PACKAGE, file_hash

COPY_OF = f"{__name__}:copy_of"
DISTRIBUTIONS = {
    "sklearn": ("scikit-learn",),
    "imblab": ("scikit-learn",),
    "imblearn": ("scikit-learn", "imbalanced-learn"),
    "xgboost": ("xgboost",),
}
"""What the numbers rest on, for the libraries that imblab knows."""
_MOVED = {"imblab.models.ready.platt_svm": "imblab.core.models.library.platt_svm"}
"""Stored chunks and configs know this function by the first name."""


def split(use: str) -> tuple[str, str]:
    where, _, name = use.rpartition(":" if ":" in use else ".")
    return where, name


def load(use: str) -> Any:
    """Returns the object that is named as `package.module.Name`, `package.module:Name` or
    `path/to/file.py:Name`.
    """
    where, name = split(_MOVED.get(use, use))
    found = getattr(require(where, use), name, None)
    if not callable(found):
        raise InputError(f'"{use}" cannot be loaded: {where} has no class or function "{name}".')
    return found


def require(where: str, use: str = "") -> Any:
    try:
        if where.endswith(".py"):
            return _run_file(Path(where).resolve(), file_hash(where))
        return importlib.import_module(where)
    except Exception as error:
        hint = ' It comes with the extra "imblab[xgboost]".' if where == "xgboost" else ""
        raise InputError(f'"{use or where}" cannot be loaded: {describe(error)}.{hint}') from None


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
    """A new instance, seeded if it can be, that shares no part with any other.

    An argument may have one of scikit-learn's nested names, such as `forest__max_depth`.
    """
    factory = load(use)
    built = {key: _built(value, seed) for key, value in arguments.items()}
    nested = {key: built.pop(key) for key in arguments if "__" in key and not accepts(factory, key)}
    if accepts(factory, "random_state"):
        instance = factory(**{"random_state": seed} | built)
    else:
        instance = factory(**built)
        if (
            "random_state" not in built
            and "random_state" in getattr(instance, "get_params", dict)()
        ):
            instance.set_params(random_state=seed)
    if nested and not hasattr(instance, "set_params"):
        raise InputError(f'it has no set_params, and so takes no name like "{next(iter(nested))}"')
    if nested:
        instance.set_params(**nested)
    return instance


def _built(value: Any, seed: int) -> Any:
    """An argument, with each {use, arguments} in it built and each estimator in it cloned."""
    if is_nested(value):
        return build(value["use"], value.get("arguments", {}), seed)
    if isinstance(value, Mapping):
        # A JSON file and --config can write the two classes only as text.
        classes = {"0": 0, "1": 1} if value.keys() <= {"0", "1"} else {}
        return {classes.get(key, key): _built(item, seed) for key, item in value.items()}
    if isinstance(value, list | tuple):
        items = [_built(item, seed) for item in value]
        # scikit-learn wants each step of a pipeline as a tuple, which YAML cannot write.
        is_step = len(items) > 1 and isinstance(items[0], str) and is_estimator(items[1])
        return tuple(items) if is_step or isinstance(value, tuple) else items
    return copy_of(value, seed) if is_estimator(value) else value


def is_nested(value: Any) -> bool:
    return isinstance(value, Mapping) and "use" in value


def is_estimator(value: Any) -> bool:
    methods = ("fit", "fit_resample", "get_params")
    return not isinstance(value, type) and any(hasattr(value, name) for name in methods)


def copy_of(template: Any, random_state: int, **changed: Any) -> Any:
    """An unfitted copy of a user's object. Each of its parts that has no seed gets one."""
    from sklearn.base import clone

    copy = clone(template, safe=False)
    settings: dict[str, Any] = getattr(copy, "get_params", dict)()
    unseeded = [k for k, v in settings.items() if k.endswith("random_state") and v is None]
    if changes := dict.fromkeys(unseeded, random_state) | changed:
        copy.set_params(**changes)
    return copy


@contextmanager
def guarded(seed: int) -> Iterator[list[warnings.WarningMessage]]:
    """Run foreign code repeatably, and turn what it raises into a failure of the method."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        with warnings.catch_warnings(record=True, action="default") as warned:
            try:
                yield warned
            finally:
                raised_warnings.note(one.category.__name__ for one in warned)
    except (MemoryError, OSError, InputError, MethodFailure):
        raise
    except Exception as error:
        raise _failure_of(error) from error
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _in_the_users_code(error: BaseException) -> str:
    """Returns the file and line of the last frame that is in no installed library, or else nothing."""
    installed = tuple(
        map(str, (PACKAGE, *map(sysconfig.get_path, ("stdlib", "purelib", "platlib"))))
    )
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        # Compiled libraries name their source files by relative paths.
        is_library = frame.filename.startswith((*installed, "<frozen")) or frame.filename.endswith(
            (".pyx", ".pxi")
        )
        if not (is_library or "-packages" in frame.filename):
            return f"{Path(frame.filename).name}, line {frame.lineno}"
    return ""


def _failure_of(error: Exception) -> MethodFailure:
    """Returns the record of an outside error. One error at one place is one kind, whatever it quotes."""
    place = _in_the_users_code(error)
    detail = describe(error)
    kind = type(error).__name__ if place else re.sub(r"\d+(\.\d+)?", "0", detail)
    # scikit-learn has no exception of its own for this.
    lacks_values = str(error).startswith("Input X contains NaN")
    failure = MethodFailure.of_missing_values() if lacks_values else MethodFailure(kind, detail)
    return replace(failure, place=place, trace="".join(traceback.format_exception(error)))


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300].rstrip('.')}"


def checked(use: str, arguments: Mapping[str, Any], needs: list[str]) -> Any:
    """An instance that has the methods needed, and whose arguments are known and valid."""
    # XGBoost takes any keyword, and would ignore a misspelt one.
    if use.startswith("xgboost."):
        known = build(use, {}, 1).get_params()
        if unknown := [name for name in arguments if name not in known]:
            raise InputError(f'it has no argument "{unknown[0]}". {suggestion(unknown[0], known)}')
    instance = build(use, arguments, 1)
    if lacking := [name for name in needs if not hasattr(instance, name)]:
        raise InputError(f"{type(instance).__name__} has no {lacking[0]}")
    # scikit-learn checks the values of arguments only when it fits, and the trial fits one point.
    if hasattr(instance, "_parameter_constraints"):
        instance._validate_params()
    return instance


def try_out(fit: Callable[..., Any]) -> None:
    """Fit to a small, easy set, and pass on only the errors that no data could cure."""
    y = (np.arange(300) % 3 == 0) * 1
    try:
        with on_one_core():
            fit(np.random.default_rng(1).normal(size=(300, 6)) + 0.6 * y[:, None], y)
    except Exception as error:
        kinds = ("TypeError", "InvalidParameterError", "XGBoostError", "NameError")
        wrong_value = any(word in str(error).lower() for word in ("solver", "sampling_strategy"))
        if type(error).__name__ in kinds or (wrong_value and "ratio required" not in str(error)):
            raise


def provenance(use: str, arguments: Mapping[str, Any], pinned: Mapping[str, str]) -> list[str]:
    """What identifies the code behind a name: each file's hash, and each library's version."""
    places = [split(name)[0] for name in (use, *nested_uses(dict(arguments)))]
    return sorted(
        {source_hash(p) if p.endswith(".py") else library_version(p, pinned) for p in places}
    )


def provenance_of_files(paths: Sequence[str]) -> list[str]:
    """Returns what identifies the content of the files that a method `depends` on."""
    try:
        return [f"{Path(path).name}:{file_hash(Path(path).expanduser())}" for path in paths]
    except OSError as error:
        raise InputError(
            f'"depends" names {error.filename}, which cannot be read: {error.strerror}.'
        ) from None


def provenance_of_a_measure(use: str, pinned: Mapping[str, str]) -> list[str]:
    where = split(use)[0]
    if where.partition(".")[0] in DISTRIBUTIONS:
        return [use, library_version(where, pinned)]
    return [use, source_hash(require(where).__file__, with_measures=True)]


def nested_uses(value: Any) -> Iterator[str]:
    if is_nested(value):
        yield value["use"]
    if isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from nested_uses(item)


def library_version(module: str, pinned: Mapping[str, str]) -> str:
    """`pinned` has the versions of the environment in which jobs run, if that is not this one."""
    top = module.partition(".")[0]
    if top in DISTRIBUTIONS:
        return ", ".join(f"{n} {pinned.get(n) or _installed(n)}" for n in DISTRIBUTIONS[top])
    # A user's module can change while its version does not.
    source = source_hash(str(require(module).__file__))
    return pinned.get(module) or f"{top} {getattr(sys.modules[top], '__version__', '')} {source}"


@cache
def _installed(distribution: str) -> str:
    for name in (distribution, f"{distribution}-cpu"):
        try:
            return importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            continue
    return "missing"
