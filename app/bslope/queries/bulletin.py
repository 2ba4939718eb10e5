"""Gathering a bulletin from the store, and computing whatever the service has not yet."""

from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

import numpy as np
from sqlalchemy import Connection

from bslope.alerts.alert import Alert
from bslope.alerts.replaying import Replay, Replayed
from bslope.alerts.rules.activity import Activity
from bslope.alerts.rules.wording import earthquake
from bslope.analysis.computed_series import compute_heatmap, compute_sliding
from bslope.analysis.periods import estimate_period, frequency_magnitude
from bslope.catalog.corrections import Correction, correct
from bslope.catalog.event import Catalog
from bslope.catalog.selection import Selection
from bslope.config.rules import ABOUT_POLLS
from bslope.config.volcanoes import Volcano
from bslope.errors import ConfigError, NotFound
from bslope.plots.bulletin import Bulletin, Situation, Tally
from bslope.plots.captions import caption_of
from bslope.queries.charts import read_heatmap
from bslope.queries.figures import StoredFigures
from bslope.queries.volcano import VolcanoView
from bslope.results import PeriodEstimate
from bslope.store.alerts import Past, find_alerts
from bslope.store.events import Events, Scope, Span, count_events, load_catalog
from bslope.store.imports import list_imports
from bslope.store.notes import find_notes
from bslope.store.volcanoes import BEGINNING, VolcanoState, read_states
from bslope.times import MICROSECOND, timestamp, utc_now

_LARGEST_EVENTS = 3


def gather_bulletin(
    connection: Connection,
    volcano: Volcano,
    start: datetime | None,
    end: datetime | None,
    comment: str = "",
) -> Bulletin:
    """Call within a snapshot. Nothing is written."""
    state = _stored_state(connection, volcano)
    now = utc_now()
    past = Past(end - MICROSECOND) if end and end <= now else None
    view, method = VolcanoView(connection, volcano, past), volcano.method
    stored = StoredFigures(view, start, end)
    every_event, timeline = cache(lambda: stored.load(end)), stored.timeline
    same_settings = state.settings_hash == volcano.settings_hash

    if state.series_hash == volcano.series_hash and not state.series_pending:
        heatmap, sliding = read_heatmap(view, start, end), stored.sliding_rows()
    else:
        heatmap = compute_heatmap(every_event(), method, "time", start, end)
        sliding = compute_sliding(every_event(), method, timeline.activity)

    replayed = not (same_settings and state.rules_started) or state.summary_version < state.version
    if replayed:
        others = [a for a in stored.alerts if a.rule in ABOUT_POLLS or a.volcano != volcano.id]
        found = [a.as_at(past.time) if past else a for a in _replay(view, start, end)]
        timeline = replace(timeline, alerts=[*found, *others])

    earlier = _start_before(view, start, end)
    zones = [zone.id for zone in volcano.zones]
    caption = caption_of(volcano)
    if any(not each.undone_at for each in list_imports(connection, state.scope.volcano)):
        caption = caption.crediting("Some events were imported from files")
    return Bulletin(
        volcano=volcano,
        caption=caption,
        standing=_standing(view.at(past or Past(now)) if replayed else view),
        period=_tally(view, start, end),
        nearby=_tally(view, start, end, "nearby")
        if any(alert.rule == "nearby" for alert in timeline.alerts)
        else None,
        before=_tally(view, earlier, start) if earlier else None,
        estimate=_estimate(view, start, end),
        estimate_before=_estimate(view, earlier, start) if earlier else None,
        zone_alerts=find_alerts(connection, zones, start=start, end=end, past=past),
        all_notes=find_notes(connection, [volcano.id]),
        comment=comment,
        timeline=timeline,
        heatmap=heatmap,
        sliding=sliding,
        fmd=frequency_magnitude(stored.period_events(), method),
        map=stored.located,
        data_state=_data_state(state),
        replayed=replayed,
    )


def _standing(view: VolcanoView) -> Situation:
    status = view.status()
    return Situation(
        status.assessment,
        status.b_baseline,
        status.disagreement,
        time=view.past.time + MICROSECOND if view.past else utc_now(),
        headline=status.headline,
        situation=status.situation,
        chance=status.quoted_chance,
    )


def _tally(
    view: VolcanoView, start: datetime | None, end: datetime | None, which: Events = "all"
) -> Tally:
    period = Selection(start=start, end=end)
    events = Activity.of(view.catalog(period, events=which), place=view.volcano.place)
    sizes = events.magnitudes(0, events.count)
    ranked = np.argsort(-sizes, kind="stable")[: min(_LARGEST_EVENTS, np.isfinite(sizes).sum())]
    largest = [events.earthquake(number)._replace(id=None) for number in ranked.tolist()]
    return Tally(
        events.count,
        int(np.isnan(sizes).sum()),
        largest[0].magnitude if largest else None,
        [earthquake(event, events.centre)[0] for event in largest],
    )


def _estimate(view: VolcanoView, start: datetime | None, end: datetime | None) -> PeriodEstimate:
    method = view.volcano.method
    return estimate_period(view.sequence(Selection(start=start, end=end), method), method)


def _start_before(
    view: VolcanoView, start: datetime | None, end: datetime | None
) -> datetime | None:
    """Of the period as long that ends at `start`. A record that had not begun was not quiet."""
    end = min(end or utc_now(), utc_now())
    if start is None or not timedelta(0) < end - start < start - BEGINNING:
        return None
    earlier = start - (end - start)
    span = Span(view.state.scope, end=earlier, newest=1, events="all")
    return earlier if count_events(view.connection, span) else None


def _stored_state(connection: Connection, volcano: Volcano) -> VolcanoState:
    state = read_states(connection, [volcano.id]).get(volcano.id)
    if state is None:
        raise NotFound(
            f"This database holds nothing of {volcano.id}. Check --data-dir, or fill it with "
            "`bslope serve` or `bslope import`."
        )
    states = [state.of_volcano, state] if state.of_volcano else [state]
    corrections = tuple(map(Correction.model_validate, states[0].corrections))
    selections = tuple(Selection.model_validate(each.selection) for each in states)
    retired = state.parent and not state.series_hash
    if retired or selections != volcano.selections or corrections != volcano.corrections:
        raise ConfigError(
            f"The stored events of {volcano.id} were selected by another configuration. Name that "
            "one with --config, or run `bslope serve` once with this one."
        )
    return state


def _replay(view: VolcanoView, start: datetime | None, end: datetime | None) -> list[Alert]:
    """Those that were firing at some time of the period."""
    volcano, state = view.volcano, view.state

    def stored(scope: Scope, events: Events) -> Catalog:
        catalog = load_catalog(view.connection, Span(scope, events=events), with_ids=True)
        return correct(catalog, volcano.corrections)

    events = Replayed(
        stored(state.scope, "all"),
        stored(state.scope, "nearby") if volcano.ring and not state.nearby_awaited else None,
        stored(state.of_volcano.scope, "all") if state.of_volcano else None,
    )
    # Days that the source has not been asked about were not calm.
    until = min(filter(None, [utc_now(), volcano.selection.end, state.rules_until]))
    found = Replay(volcano, volcano.selection, volcano.method, volcano.rules, until).run(events, "")
    return [
        alert
        for alert in found
        if not (end and alert.fired_at >= end)
        and not (start and alert.resolved_at and alert.resolved_at < start)
    ]


def _data_state(state: VolcanoState) -> str:
    if state.last_poll_time is None:
        return "The source has never been read."
    remarks = {
        f"The source was last read at {timestamp(state.last_poll_time)}.": True,
        "It has been failing since.": state.poll_failures > 0,
        "Older events are still to be fetched.": state.backfilling,
        "Events may yet be revised.": True,
    }
    return " ".join(remark for remark, holds in remarks.items() if holds)
