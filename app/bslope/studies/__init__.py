"""The studies. Each puts one question to a catalogue, and has one folder.

A folder's `__init__.py` declares the study and words its answer, `models.py` has its options and
result, and `analysis.py` does the work. `--help` loads the first two, so they import the
third only when the study runs.

To add a study, copy the folder `studies/mbc`: `models.py` has the options and the result,
`analysis.py` the work, and `__init__.py` the `Study` and its words. Add it to `STUDIES` here, which
gives it a command and a route. Its `name` must be that of the folder. Its figure, for `--plot` and
a second route, needs a line in `plots/of_studies.py`. To offer it in Python too, give it a function
of that name, and add that to the imports and `__all__` in `bslope/__init__.py`.
"""

from typing import Any

from bslope.studies import (
    bmap,
    bsignificant,
    clusters,
    correlate,
    daynight,
    mbc,
    migration,
    phases,
    taper,
)
from bslope.studies.study import Study

# Each gets a command and a route, listed in this order.
STUDIES: tuple[Study[Any, Any], ...] = (
    taper.STUDY,
    mbc.STUDY,
    daynight.STUDY,
    phases.STUDY,
    bsignificant.STUDY,
    correlate.STUDY,
    clusters.STUDY,
    bmap.STUDY,
    migration.STUDY,
)
