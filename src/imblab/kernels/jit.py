"""Numba's decorators, with a cache that is never stale and is safe to share."""

import atexit
import contextlib
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from imblab.sources import NUMERICAL, code_hash

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _cache() -> tuple[Path, FileLock]:
    # Numba only notices edits to a kernel's own file, not to the helpers that it calls.
    # A folder for each state of all the numerical code closes that gap.
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("imblab"))
    try:
        folder = root / code_hash(*NUMERICAL)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        lock = FileLock(folder / "lock")
        with lock:
            return folder, lock
    except (OSError, NotImplementedError):
        folder = Path(tempfile.mkdtemp(prefix="imblab-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return folder, FileLock(folder / "lock")


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    folder, lock = _cache()
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
    try:
        dispatcher: Any = numba.njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("imblab's kernels need numba's compiler: unset NUMBA_DISABLE_JIT.")
    compile_unlocked = dispatcher.compile

    # Numba's cache index has no lock, so jobs on different CPUs could swap each other's code.
    # With the lock, one job compiles and the rest load its result.
    def compile_locked(signature: Any) -> Any:
        with lock:
            # A full disk fails the write to the cache, after the code is ready in memory.
            with contextlib.suppress(OSError):
                return compile_unlocked(signature)
            return compile_unlocked(signature)

    dispatcher.compile = compile_locked
    return dispatcher


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)  # type: ignore[call-overload]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, so that its values stay in registers.

    It may not allocate, which spares it from counting references to its arrays.
    """
    return numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function)  # type: ignore[call-overload]
