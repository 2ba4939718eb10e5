"""The b map, against SeismoStats at the same nodes."""

import time
from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

import bslope
from benchmarks.speed.kernels import seismostats_seconds
from benchmarks.speed.measuring import Row, at_most, seconds
from testkit.volumes import PLANE, field, volume

EVENTS, SPACING_KM, EVERY = 50_000, 0.44, 10


def run() -> Iterator[Row]:
    """In processor time, which counts every thread and is not stretched by other programs."""
    rng = np.random.default_rng(0)
    places = field(rng, EVENTS)
    catalog = volume(rng, places, network="slope")
    nodes = bslope.bmap(catalog, spacing_km=SPACING_KM).nodes
    ours = seconds(lambda: bslope.bmap(catalog, spacing_km=SPACING_KM), 3, time.process_time)

    tree = KDTree(PLANE.to_km(catalog.latitude, catalog.longitude))
    filled = [node for node in nodes if node.b is not None]
    samples = [
        catalog.magnitude[
            tree.query_ball_point(PLANE.to_km(n.latitude, n.longitude)[0], n.radius_km)
        ]
        for n in filled[::EVERY]
    ]
    peer = seismostats_seconds(samples, time.process_time) * len(filled)
    work = (
        f"A b map of {len(nodes):,} nodes ({len(filled):,} filled) on {EVENTS:,} events, with "
        "intervals and `differs`"
    )
    measured = (
        f"{ours:.2f} s of processor time; SeismoStats {peer:.0f} s for Mc and b alone, scaled up "
        "from a tenth of the nodes"
    )
    yield at_most(work, measured, ours / peer, 0.06)
