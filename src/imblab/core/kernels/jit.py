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
from numba.core import event
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

from imblab.sources import code_hash

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_WITH_KERNELS = ("kernels", "data", "corrections", "models", "measures")
LOCK_SECONDS = 60
"""The longest wait for another process's compiling. No kernel takes this long.

A job that holds its lock longer is taken for dead.
"""
COMPILING = "Compiling the numerical code. That is done once, and can take half a minute."
_patience = LOCK_SECONDS


@cache
def _cache_folder() -> Path:
    # Numba only notices edits to a kernel's own file, not to the subroutines that it calls.
    # A folder for each state of all the numerical code closes that gap.
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("imblab"))
    try:
        folder = root / code_hash(*(f"core/{name}" for name in _WITH_KERNELS))
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _private_folder()
    return folder


@cache
def _private_folder() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="imblab-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_compiled(kernel: Any) -> bool:
    """Whether the cache has this kernel."""
    module = kernel.__module__.rpartition(".")[2]
    return any(_cache_folder().glob(f"*/{module}.{kernel.__name__}-*.nbc"))


class _FirstCompilation(event.Listener):
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell: Callable[[str], None] | None = tell

    def on_start(self, _: event.Event) -> None:
        if tell := self._tell:
            self._tell = None
            tell(COMPILING)

    def on_end(self, _: event.Event) -> None:
        pass


def tell_of_compiling(tell: Callable[[str], None]) -> None:
    """Has a message passed to `tell` when this process first misses the cache."""
    event.register("numba:compile", _FirstCompilation(tell))


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, and keep the machine code on disk."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        raise RuntimeError("imblab's kernels need numba's compiler: unset NUMBA_DISABLE_JIT.")
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    compile_unlocked = dispatcher.compile

    def compile_in(folder: Path, signature: Any) -> Any:
        users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        try:
            # A full disk fails the write to the cache, after the code is ready in memory.
            with contextlib.suppress(OSError, RuntimeError):
                dispatcher.enable_caching()
                _load_without_the_compiler(dispatcher)
                return compile_unlocked(signature)
            return compile_unlocked(signature)
        finally:
            numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]

    # Numba's cache index has no lock, so jobs on different CPUs could swap each other's code.
    # With the lock, one job compiles and the rest load its result.
    def compile_locked(signature: Any) -> Any:
        global _patience
        lock = FileLock(_cache_folder() / f"{function.__module__}.{function.__name__}.lock")
        try:
            lock.acquire(timeout=_patience)
        except (OSError, NotImplementedError):
            _patience = min(_patience, 1)
            return compile_in(_private_folder(), signature)
        try:
            return compile_in(_cache_folder(), signature)
        finally:
            lock.release()

    dispatcher.compile = compile_locked
    return dispatcher


def _load_without_the_compiler(dispatcher: Any) -> None:
    """Numba imports its whole compiler before it reads the cache, which costs each job 0.3 s.

    Compiled code needs only the allocator. If numba drops this private method, it keeps its own way.
    """
    if load := getattr(dispatcher._cache, "_load_overload", None):
        rtsys.initialize(dispatcher.targetctx)
        dispatcher._cache.load_overload = load


def subroutine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)  # type: ignore[call-overload]


def merged(function: Callable[..., Any]) -> Any:
    """A subroutine that is compiled only as part of its caller. Each level of subroutines optimises all
    the code below it once more, which takes seconds high above the sums.
    """
    return numba.njit(inline="always", **_OPTIONS)(function)  # type: ignore[call-overload]


def non_allocating(function: Callable[..., Any]) -> Any:
    """A subroutine that does not allocate. Counting no references makes it quicker to compile and to call."""
    return numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)  # type: ignore[call-overload]


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small subroutine into its callers, so that its values stay in registers.

    It may not allocate, which spares it from counting references to its arrays.
    """
    return numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function)  # type: ignore[call-overload]
