"""Questions about one volcano, answered from one snapshot of the store."""

from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
from sqlalchemy import Connection

from bslope.alerts.rules.event_log import EventLog
from bslope.alerts.rules.recent_pdf import FIRST_PDF, PDF_REACH, newest_pdf
from bslope.analysis.options import require_whole_circle
from bslope.analysis.periods import to_sequence
from bslope.analysis.rows import to_pdf
from bslope.catalog.event import Catalog
from bslope.catalog.merging import Report
from bslope.catalog.selection import Selection
from bslope.config.volcanoes import Volcano
from bslope.errors import InputError, TooFewEvents
from bslope.queries.rewinding import cut_at, status_at
from bslope.queries.status import Status, gather_statuses
from bslope.results import Pdf, PdfMethod
from bslope.stats.local_completeness import LEVEL_REACH
from bslope.stats.magnitude_grid import GRID_EVENTS
from bslope.stats.method import Method
from bslope.stats.sequence import EventSequence, Indices
from bslope.stats.sliding import bootstrap_density, current_windows, fixed_size, reach, row_reach
from bslope.stats.stochastic import NEWEST_REACH, newest_windows, stack_density, stack_rows
from bslope.store.alerts import Past
from bslope.store.checkpoints import count_before
from bslope.store.events import (
    Events,
    Span,
    count_events,
    load_catalog,
    load_numbers,
    load_sequence,
    other_reports,
)
from bslope.store.series import Kind, StoredSeries
from bslope.store.volcanoes import VolcanoState, read_state, read_states
from bslope.times import MICROSECOND, from_microseconds, to_microseconds, utc_now

MOST_EVENTS = 2_000_000


def thin(positions: Indices, points: int) -> Indices:
    """At most this many, evenly spaced, and always the newest."""
    if len(positions) <= points:
        return positions
    return positions[np.linspace(len(positions) - 1, 0, points).round().astype(np.int64)[::-1]]


@dataclass(frozen=True)
class VolcanoView:
    """Use within a snapshot. A selection here narrows the volcano's own; it cannot widen it."""

    connection: Connection
    volcano: Volcano
    past: Past | None = None  # nothing later is in sight
    min_magnitude: float | None = None
    updated_after: datetime | None = None
    attributed: bool = False  # catalogues then name each event's source and review status

    def at(self, past: Past | None) -> Self:
        return replace(self, past=past) if past else self

    @property
    def as_of(self) -> datetime | None:
        """The stored series are of today's catalogue, so with this they are computed afresh."""
        return self.past.as_of if self.past else None

    def clipped(self, end: datetime | None) -> datetime | None:
        return min(filter(None, [end, self.past and cut_at(self.past).end]), default=None)

    @cached_property
    def state(self) -> VolcanoState:
        return read_state(self.connection, self.volcano.id)

    def status(self) -> Status:
        if self.past:
            return status_at(self.connection, self.volcano, self.past)
        states = read_states(self.connection, [each.id for each in self.volcano.with_zones])
        return gather_statuses(self.connection, [self.volcano], states, utc_now())[0]

    def count_before(self, end: datetime | None) -> int:
        if self.as_of:
            return count_events(self.connection, Span(self.state.scope, None, end, self.as_of))
        return count_before(self.connection, self.state, end)

    def catalog(
        self,
        selection: Selection,
        as_of: datetime | None = None,
        with_ids: bool = False,
        newest: int | None = None,
        events: Events = "sized",
    ) -> Catalog:
        """With `newest`, at least that many of the newest where there are, but perhaps not all."""
        for asked in (newest, 30 * newest, None) if newest else (None,):
            span = self._span(selection, as_of, asked, events)
            catalog = load_catalog(self.connection, span, with_ids)
            if selection.limits_only_time:
                return catalog
            narrowed = self._centred(selection).narrow(catalog, unsized=events != "sized")
            if newest and np.isfinite(narrowed.latitude).sum() >= newest:
                break
        if np.isnan(narrowed.latitude).all() and (warning := selection.swap_warning(catalog)):
            raise InputError(f"polygon: {warning}")
        return narrowed

    def numbers(self, selection: Selection, located: bool, events: Events = "sized") -> Catalog:
        """`catalog`, but it may lack the types, and the places unless `located`."""
        if selection.limits_only_time:
            return load_numbers(self.connection, self._span(selection, None, None, events), located)
        return self.catalog(selection, events=events)

    def thinned_catalog(self, selection: Selection, as_of: datetime | None, points: int) -> Catalog:
        """At most this many events, with a magnitude or not, evenly spaced by their number."""
        if selection.limits_only_time:
            span = self._span(selection, as_of, events="all")
            numbers = thin(np.arange(count_events(self.connection, span)), points) + 1
            return load_catalog(self.connection, replace(span, numbers=numbers.tolist()), True)
        catalog = self.catalog(selection, as_of, with_ids=True, events="all")
        return catalog.take(thin(np.arange(len(catalog)), points))

    def other_reports(
        self, catalog: Catalog, as_of: datetime | None
    ) -> dict[tuple[str, str], list[Report]]:
        """Of these events, and perhaps of more: under the source and id that each counts as."""
        if not len(catalog):
            return {}
        period = {"start": catalog[0].time, "end": catalog[-1].time + MICROSECOND}
        span = self._span(Selection().model_copy(update=period), as_of, events="all")
        return other_reports(self.connection, span)

    def sequence(
        self, selection: Selection, method: Method, as_of: datetime | None = None
    ) -> EventSequence:
        if selection.limits_only_time:
            return load_sequence(self.connection, self._span(selection, as_of), method.bin_width)
        return to_sequence(self.catalog(selection, as_of), method)

    def reaching_back(
        self, start: datetime | None, end: datetime | None
    ) -> tuple[EventSequence, int]:
        """The events that a period's series rest on, and how many older ones were left unread."""
        method = self.volcano.method
        needed = row_reach(method.given_size) + GRID_EVENTS + LEVEL_REACH
        if start and method.window != "mbc":
            before = self._span(Selection(end=start), None, needed)
            times = load_numbers(self.connection, before, located=False).microseconds
            if len(times) >= needed:
                first = from_microseconds(times[0])
                events = self.sequence(Selection(start=first, end=end), method)
                return events, self.count_before(first)
        return self.sequence(Selection(end=end), method), 0

    def stored(self, kind: Kind) -> StoredSeries:
        return StoredSeries(self.connection, self.state.key, kind, self.state.series_hash)

    def series(
        self,
        kind: Kind,
        start: datetime | None = None,
        end: datetime | None = None,
        newest: int | None = None,
    ) -> tuple[StoredSeries, Indices]:
        """A stored series, and the positions of its rows in this period."""
        series = self.stored(kind)
        first, last = (
            to_microseconds(time) if time else None for time in (start, self.clipped(end))
        )
        return series, series.positions(first, last, newest)

    def pdf(self, kind: PdfMethod, at: datetime | None) -> Pdf:
        """That of the last row at or before `at`; by default the newest."""
        end = self.clipped(at and at + MICROSECOND)
        if kind == "recent":
            return self._recent_pdf(end)
        return self._sliding_pdf(end) if kind == "sliding" else self._stochastic_pdf(end)

    def _recent_pdf(self, end: datetime | None) -> Pdf:
        events = self.load(Span(self.state.scope, end=end, newest=PDF_REACH))
        count = self.count_before(end)
        if pdf := newest_pdf(EventLog(events, count - len(events), self.volcano.method, None)):
            return pdf
        cause = f"it needs {FIRST_PDF} events" if count < FIRST_PDF else "too few windows give a b"
        raise TooFewEvents(f"There is no PDF of the recent events by that time: {cause}.")

    def _sliding_pdf(self, end: datetime | None) -> Pdf:
        method = self.volcano.method
        size = method.given_size
        if method.window == "mbc":
            size = fixed_size(self.load(Span(self.state.scope)), method)
        events = self.load(Span(self.state.scope, end=end, newest=reach(size)))
        if len(events):
            row = current_windows(events, np.array([len(events)]), size, method)[0]
            if not np.isnan(row["b"]):
                row["event"] = self.count_before(end)
                window = events.take(slice(-row["n_events"], None))
                return to_pdf("sliding", row, bootstrap_density(window, method))
        raise TooFewEvents("There is no PDF: the events up to that time give no estimate of b.")

    def _stochastic_pdf(self, end: datetime | None) -> Pdf:
        # A stored stack has events from both sides of its moment.
        if end is None or self.past:
            events = self.load(Span(self.state.scope, end=end, newest=NEWEST_REACH))
            windows = newest_windows(events, self.volcano.method)
            windows["event"] += self.count_before(end) - len(events)
            for row in stack_rows(windows):
                return to_pdf("stochastic", row, stack_density(windows))
        else:
            series, positions = self.series("stochastic", end=end, newest=1)
            if len(last := positions[-1:]):
                density = stack_density(series.stacks(last)[0])
                return to_pdf("stochastic", series.read(last)[0], density)
        raise TooFewEvents("There is no PDF: no stack of stochastic windows lies before that time.")

    def load(self, span: Span) -> EventSequence:
        span = replace(span, as_of=self.as_of)
        return load_sequence(self.connection, span, self.volcano.method.bin_width)

    def _span(
        self,
        selection: Selection,
        as_of: datetime | None,
        newest: int | None = None,
        events: Events = "sized",
    ) -> Span:
        end, as_of = self.clipped(selection.end), as_of or self.as_of
        span = Span(self.state.scope, selection.start, end, as_of, newest, events=events)
        span = replace(span, min_magnitude=self.min_magnitude, updated_after=self.updated_after)
        span = replace(span, attributed=self.attributed)
        could_be_too_many = self.state.next_event_key > MOST_EVENTS
        if could_be_too_many and count_events(self.connection, span) > MOST_EVENTS:
            raise InputError(f"One request can use {MOST_EVENTS:,} events. Give a start or an end.")
        return span

    def _centred(self, selection: Selection) -> Selection:
        """A radius alone is measured from the volcano."""
        if selection.radius_km and selection.latitude is None and selection.longitude is None:
            centre = self.volcano.place.model_dump(include={"latitude", "longitude"})
            selection = selection.model_copy(update=centre)
        require_whole_circle(selection)
        return selection
