"""R(b, N): how many times the Shi-Bolt error the real error is, once Mc has to be found.

Roberts, Bell & Main (2015) give it only as a colour plot (figure 11c), so it is simulated here.
`python -m bslope.stats.error_factor` writes the table again.

The simulated catalogues have the `broad` roll-off.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bslope.stats.fitting import fit
from bslope.stats.method import Method
from bslope.stats.sequence import make_sequence, whole

_TABLE = Path(__file__).with_suffix(".json")
_B_VALUES = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_COMPLETE_COUNTS = (50, 100, 200, 500, 1000)


@cache
def _table() -> dict[str, list[float]]:
    return dict(json.loads(_TABLE.read_text()))


def error_factor(b: NDArray[np.float64], n_complete: NDArray[np.int64]) -> NDArray[np.float64]:
    """Linear in b and in log N between the table's entries, and level beyond its edges."""
    table = _table()
    log_counts, factor = np.log(n_complete), np.zeros(len(b))
    for only_this_row, row in zip(np.eye(len(table["b"])), table["r"], strict=True):
        along_row = np.interp(log_counts, np.log(table["n"]), np.asarray(row))
        factor += np.interp(b, table["b"], only_this_row) * along_row
    return factor


def simulate_factor(b: float, n_complete: int, trials: int = 1000) -> float:
    """The spread of the workflow's b on broad catalogues, over its mean Shi-Bolt error."""
    from bslope.stats.simulate import Stage, simulate

    stage = Stage(n_complete, b, shape="broad", count_complete=True)
    fits = []
    for trial in range(trials):
        events = make_sequence(*simulate([stage], seed=(round(10 * b), n_complete, trial)))
        fits.append(fit(events, *whole(events), Method())[0])
    results = np.array(fits)
    return float(np.nanstd(results["b"]) / np.nanmean(results["sigma"]))


if __name__ == "__main__":
    rows = [[round(simulate_factor(b, n), 2) for n in _COMPLETE_COUNTS] for b in _B_VALUES]
    _TABLE.write_text(json.dumps({"b": _B_VALUES, "n": _COMPLETE_COUNTS, "r": rows}) + "\n")
