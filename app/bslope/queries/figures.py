"""The figures of a stored volcano."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from bslope.alerts.alert import Alert
from bslope.alerts.standing import Standing
from bslope.analysis.charts import Axis, EventMap
from bslope.analysis.computed_series import drawn_events, sliding_at
from bslope.analysis.periods import estimate_period, frequency_magnitude
from bslope.analysis.rows import to_sliding_rows
from bslope.catalog.selection import Selection
from bslope.errors import TooFewEvents
from bslope.plots import figures
from bslope.plots.captions import Caption, caption_of, minute
from bslope.plots.formats import Colouring
from bslope.plots.sheet import Sheet
from bslope.plots.timeline import Timeline
from bslope.queries.charts import read_activity, read_heatmap, read_map
from bslope.queries.volcano import VolcanoView
from bslope.results import PdfMethod, SlidingRow
from bslope.stats.sequence import EventSequence
from bslope.stats.sliding import fixed_size, reach, window_starts
from bslope.store.alerts import find_alerts
from bslope.store.events import Span
from bslope.store.notes import find_notes
from bslope.times import MICROSECOND, utc_now

_JUST_ENDED = timedelta(minutes=5)
_PENDING = "The series lags behind the events, and is being brought up to date."


@dataclass(frozen=True)
class StoredFigures:
    view: VolcanoView
    start: datetime | None = None
    end: datetime | None = None
    at: datetime | None = None
    axis: Axis = "time"
    only: Selection = field(default_factory=Selection)  # for the figures of events, not of b

    @cached_property
    def caption(self) -> Caption:
        caption, past = caption_of(self.view.volcano).limited_to(self.only), self.view.past
        return caption.remarking(f"As it stood at {minute(past.time)} UTC.") if past else caption

    @cached_property
    def alerts(self) -> list[Alert]:
        connection, ids = self.view.connection, [self.view.volcano.id]
        return find_alerts(
            connection, ids, start=self.start, end=self.end, shared=True, past=self.view.past
        )

    @cached_property
    def timeline(self) -> Timeline:
        view, start, end = self.view, self.start, self.end
        notes = find_notes(view.connection, [view.volcano.id], start, end)
        activity = read_activity(view, start, end, self.axis, self.only)
        return Timeline(activity, self.alerts, start, end, self.at, notes)

    @cached_property
    def standing(self) -> Standing | None:
        """The status says nothing on a period that was over by its time."""
        now = self.view.past.time if self.view.past else utc_now()
        if self.end and self.end <= now - _JUST_ENDED:
            return None
        status = self.view.status()
        return Standing(status.assessment, status.b_baseline, status.disagreement)

    def stochastic(self) -> Sheet:
        heatmap = read_heatmap(self.view, self.start, self.end, self.axis)
        return figures.stochastic_figure(self._series_caption(), self.timeline, heatmap)

    def sliding(self) -> Sheet:
        rows = self.sliding_rows()
        return figures.sliding_figure(self._series_caption(), self.timeline, rows, self.standing)

    def activity(self) -> Sheet:
        return figures.activity_figure(self.caption, self.timeline)

    def fmd(self) -> Sheet:
        """Of the sliding window at `at`, or else of the period."""
        events = self._window_at(self.at) if self.at else self.period_events()
        method = self.view.volcano.method
        bins, estimate = frequency_magnitude(events, method), estimate_period(events, method)
        return figures.fmd_figure(self.caption, bins, estimate)

    def pdf(self, method: PdfMethod) -> Sheet:
        """At `at`, or else the period's last."""
        try:
            pdf = self.view.pdf(method, self.at or (self.end and self.end - MICROSECOND))
        except TooFewEvents:
            pdf = None
        return figures.pdf_figure(self.caption, pdf)

    @cached_property
    def located(self) -> EventMap:
        return read_map(self.view, self.start, self.end, self.only)

    def map(self, colour: Colouring) -> Sheet:
        outlined = self.view.volcano.outlined
        return figures.map_figure(
            self.caption, self.located, self.start, self.end, outlined, colour
        )

    def depths(self) -> Sheet:
        return figures.depths_figure(self.caption, self.timeline, self.located)

    def period_events(self) -> EventSequence:
        period = self.only.model_copy(update={"start": self.start, "end": self.end})
        return self.view.sequence(period, self.view.volcano.method)

    def sliding_rows(self) -> list[SlidingRow]:
        if self.view.as_of:
            events, skipped = self.view.reaching_back(self.start, self.end)
            stops = drawn_events(self.timeline.activity) - skipped
            return sliding_at(events, self.view.volcano.method, stops, skipped)
        series, positions = self.view.series("sliding", self.start, self.end)
        if not len(positions):
            return []
        # There is a row for every event, so one row gives the place of all.
        offset = series.read(positions[-1:])["event"][0] - positions[-1]
        wanted = np.append(drawn_events(self.timeline.activity) - offset, positions[-1])
        return to_sliding_rows(series.read(np.intersect1d(wanted, positions)))

    def load(self, end: datetime | None = None, newest: int | None = None) -> EventSequence:
        return self.view.load(Span(self.view.state.scope, end=end, newest=newest))

    def _window_at(self, at: datetime) -> EventSequence:
        method = self.view.volcano.method
        size = fixed_size(self.load(newest=None if method.window == "mbc" else 0), method)
        events = self.load(at + MICROSECOND, reach(size))
        if not len(events):
            return events
        start = window_starts(events, np.array([len(events)]), size, method)[0]
        return events.take(slice(start, None))

    def _series_caption(self) -> Caption:
        return self.caption.remarking(_PENDING) if self.view.state.series_pending else self.caption
