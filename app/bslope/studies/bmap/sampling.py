"""Which events each node takes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from bslope.errors import InputError
from bslope.stats.quality import FEWEST_COMPLETE
from bslope.studies.bmap.grid import Floats, Grid
from bslope.studies.bmap.models import BMapOptions

_MOST_BY_DEFAULT = 500
_FEWEST_IN_CORE = 5
_MOST_MEMBERS = 8_000_000
# How far the middle of a node's events may lie from it, in radii. At a straight edge it is 0.34.
_MOST_OFF_CENTRE = 0.55


@dataclass(frozen=True)
class Samples:
    """A node takes all the complete events within its radius, which is the same in each period."""

    node_events: int
    max_radius_km: float
    radii: Floats
    counts: list[NDArray[np.int64]]  # for each period
    filled: NDArray[np.bool_]
    weights: list[csr_array]  # for each period, indexed [filled node, event]; a row sums to 1

    @cached_property
    def sizes(self) -> list[Floats]:
        """For each period and filled node: how many events of equal weight would tell as much."""
        return [1 / weights.power(2).sum(axis=1) for weights in self.weights]


def sample(grid: Grid, periods: Sequence[Floats], options: BMapOptions) -> Samples:
    """`periods` has the points of each period's complete events."""
    trees = [KDTree(points) for points in periods]
    # A larger catalogue buys both finer detail and narrower intervals.
    usual = round(6 * math.sqrt(min(map(len, periods))), -1)
    wanted = options.node_events or int(np.clip(usual, FEWEST_COMPLETE, _MOST_BY_DEFAULT))
    furthest = options.max_radius_km or _usual_reach(grid, trees)
    radii = _reach(trees, grid.nodes, wanted, furthest).clip(grid.spacing_km).clip(max=furthest)
    counts = [tree.query_ball_point(grid.nodes, radii, return_length=True) for tree in trees]
    filled = np.min(counts, axis=0) >= FEWEST_COMPLETE
    # A node between two clusters would only mix theirs.
    core = np.maximum(radii / 2, grid.spacing_km / math.sqrt(2))
    filled &= _reach(trees, grid.nodes, _FEWEST_IN_CORE) <= core
    if np.sum(counts, axis=0)[filled].sum() > _MOST_MEMBERS:
        raise InputError("That is too much work: widen spacing_km, or lower node_events.")
    weights = [_weights(tree, grid.nodes[filled], radii[filled]) for tree in trees]
    # A node beside a cluster would only repeat the cluster's b.
    off_centre = [
        np.linalg.norm(taken @ points - grid.nodes[filled], axis=1)
        for taken, points in zip(weights, periods, strict=True)
    ]
    allowed = np.maximum(_MOST_OFF_CENTRE * radii[filled], grid.spacing_km / math.sqrt(2))
    central = np.max(off_centre, axis=0) <= allowed
    filled[filled] = central
    return Samples(wanted, furthest, radii, counts, filled, [taken[central] for taken in weights])


def _reach(trees: Sequence[KDTree], points: Floats, count: int, limit: float = np.inf) -> Floats:
    """The radius that holds so many events of every period; infinite past the limit."""
    bound = limit * (1 + 1e-6)
    distances = np.hstack([t.query(points, [count], distance_upper_bound=bound)[0] for t in trees])
    return np.asarray(distances.max(axis=1) * (1 + 1e-9))


def _usual_reach(grid: Grid, trees: Sequence[KDTree]) -> float:
    """A twelfth of the grid, or more where most events have too few neighbours within that."""
    some = np.concatenate([tree.data[:: tree.n // 200 + 1] for tree in trees])
    needed = float(np.median(_reach(trees, some, FEWEST_COMPLETE))) if len(some) else 0
    return float(f"{np.clip(1.5 * needed, grid.span_km / 12, grid.span_km / 4):.2g}")


def _weights(tree: KDTree, nodes: Floats, radii: Floats) -> csr_array:
    """They fall as 1 - (distance / radius)², which places a body better than a sharp rim does."""
    rows = tree.query_ball_point(nodes, radii, return_sorted=False)
    counts = np.array([len(row) for row in rows], np.int64)
    events = np.fromiter(chain.from_iterable(rows), np.int64, counts.sum())
    squares = np.zeros(len(events))
    for axis in range(tree.m):
        squares += (tree.data[:, axis][events] - nodes[:, axis].repeat(counts)) ** 2
    weights = (1 - squares / radii.repeat(counts) ** 2).clip(1e-6)
    edges = np.concatenate([[0], counts.cumsum()])
    weights /= np.add.reduceat(weights, edges[:-1]).repeat(counts)
    return csr_array((weights.astype(np.float32), events, edges), (len(nodes), tree.n))
