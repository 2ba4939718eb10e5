"""A b-value monitor for volcano observatories.

The names in `__all__` are the whole Python interface. The submodules may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bslope.errors import BslopeError

if TYPE_CHECKING:
    from bslope.library import estimate, outlook, plot, read_catalog, replay, sliding, stochastic
    from bslope.studies.bmap import bmap
    from bslope.studies.bsignificant import bsignificant
    from bslope.studies.clusters import clusters
    from bslope.studies.correlate import correlate
    from bslope.studies.daynight import daynight
    from bslope.studies.mbc import mbc
    from bslope.studies.migration import migration
    from bslope.studies.phases import phases
    from bslope.studies.taper import taper

__all__ = [
    "BslopeError",
    "bmap",
    "bsignificant",
    "clusters",
    "correlate",
    "daynight",
    "estimate",
    "mbc",
    "migration",
    "outlook",
    "phases",
    "plot",
    "read_catalog",
    "replay",
    "sliding",
    "stochastic",
    "taper",
]


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line starts without the statistics.
    if name in __all__:
        is_study = any(study.name == name for study in import_module("bslope.studies").STUDIES)
        return getattr(
            import_module(f"bslope.studies.{name}" if is_study else "bslope.library"), name
        )
    raise AttributeError(f"module 'bslope' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
