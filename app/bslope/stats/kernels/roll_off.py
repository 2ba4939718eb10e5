"""Ogata and Katsura's fit to all events: the fast equal of `estimators.ogata_katsura`.

With x a bin less the mean bin, write (x - mu) / sigma as a x + c, and beta sigma as g. The best g
depends on c alone, which leaves ln L / N = ln a + ln g - g c - g^2 / 2 + mean(ln Phi(a x + c)) for
Newton's method in a and c.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bslope.stats.estimators import NARROWEST_ROLL_OFF, STEEPEST_FALL
from bslope.stats.jit import inlined, routine
from bslope.stats.kernels.completeness import Bins
from bslope.stats.kernels.lanes import anywhere, lanes, where
from bslope.stats.kernels.tails import Table, Tails

# In standard deviations from mu. Below the first, phi and Phi would both underflow.
_NONE_DETECTED, _ALL_DETECTED = -30.0, 7.0
_NODES = 64  # to a standard deviation
_HAZARDS = np.array(
    [
        math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
        for z in np.arange(_NONE_DETECTED, _ALL_DETECTED + 1 / _NODES, 1 / _NODES).tolist()
    ]
)
_MOST_STEPS = 60


class _Sums(NamedTuple):
    """Over each lane's events: the gradient, and the information with g held fixed."""

    up_a: Table
    up_c: Table
    aa: Table
    ac: Table
    cc: Table


@inlined
def _clip(value: Any, low: Any, high: Any) -> Any:
    return where(value < high, where(value > low, value, low), high)


@inlined
def _hazard(z: Any) -> Any:
    """phi(z) / Phi(z), good to 1e-10, by Taylor's series from the nearest node.

    The C library's exp and erfc would stop vectorisation.
    """
    node = np.int32((_clip(z, _NONE_DETECTED, _ALL_DETECTED) - _NONE_DETECTED) * _NODES + 0.5)
    at, h = node * (1 / _NODES) + _NONE_DETECTED, _HAZARDS[np.uint32(node)]
    first = -h * (at + h)
    second = -first * (at + 2 * h) - h
    third = -second * (at + 2 * h) - 2 * first * (1 + first)
    d, inverse = z - at, 1 / z
    near = h + d * (first + d * (0.5 * second + d * (1 / 6) * third))
    return where(z < _NONE_DETECTED, 2 * inverse * inverse * inverse - inverse - z, near)


@routine
def _filled_bins(count: Table) -> Bins:
    """Those that hold an event in any lane."""
    bins, filled = np.empty(len(count), np.int64), 0
    for k in range(len(count) - 1):
        bins[filled], is_filled = k, False
        for lane in lanes(count):
            is_filled |= anywhere(count[k, lane] > count[k + 1, lane])
        filled += is_filled
    return bins[:filled]


@routine
def _add_bins(count: Table, bins: Bins, means: Table, a: Table, c: Table, going: Table) -> _Sums:
    """Stops at the bin from which every lane that is going detects all, or has no more."""
    width = len(a)
    up_a, up_c = np.zeros(width), np.zeros(width)
    aa, ac, cc = np.zeros(width), np.zeros(width), np.zeros(width)
    for k in bins:
        more = False
        for lane in lanes(a):
            x = k - means[lane]
            z = a[lane] * x + c[lane]
            matters = (z <= _ALL_DETECTED) & (count[k, lane] > 0) & (going[lane] > 0)
            more |= anywhere(matters)
            hazard = _hazard(z)
            pull = where(matters, (count[k, lane] - count[k + 1, lane]) * hazard, 0.0)
            bend = pull * (z + hazard)
            up_a[lane] += pull * x
            up_c[lane] += pull
            aa[lane] += bend * x * x
            ac[lane] += bend * x
            cc[lane] += bend
        if not more:
            break
    return _Sums(up_a, up_c, aa, ac, cc)


@routine
def ogata_katsura(tails: Tails, betas: Table, variances: Table) -> None:
    """Refits each lane that has a slope. NaN where there is no roll-off, or nothing else."""
    count, bins, width = tails.count, _filled_bins(tails.count), len(betas)
    means, all_a, all_c, going = np.empty(width), np.empty(width), np.empty(width), np.empty(width)
    for lane in lanes(betas):
        means[lane] = tails.excess[0, lane] / count[0, lane]
        spread = np.sqrt(tails.squares[0, lane] / count[0, lane] - means[lane] * means[lane])
        all_a[lane], all_c[lane], going[lane] = 1 / (0.6 * spread), 0.6, betas[lane] > 0
        betas[lane] = variances[lane] = np.nan
    for _ in range(_MOST_STEPS):
        sums, any_going = _add_bins(count, bins, means, all_a, all_c, going), False
        for lane in lanes(betas):
            a, c, share = all_a[lane], all_c[lane], 1 / count[0, lane]
            root = np.sqrt(c * c + 4)
            g = (root - c) / 2
            up_a, up_c = 1 / a + share * sums.up_a[lane], share * sums.up_c[lane] - g
            aa, ac = 1 / (a * a) + share * sums.aa[lane], share * sums.ac[lane]
            curvature = share * sums.cc[lane] - ac * ac / aa - g / root
            # Where ln L is not concave, this still goes uphill.
            step_c = (up_c - up_a * ac / aa) / _clip(abs(curvature), 1e-9, np.inf)
            step_c = _clip(step_c, -0.5, 0.5 + abs(c) / 2)
            step_a = _clip((up_a - ac * step_c) / aa, -a / 2, a)
            a, c = a + step_a, c + step_c
            alive = (going[lane] > 0) & (a <= 2 / NARROWEST_ROLL_OFF) & (g <= 2 * STEEPEST_FALL)
            arrived = abs(step_c) + abs(step_a) / a < 1e-5
            g = (np.sqrt(c * c + 4) - c) / 2
            plausible = (curvature > 0) & (a <= 1 / NARROWEST_ROLL_OFF) & (g <= STEEPEST_FALL)
            found, gg = alive & arrived & plausible, 1 + 1 / (g * g)
            tilt = a / gg + g * ac / aa
            variance = (a * a / gg + g * g / aa + tilt * tilt / curvature) * share
            betas[lane] = where(found, g * a, betas[lane])
            variances[lane] = where(found, variance, variances[lane])
            all_a[lane], all_c[lane], going[lane] = a, c, alive & ~arrived
            any_going |= anywhere(alive & ~arrived)
        if not any_going:
            return
