"""Compiling the kernels, or loading them from the cache, before anybody is waiting.

`python -m bslope.monitor.warm_up` compiles all there are, as the image does when it is built.
"""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product
from pathlib import Path

import numpy as np

from bslope.alerts.rules.change_test import Evidence, first_change
from bslope.stats.b_now import b_now
from bslope.stats.estimators import ESTIMATORS
from bslope.stats.jit import always_compile, cache_folder, thread_count
from bslope.stats.kernels.stacks import STACK
from bslope.stats.local_completeness import LocalCompleteness
from bslope.stats.method import SeriesMethod
from bslope.stats.outlook.history import History
from bslope.stats.sequence import EventSequence, make_sequence
from bslope.stats.simulate import Stage, simulate
from bslope.stats.sliding import current_windows
from bslope.stats.stochastic import WINDOW, cut_all, stack_density, stack_rows

_EVENTS = 600
_LAST = np.array([_EVENTS])
_MARK = "compiled"


def _events() -> EventSequence:
    places = np.random.default_rng(0).normal(0, 0.01, (_EVENTS, 3))
    return make_sequence(*simulate([Stage(_EVENTS)]), hypocentres=places)


def _estimates() -> None:
    events = _events()  # with no kernel, while that is brief
    always_compile()
    current_windows(events, _LAST, None, SeriesMethod())
    cut_all(events)
    windows = np.ones(STACK, WINDOW)
    stack_rows(windows)
    stack_density(windows)


def _rules() -> None:
    always_compile()
    events, zeros = _events(), np.zeros(1, np.int64)
    b_now(LocalCompleteness.of(events), _LAST)
    first_change(Evidence(zeros, zeros, zeros, zeros, np.ones(1)), 0, np.ones(2))
    History().add(events.times, events.magnitudes)


_HALVES = {half.__name__: half for half in (_estimates, _rules)}


def warm_up() -> None:
    """What the service needs with the default estimator and Mc."""
    for half in _HALVES.values():
        half()
    if folder := cache_folder():
        with suppress(OSError):
            Path(folder, _MARK).touch()


def compile_all() -> None:
    from bslope.studies.bmap.analysis import map_b
    from bslope.studies.bmap.models import BMapOptions

    warm_up()
    events = _events()
    for estimator, mc in product(ESTIMATORS, ("workflow", "ks")):
        current_windows(events, _LAST, None, SeriesMethod(estimator=estimator, mc=mc))
    map_b(events, SeriesMethod(), BMapOptions())


def is_compiled() -> bool:
    folder = cache_folder()
    return folder is not None and Path(folder, _MARK).exists()


@contextmanager
def warming_up() -> Iterator[None]:
    """Warms up by the block's end. Numba compiles on one core, so each half gets a process."""
    in_parallel = cache_folder() and not is_compiled() and thread_count() > 1
    compilers = [
        # Whatever goes wrong in one shows again below.
        subprocess.Popen([sys.executable, "-P", "-m", __name__, name], stderr=subprocess.DEVNULL)
        for name in _HALVES
        if in_parallel
    ]
    try:
        yield
        for compiler in compilers:
            compiler.wait()
    finally:
        for compiler in compilers:
            compiler.kill()
            compiler.wait()
    warm_up()


if __name__ == "__main__":
    gc.disable()  # the compiler makes millions of objects, and this process ends with it
    (_HALVES[sys.argv[1]] if sys.argv[1:] else compile_all)()
