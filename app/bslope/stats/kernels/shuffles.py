"""A sparse matrix times many shuffles of one vector, for the b map's test."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bslope.stats.jit import kernel

Singles = NDArray[np.float32]
Integers = NDArray[np.integer]


class Shuffles(NamedTuple):
    """In each turn, event i has the value ring[places[i] + turn]."""

    ring: Singles
    places: Integers
    turns: int


@kernel
def turned_sums(edges: Integers, events: Integers, weights: Singles, shuffles: Shuffles) -> Singles:
    """Indexed [row, turn]. The first three are a CSR matrix.

    The ring stays in the processor's cache, as a matrix of all its turns would not.
    """
    ring, places, turns = shuffles
    sums = np.zeros((len(edges) - 1, turns), np.float32)
    for row in range(len(sums)):
        own, k, stop = sums[row], edges[row], edges[row + 1]
        # Four events at once, in the same order, spare most loads and stores of the sums.
        while k + 4 <= stop:
            # Unsigned, or each index would be checked for counting from the end.
            a, b = np.uint64(places[events[k]]), np.uint64(places[events[k + 1]])
            c, d = np.uint64(places[events[k + 2]]), np.uint64(places[events[k + 3]])
            wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for turn in range(turns):
                i = np.uint64(turn)
                two = own[i] + wa * ring[a + i] + wb * ring[b + i]
                own[i] = two + wc * ring[c + i] + wd * ring[d + i]
            k += 4
        for rest in range(k, stop):
            for turn in range(turns):
                own[turn] += weights[rest] * ring[places[events[rest]] + turn]
    return sums
