"""What is wrong with a feed's data, in the words of the `data_loss` and `bad_data` alerts."""

from datetime import datetime
from typing import NamedTuple

from bslope.config.naming import volcano_of
from bslope.store.feeds import Trouble
from bslope.store.volcanoes import VolcanoState
from bslope.times import timestamp


class Finding(NamedTuple):
    since: datetime
    summary: str
    evidence: dict[str, float]
    title: str | None = None  # if not the rule's own
    blind_at: datetime | None = None  # when the last of several sources went stale


def loss_finding(state: VolcanoState) -> Finding | None:
    """None until a second reply agrees: one bad reply is no reason to wake anybody."""
    state = next((feed for feed in state.feeds if feed.lost_events), state)
    if not (state.loss and state.lost_events):
        return None
    loss = Trouble.model_validate(state.loss)
    what = f"{state.lost_events:,} events" if state.lost_events > 1 else "an event"
    summary = f"{_source(state)} has lost {what}, {_period(loss)}. Nothing was deleted. "
    summary += _advice(state, loss)
    return Finding(loss.since, summary, {"n_events": state.lost_events})


def bad_data_finding(state: VolcanoState) -> Finding | None:
    state = next((feed for feed in state.feeds if feed.bad_data), state)
    if not state.bad_data:
        return None
    bad = Trouble.model_validate(state.bad_data)
    what = f"{bad.rows:,} bad rows" if bad.rows > 1 else "a bad row"
    summary = f"{_source(state)} lists {what}, so the numbers may be wrong. {_advice(state, bad)}"
    return Finding(bad.since, summary, {"n_rows": bad.rows})


def _source(state: VolcanoState) -> str:
    return f"The source {state.source}" if len(state.sources) > 1 else "The source"


def _period(loss: Trouble) -> str:
    first, last = timestamp(loss.first), timestamp(loss.last)
    return f"of {first}" if first == last else f"from {first.removesuffix(' UTC')} to {last}"


def _advice(state: VolcanoState, trouble: Trouble) -> str:
    return (
        f"Cause: {trouble.cause}. For example: {trouble.example}. Mend the source, or if this is "
        f"meant, run: bslope accept-loss {volcano_of(state.id)}"
    )
