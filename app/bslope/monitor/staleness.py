"""The stale rule: a source or the workers have stopped, which is not a quiet volcano."""

from datetime import datetime, timedelta

from bslope.config.volcanoes import Volcano
from bslope.monitor.failures import job_error
from bslope.monitor.ingest.findings import Finding
from bslope.store.volcanoes import VolcanoState
from bslope.times import timestamp

# Working through a large import takes minutes, however often the source is polled.
LEAST_TIME_TO_COMPUTE = timedelta(minutes=10)


def stale_feeds(
    volcano: Volcano, state: VolcanoState, now: datetime
) -> list[tuple[Volcano, VolcanoState]]:
    """The one that has been down longest first."""
    feeds = {feed.source_name: feed for feed in volcano.feeds}
    each = [(feeds.get(row.source, volcano), row) for row in state.feeds]
    stale = [(feed, row) for feed, row in each if now - row.last_heard > feed.stale_after]
    return sorted(stale, key=lambda pair: pair[1].last_heard + pair[0].stale_after)


def partial_outage(volcano: Volcano, state: VolcanoState, now: datetime) -> str | None:
    """In words, if one source is down while another works."""
    down = [row.source for _, row in stale_feeds(volcano, state, now)] if state.several else []
    if not 0 < len(down) < len(state.feeds) or _unworked(volcano, state, now):
        return None
    return f"nothing is coming from {' or '.join(down)}"


def stale_finding(volcano: Volcano, state: VolcanoState, now: datetime) -> Finding | None:
    stale, error = stale_feeds(volcano, state, now), job_error(state, now)
    own = error and error[0].lower() + error[1:].rstrip(".")
    if len(stale) < len(state.feeds) and (limit := _unworked(volcano, state, now)):
        assert state.waiting_since
        what = f"New events have waited to be computed since {timestamp(state.waiting_since)}"
        cause = own or "a worker is stuck or none is running"
        summary = f"{what}, so the numbers are not current; {cause}."
        return Finding(state.waiting_since, summary, {"limit_seconds": limit.total_seconds()})
    if not stale:
        return None
    down = {row.source for _, row in stale}
    working = " and ".join(row.source for row in state.feeds if row.source not in down)
    effect = "events may be missing" if working else "the numbers are not current"
    summary = " ".join(
        f"{_what(feed, row)} since {timestamp(row.last_heard)}, so {effect}; "
        f"{own or _cause(feed, row)}."
        for feed, row in stale
    )
    feed, row = stale[0]
    finding = Finding(row.last_heard, summary, {"limit_seconds": feed.stale_after.total_seconds()})
    if working:
        goes_on = f"The volcano is still watched through {working}, but no alert ends meanwhile."
        return finding._replace(
            summary=f"{summary} {goes_on}", title=partial_outage(volcano, state, now)
        )
    last_feed, last = stale[-1]
    return finding._replace(
        blind_at=last.last_heard + last_feed.stale_after if state.several else None
    )


def _unworked(volcano: Volcano, state: VolcanoState, now: datetime) -> timedelta | None:
    """The limit, if the oldest change that is not yet in the results has waited longer."""
    limit = max(volcano.stale_after, LEAST_TIME_TO_COMPUTE)
    return limit if state.waiting_since and now - state.waiting_since > limit else None


def _what(feed: Volcano, row: VolcanoState) -> str:
    if feed.source.is_pushed:
        return f"No post has been taken from {row.source}"
    return f"No poll{f' of {row.source}' * (len(row.sources) > 1)} has succeeded"


def _cause(feed: Volcano, row: VolcanoState) -> str:
    if row.poll_error:
        return f"the last attempt failed: {row.poll_error.rstrip('.')}"
    if feed.source.is_pushed:
        return "its sender has stopped, cannot reach bslope, or has the wrong token"
    return "no worker is running, or its poll hangs"
