"""What a chart needs of the series, computed from the events where no store holds them."""

from datetime import datetime

import numpy as np

from bslope.analysis import charts
from bslope.analysis.charts import GAP_SHARE, Activity, Axis, Heatmap
from bslope.analysis.rows import to_sliding_rows
from bslope.results import SlidingRow
from bslope.stats.kernels.stacks import STACK
from bslope.stats.method import SeriesMethod
from bslope.stats.sequence import EventSequence, Indices
from bslope.stats.sliding import first_stop, fixed_size, sliding_rows
from bslope.stats.stochastic import stack_rows, stochastic_windows
from bslope.times import to_microseconds


def drawn_events(activity: Activity) -> Indices:
    """The events at which sliding b is drawn: a sample that resolves both swarms and lulls."""
    return np.array([e.event for e in activity.events if e.magnitude is not None], np.int64)


def compute_sliding(
    events: EventSequence, method: SeriesMethod, activity: Activity
) -> list[SlidingRow]:
    return sliding_at(events, method, drawn_events(activity))


def sliding_at(
    events: EventSequence, method: SeriesMethod, stops: Indices, skipped: int = 0
) -> list[SlidingRow]:
    """At the events of these numbers, from 1. The rows' numbers count `skipped` older ones too."""
    size = fixed_size(events, method)
    rows = sliding_rows(events, stops[stops >= first_stop(size)], size, method)
    rows["event"] += skipped
    return to_sliding_rows(rows)


def compute_heatmap(
    events: EventSequence,
    method: SeriesMethod,
    axis: Axis = "time",
    start: datetime | None = None,
    end: datetime | None = None,
    skipped: int = 0,
) -> Heatmap:
    windows = stochastic_windows(events, method)
    windows["event"] += skipped
    rows = stack_rows(windows)
    period = (to_microseconds(start) if start else None, to_microseconds(end) if end else None)
    first, last = charts.heatmap_extent(rows, period)
    long = np.flatnonzero(np.diff(events.times) > GAP_SHARE * (last - first))
    silences = np.column_stack([events.times[long], events.times[long + 1]])
    silences = silences[(silences[:, 1] > first) & (silences[:, 0] <= last)]
    return charts.heatmap(
        rows, lambda at: [windows[i : i + STACK] for i in at], silences, axis, period
    )
