"""The estimators of b as the papers write them, and the one table that lists them.

Each takes the binned magnitudes at or above Mc in order of time, with Mc (the centre of the
lowest bin) and the bin width dM. All three are in magnitude units.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bslope.stats.kernels import codes

Magnitudes = NDArray[np.float64]

LN_10 = math.log(10)
# Without a floor, a few events in the top bin give a b near 9 with no error.
FEWEST_ABOVE = 25
# b-positive counts a rise from one magnitude to the next only from this size.
SMALLEST_RISE = 0.2
# Ogata and Katsura's fit gives no b beyond these. A sigma of fewer bins is a cut, not a roll-off,
# and with a larger beta sigma hardly an event lies above the roll-off.
NARROWEST_ROLL_OFF, STEEPEST_FALL = 0.5, 3.0


class BValue(NamedTuple):
    b: float  # NaN where the events give none
    sigma: float  # the standard error, if Mc is known
    n_used: int  # what b rests on: events, or differences between them


def at_or_above(magnitudes: Magnitudes, cutoff: float, bin_width: float) -> Magnitudes:
    """Compares with the floor of the cut-off's bin, which no rounding error can cross."""
    return magnitudes[magnitudes > cutoff - bin_width / 2]


def can_give_b(magnitudes: Magnitudes, bin_width: float) -> bool:
    """Enough events, and not all in one bin."""
    return len(magnitudes) >= FEWEST_ABOVE and bool(np.ptp(magnitudes) > bin_width / 2)


def shi_bolt_error(magnitudes: Magnitudes, b: float) -> float:
    """ln 10 b^2 sqrt(sum((M - mean)^2) / (N (N - 1))).

    Shi & Bolt (1982), Bull. Seismol. Soc. Am. 72, 1677-1687.
    """
    n = len(magnitudes)
    return LN_10 * b**2 * math.sqrt(np.sum((magnitudes - magnitudes.mean()) ** 2) / (n * (n - 1)))


def tinti_mulargia(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """Maximum likelihood for binned magnitudes.

    Tinti & Mulargia (1987), Bull. Seismol. Soc. Am. 77, 2125-2134.
    """
    b = float(tinti_mulargia_b(magnitudes.mean() - mc, bin_width))
    return BValue(b, shi_bolt_error(magnitudes, b), len(magnitudes))


def tinti_mulargia_b(mean_above_mc: ArrayLike, bin_width: float) -> NDArray[np.float64]:
    """b = ln(1 + dM / (mean - Mc)) / (dM ln 10), for one mean or many."""
    return np.asarray(np.log1p(np.divide(bin_width, mean_above_mc)) / (bin_width * LN_10))


def aki_utsu(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """Maximum likelihood for continuous magnitudes: b = log10(e) / (mean - (Mc - dM / 2)).

    Aki (1965), Bull. Earthq. Res. Inst. 43, 237-239; Utsu (1965), Geophys. Bull. Hokkaido Univ.
    13, 99-103.
    """
    b = math.log10(math.e) / (float(magnitudes.mean()) - (mc - bin_width / 2))
    return BValue(b, shi_bolt_error(magnitudes, b), len(magnitudes))


def cumulative_counts(magnitudes: Magnitudes, mc: float, bin_width: float) -> NDArray[np.int64]:
    """N(>= M) for M = Mc, Mc + dM, and so on up to the largest magnitude."""
    counts = np.bincount(np.rint((magnitudes - mc) / bin_width).astype(np.int64))
    return counts[::-1].cumsum()[::-1]


def least_squares(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """The straight line through log10 N(>= M) = a - b M.

    Gutenberg & Richter (1944), Bull. Seismol. Soc. Am. 34, 185-188. The error is ours: cumulative
    counts share their events, so the regression's own is several times too small. The slope is
    a weighted mean of the steps ln N(k) - ln N(k + 1), though, and those are independent.
    """
    counts = cumulative_counts(magnitudes, mc, bin_width)
    points = len(counts)
    b = -float(np.polyfit(mc + bin_width * np.arange(points), np.log10(counts), 1)[0])
    steps = np.arange(1, points)
    weights = 6 * steps * (points - steps) / (points * (points**2 - 1))
    variance = np.sum(weights**2 * (10 ** (b * bin_width) - 1) / counts[:-1])
    return BValue(b, math.sqrt(variance) / (bin_width * LN_10), len(magnitudes))


def max_entropy(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """Solves 1 / beta - L / (exp(beta L) - 1) = mean - (Mc - dM / 2), where beta = b ln 10.

    That is the law cut off at the largest magnitude, with range L = Mmax - Mc + dM. Berrill &
    Davis (1980), Bull. Seismol. Soc. Am. 70, 1823-1831; equation 3.10 of Centamore, Patanè & Tuvè
    (1999). The variance of beta is the inverse of N times the variance of that law.
    """
    import scipy

    mean, span = magnitudes.mean() - (mc - bin_width / 2), magnitudes.max() - mc + bin_width
    if mean > span / 2 - 1e-6:  # no fall with magnitude
        return BValue(math.nan, math.nan, len(magnitudes))

    def mean_of_law(beta: float) -> float:
        return float(1 / beta - 1 / scipy.special.exprel(beta * span) / beta)

    bounds = 6 * (span / 2 - mean) / span**2, 2 / mean
    beta = scipy.optimize.brentq(lambda beta: mean_of_law(beta) - mean, *bounds)
    variance = 1 / beta**2 - span**2 * math.exp(-beta * span) / math.expm1(-beta * span) ** 2
    return BValue(
        beta / LN_10, 1 / (LN_10 * math.sqrt(len(magnitudes) * variance)), len(magnitudes)
    )


def smallest_rise_in_bins(bin_width: float) -> int:
    return math.ceil(SMALLEST_RISE / bin_width - 1e-9)


def b_positive(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """Tinti-Mulargia on the rises from each magnitude to the next, with the least rise for Mc.

    van der Elst (2021), J. Geophys. Res. Solid Earth 126, doi:10.1029/2020JB021027.
    """
    least = smallest_rise_in_bins(bin_width) * bin_width
    rises = at_or_above(np.diff(magnitudes), least, bin_width)
    if not can_give_b(rises, bin_width):
        return BValue(math.nan, math.nan, len(rises))
    return tinti_mulargia(rises, least, bin_width)


def first_larger(magnitudes: Magnitudes, bin_width: float) -> NDArray[np.int64]:
    """Where the first later event that is larger by the least rise is; past the end if nowhere."""
    least = smallest_rise_in_bins(bin_width) * bin_width
    partners = np.empty(len(magnitudes), np.int64)
    for magnitude in np.unique(magnitudes):
        larger = np.flatnonzero(magnitudes > magnitude + least - bin_width / 2)
        waiting = np.flatnonzero(magnitudes == magnitude)
        partners[waiting] = np.append(larger, len(magnitudes))[larger.searchsorted(waiting)]
    return partners


def b_more_positive(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """As b-positive, on the rise from each event to the first later one that is large enough.

    Lippiello & Petrillo (2024), J. Geophys. Res. Solid Earth 129, e2023JB027849. The error is
    ours: one event can end many pairs, so their departures from the mean are summed for each
    later event before they are squared in Shi and Bolt's formula.
    """
    least = smallest_rise_in_bins(bin_width) * bin_width
    partners = first_larger(magnitudes, bin_width)
    paired = partners < len(magnitudes)
    rises = magnitudes[partners[paired]] - magnitudes[paired]
    if not can_give_b(rises, bin_width):
        return BValue(math.nan, math.nan, len(rises))
    b = tinti_mulargia(rises, least, bin_width).b
    departures = np.bincount(partners[paired], rises - rises.mean())
    return BValue(b, LN_10 * b**2 * math.sqrt(np.sum(departures**2)) / len(rises), len(rises))


def ogata_katsura(magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
    """Maximum likelihood on all events, of which a share Phi((M - mu) / sigma) is detected.

    The density is beta exp(-beta (M - mu) - beta^2 sigma^2 / 2) Phi((M - mu) / sigma), where
    beta = b ln 10. Ogata & Katsura (1993), Geophys. J. Int. 113, 727-738. The error comes from
    the curvature of ln L in all three.
    """
    import scipy

    values, counts = np.unique(magnitudes, return_counts=True)

    def cost(point: NDArray[np.float64]) -> float:
        beta, mu, sigma = point
        law = np.log(beta) - beta * (values - mu) - (beta * sigma) ** 2 / 2
        return -float(counts @ (law + scipy.special.log_ndtr((values - mu) / sigma)))

    mean, spread = magnitudes.mean(), magnitudes.std()
    start = np.array([1.25 / spread, mean - 0.35 * spread, 0.6 * spread])
    bounds = (1e-3, None), (None, None), (1e-3, None)
    best = scipy.optimize.minimize(cost, start, method="Nelder-Mead", bounds=bounds, tol=1e-7)
    beta, _, sigma = best.x
    if sigma < NARROWEST_ROLL_OFF * bin_width or beta * sigma > STEEPEST_FALL:
        return BValue(math.nan, math.nan, len(magnitudes))
    variance = np.linalg.inv(_curvature(cost, best.x))[0, 0]
    return BValue(beta / LN_10, math.sqrt(variance) / LN_10, len(magnitudes))


def _curvature(
    f: Callable[[NDArray[np.float64]], float], x: NDArray[np.float64], step: float = 1e-4
) -> NDArray[np.float64]:
    steps = step * np.eye(len(x))
    rows = [
        [f(x + i + j) - f(x + i - j) - f(x - i + j) + f(x - i - j) for j in steps] for i in steps
    ]
    return np.divide(rows, (2 * step) ** 2)


@dataclass(frozen=True)
class BEstimator:
    label: str  # as it stands in a sentence
    formula: Callable[[Magnitudes, float, float], BValue]
    kernel: int | None = None  # without one, the formula runs on every window and replicate
    principle: str = ""  # follows the label where there is room
    needs_mc: bool = True  # if not, it takes every event, unless `mc` is a magnitude
    needs_roll_off: bool = False  # if so, it takes every event even then
    held_to_complete: bool = False  # it is weak where the events above Mc give another b

    @property
    def full_label(self) -> str:
        return f"{self.label} {self.principle}".strip()

    def estimate(self, magnitudes: Magnitudes, mc: float, bin_width: float) -> BValue:
        """The formula on those of any binned magnitudes that reach Mc."""
        complete = at_or_above(magnitudes, mc, bin_width)
        if not can_give_b(complete, bin_width):
            return BValue(math.nan, math.nan, len(complete))
        return self.formula(complete, mc, bin_width)


# By the name that the `estimator` setting takes.
ESTIMATORS = {
    "tinti-mulargia": BEstimator(
        "Tinti-Mulargia", tinti_mulargia, codes.TINTI_MULARGIA, "maximum likelihood"
    ),
    "aki-utsu": BEstimator("Aki-Utsu", aki_utsu, codes.AKI_UTSU, "maximum likelihood"),
    "least-squares": BEstimator("least squares", least_squares, codes.LEAST_SQUARES),
    "max-entropy": BEstimator("maximum entropy", max_entropy, codes.MAX_ENTROPY),
    "b-positive": BEstimator("b-positive", b_positive, codes.B_POSITIVE, needs_mc=False),
    "b-more-positive": BEstimator(
        "b-more-positive",
        b_more_positive,
        codes.B_MORE_POSITIVE,
        needs_mc=False,
        held_to_complete=True,
    ),
    "ogata-katsura": BEstimator(
        "Ogata-Katsura",
        ogata_katsura,
        codes.OGATA_KATSURA,
        needs_mc=False,
        needs_roll_off=True,
        held_to_complete=True,
    ),
}
