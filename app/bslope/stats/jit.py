"""Compiling the loops with Numba, and spreading them over the cores.

Numba takes half a second to load, and many seconds to compile the first time. So it is loaded only
when a kernel is called, and a kernel with little to do can run `briefly`, as plain Python.
"""

import hashlib
import inspect
import os
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache, wraps
from importlib import import_module
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
import platformdirs

from bslope.abandoning import stop_if_abandoned

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

# No fast-math, so that results depend neither on the processor nor on being compiled.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Python does so many steps, each a line of a loop, in the time that Numba takes to load.
_STEPS_OF_LOADING = 1_000_000

_lock = threading.RLock()
_compiled: dict[Callable[..., Any], Callable[..., Any]] = {}
# For each function that a kernel may call: the code to compile in its place, and Numba's options.
_sources: dict[Callable[..., Any], tuple[Callable[..., Any], dict[str, Any]]] = {}
_steps_taken = 0


def kernel(function: Function) -> Function:
    """A loop that Python calls. It is compiled, or loaded from the cache, at the first call."""

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return (_compiled.get(call) or _compile(call))(*arguments)

    _sources[call] = function, {"cache": True, "nogil": True}
    return cast(Function, call)


def routine(function: Function) -> Function:
    """A function that kernels call. It is compiled with them, and plain when Python calls it."""
    _sources[function] = function, {"no_cpython_wrapper": True}
    return function


def inlined(function: Function) -> Function:
    """A routine that must melt into its caller's loop for that loop to vectorise."""
    return compiled_as(function)(function)


def compiled_as(scalar: Callable[..., Any]) -> Callable[[Function], Function]:
    """For a function on arrays, what a compiled kernel does in its place, to one element."""

    def register(function: Function) -> Function:
        _sources[function] = scalar, {"no_cpython_wrapper": True, "forceinline": True}
        return function

    return register


def is_brief(kernel: Callable[..., Any], steps: float) -> bool:
    """Whether Python is done before the kernel would be loaded, with all it has done so far."""
    global _steps_taken
    if _is_loaded(kernel) or _steps_taken + steps > _STEPS_OF_LOADING:
        return False
    _steps_taken += int(steps)
    return True


def _is_loaded(kernel: Callable[..., Any]) -> bool:
    return kernel in _compiled


def always_compile() -> None:
    """For a process that will run for long."""
    global _steps_taken
    _steps_taken = _STEPS_OF_LOADING + 1


def uncompiled(function: Function) -> Function:
    """Like compiled code, it divides by zero without a word."""
    return cast(Function, np.errstate(all="ignore")(inspect.unwrap(function)))


def briefly(function: Function, steps: float) -> Function:
    """The kernel as plain Python, if these steps are too few to be worth compiling it."""
    return uncompiled(function) if is_brief(function, steps) else function


def _compile(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba gets a copy that calls compiled routines, so the original still calls plain ones."""
    with _lock:
        numba = _numba()
        if function not in _compiled:
            source, options = _sources[function]
            scope = dict(source.__globals__)
            for name in source.__code__.co_names:
                if isinstance(scope.get(name), FunctionType) and scope[name] in _sources:
                    scope[name] = _compile(scope[name])
            options = _OPTIONS | options | ({} if cache_folder() else {"cache": False})
            users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, cache_folder()
            try:
                _compiled[function] = numba.njit(FunctionType(source.__code__, scope), **options)
            finally:
                numba.config.CACHE_DIR = users_folder
    return _compiled[function]


@cache
def _numba() -> Any:
    """Compiled code suits one model of processor; with BSLOPE_PORTABLE_KERNELS, all with AVX2."""
    if os.environ.get("BSLOPE_PORTABLE_KERNELS"):
        features = import_module("llvmlite.binding").get_host_cpu_features()
        if all(map(features.get, ("avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe"))):
            os.environ.update(NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")
    return import_module("numba")


@cache
def cache_folder() -> str | None:
    """A writable folder named after the kernels' sources.

    Numba checks only the file that defines a kernel, not the files whose code it took in.
    """
    here = Path(__file__).parent
    # The kernels take their constants from the plain formulas.
    plain = ("completeness.py", "distance_tests.py", "estimators.py", "jit.py")
    paths = [*sorted(here.glob("kernels/*.py")), *(here / name for name in plain)]
    sources = b"".join(path.read_bytes() for path in paths)
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:16]}"
    for parent in (
        os.environ.get("NUMBA_CACHE_DIR"),
        here / "__pycache__",
        platformdirs.user_cache_path("bslope"),
    ):
        if parent:
            try:
                Path(parent, name).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=Path(parent, name)).close()
            except OSError:
                continue
            return str(Path(parent, name))
    return None


def thread_count() -> int:
    if chosen := os.environ.get("NUMBA_NUM_THREADS"):
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_chunks(work: Callable[[slice], Result], count: int, chunk: int) -> list[Result]:
    """`work` on each run of `chunk` items, on all cores, in order.

    Plain threads, because Numba's own pool aborts the process when two threads enter it.
    """
    parts = [slice(start, min(start + chunk, count)) for start in range(0, count, chunk)]
    threads = min(thread_count(), len(parts))

    def work_if_wanted(part: slice) -> Result:
        stop_if_abandoned()
        return work(part)

    if threads <= 1:
        return [work_if_wanted(part) for part in parts]
    pool = ThreadPoolExecutor(threads, "stats")
    try:
        futures = [pool.submit(copy_context().run, work_if_wanted, part) for part in parts]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(cancel_futures=True)
