"""A volcano's stored events and series, reduced for charts."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from bslope.analysis import charts
from bslope.analysis.charts import GAP_SHARE, Activity, Axis, EventMap, Heatmap
from bslope.analysis.computed_series import compute_heatmap, sliding_at
from bslope.analysis.curves import Curves, curve
from bslope.analysis.rows import to_sliding_rows
from bslope.catalog.event import Catalog
from bslope.catalog.event_types import canonical_event_type
from bslope.catalog.selection import Selection
from bslope.queries.volcano import VolcanoView, thin
from bslope.stats.kernels.stacks import LONGEST
from bslope.stats.sequence import order_events
from bslope.store.alerts import find_alerts
from bslope.store.events import Span, event_types, load_numbers, pauses_around
from bslope.store.volcanoes import BEGINNING
from bslope.times import from_microseconds, to_microseconds

# Half the longest window, and a margin for the spread of a stack's windows.
_STACK_REACH = LONGEST // 2 + 200


def read_curves(
    view: VolcanoView, start: datetime | None, end: datetime | None, axis: Axis, points: int
) -> Curves:
    if view.as_of:
        method = view.volcano.method
        events, skipped = view.reaching_back(start, end)
        first = int(events.times.searchsorted(to_microseconds(start))) if start else 0
        rows = sliding_at(events, method, thin(np.arange(first, len(events)), points) + 1, skipped)
        earlier = sliding_at(events, method, np.array([first]), skipped)
    else:
        series, positions = view.series("sliding", start, end)
        rows = to_sliding_rows(series.read(thin(positions, points)))
        before = view.series("sliding", end=start, newest=1)[1] if start else positions[:0]
        earlier = to_sliding_rows(series.read(before[-1:]))
    return Curves(
        rows=rows,
        earlier=earlier[0] if earlier else None,
        b_now=curve(rows, "b_now", axis),
        b=curve(rows, "b", axis),
        mc=curve(rows, "mc", axis),
    )


def read_heatmap(
    view: VolcanoView, start: datetime | None, end: datetime | None, axis: Axis = "time"
) -> Heatmap:
    if view.as_of:
        events, skipped = view.reaching_back(start, None)
        return compute_heatmap(events, view.volcano.method, axis, start, end, skipped)
    if view.past:
        end = min(filter(None, [end, _last_whole_stack(view)]))
    period = (to_microseconds(start) if start else None, to_microseconds(end) if end else None)
    series = view.stored("stochastic")
    positions = series.positions_around(*period)
    rows = series.read(positions)
    # Close enough together that one falls in every gap.
    probes = np.linspace(*charts.heatmap_extent(rows, period), round(2 / GAP_SHARE))
    pauses = pauses_around(view.connection, view.state.scope, probes.astype(np.int64))
    return charts.heatmap(rows, lambda at: series.stacks(positions[at]), pauses, axis, period)


def _last_whole_stack(view: VolcanoView) -> datetime:
    """Stacks lie at their centres, so a later one would hold events still to come."""
    span = Span(view.state.scope, end=view.clipped(None), newest=_STACK_REACH)
    times = load_numbers(view.connection, span, located=False).microseconds
    return from_microseconds(times[0]) if len(times) >= _STACK_REACH else BEGINNING


def read_activity(
    view: VolcanoView,
    start: datetime | None,
    end: datetime | None,
    axis: Axis = "time",
    only: Selection | None = None,
) -> Activity:
    """`only` filters the period's events, which keep their numbers."""
    period, scope = Selection(start=start, end=end), view.state.scope
    before = view.count_before(start) if start else 0
    held = event_types(view.connection, Span(scope, start, view.clipped(end), events="all"))
    types = tuple(sorted({canonical_event_type(name) for name in held}))
    if only is None or only.limits_only_time:
        catalog = view.numbers(period, located=False, events="all")
        # Events of one instant get the numbers that they have in the series.
        order, _ = order_events(catalog.microseconds, np.nan_to_num(catalog.magnitude))
        times, magnitudes = catalog.microseconds[order], catalog.magnitude[order]
        ring = _nearby(view, period, located=False) if axis == "time" else None
        activity = charts.activity(
            times, magnitudes, axis, before, beside=ring.microseconds if ring else None
        )
        if ring:
            nearby = charts.activity(ring.microseconds, ring.magnitude, beside=times)
            activity = replace(activity, nearby=nearby)
    else:
        catalog = view.catalog(period, events="all")
        shown = only.model_copy(update={"event_type": only.event_type or types}).mask(
            catalog, unsized=True
        )
        times = catalog.microseconds
        activity = charts.activity(times, catalog.magnitude, axis, before, shown=shown)
    return replace(activity, event_types=types)


def read_map(
    view: VolcanoView, start: datetime | None, end: datetime | None, only: Selection | None = None
) -> EventMap:
    # It brings scikit-learn, which the other charts need not wait for.
    from bslope.studies.clusters.analysis import cluster_labels

    selection = (only or Selection()).model_copy(update={"start": start, "end": end})
    catalog = view.numbers(selection, located=True, events="all")
    if ring := selection.limits_only_time and _nearby(view, selection, located=True):
        catalog = Catalog.joined([catalog, ring])
        catalog = catalog.take(np.argsort(catalog.microseconds, kind="stable"))
    found = charts.event_map(catalog, cluster_labels(catalog))
    return replace(found, n_nearby=len(ring)) if ring else found


def _nearby(view: VolcanoView, period: Selection, located: bool) -> Catalog | None:
    """The events around the selection are drawn only in a period when they raised an alert."""
    has_fired = view.volcano.ring and find_alerts(
        view.connection,
        [view.volcano.id],
        rules=["nearby"],
        start=period.start,
        end=period.end,
        newest=1,
        past=view.past,
    )
    return view.numbers(period, located, events="nearby") if has_fired else None
