"""What becomes of stored events that a listing drops or spoils.

Analysts delete a few events here and there, and those go once later replies agree. A cut file or a
broken export takes them in a block. Those are held until they come back, or the operator accepts.
"""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

from bslope.catalog.event import Event
from bslope.monitor.ingest.judge import harm
from bslope.monitor.ingest.judge.case import FEW, SMALL_SHARE, Case, long_wait, shown
from bslope.store.pending import Pending

_REPLIES_TO_CONFIRM = 5  # in the long wait
_FLIPS = (harm.FLIPPED, harm.FLIPPED_BACK)


def hold(
    case: Case, expected: Mapping[str, Event], causes: Mapping[str, str], rows: Mapping[str, Event]
) -> dict[str, Pending]:
    """All the events that are held after this listing. Any other drop or harm is believed.

    Of the `expected` events, those in `causes` are dropped, or harmed by their row in `rows`.
    """
    before = _without_mended_losses(case, expected, causes)
    held = {n: r for n, r in before.items() if n not in expected and not case.vouches_for(r.time)}
    held |= {row.name: row for row in _flipped_back(case, before, expected.keys() - causes.keys())}
    if not causes:
        return held
    lost = {n: time for n in causes if n in before and (time := before[n].flagged_at)}
    if not case.listing.complete:
        lost = {name: time for name, time in lost.items() if causes[name] != harm.ABSENT}
    fresh = causes.keys() - lost.keys()
    enabled = case.volcano.rules.data_loss.enabled
    if enabled and fresh and harm.is_loss(case, expected.values(), causes, fresh):
        lost |= dict.fromkeys(fresh, case.now)

    # A loss can reach into the next range by only a few events.
    in_a_loss = bool(lost) or any(row.flagged_at for row in held.values())
    whole = case.listing.events and all(fault.id for fault in case.listing.faults)
    modest = bool(whole) and len(causes) <= max(FEW, SMALL_SHARE * len(expected))
    span = case.range_for([expected[name].time for name in causes])
    for name, cause in causes.items():
        event, earlier = expected[name], before.get(name)
        example = shown(event) + (f" became {shown(rows[name])}" if name in rows else "")
        row = Pending(True, name, event.time, cause, example, *span, case.now)
        if earlier and case.vouches_for(event.time):
            since = case.now if earlier.cause == harm.FLIPPED_BACK else earlier.since
            row = row._replace(since=since, replies=earlier.replies + 1)
        row = row._replace(due=case.next_look(row.since), flagged_at=lost.get(name))
        if earlier and earlier.flagged_at and not case.vouches_for(event.time):
            row = earlier._replace(flagged_at=row.flagged_at)
        if kept := _unless_believed(case, row, in_a_loss, modest):
            held[name] = kept
    return held


def _unless_believed(case: Case, row: Pending, in_a_loss: bool, modest: bool) -> Pending | None:
    wait, replies = long_wait(case.volcano), _REPLIES_TO_CONFIRM
    if row.cause == harm.FLIPPED and row.flagged_at:
        pass  # whichever side then stands for the long wait
    elif row.cause == harm.ABSENT and not (case.listing.complete or row.flagged_at):
        return None
    elif in_a_loss:
        return row
    elif row.cause != harm.TAKEN_OVER:
        if row.cause not in harm.TRUNCATED or not case.listing.complete:
            return None
        if modest:
            wait, replies = case.volcano.poll_interval / 2, 1
    if case.now - row.since >= wait and row.replies >= replies:
        return None
    return row._replace(due=min(row.since + wait, case.next_look(row.since)))


def _flipped_back(
    case: Case, before: Mapping[str, Pending], agreed: Collection[str]
) -> Iterator[Pending]:
    """A source that has gone back and forth is mended only when it stays."""
    for row in before.values():
        if row.cause in _FLIPS and row.flagged_at and row.name in agreed:
            since = row.since if row.cause == harm.FLIPPED_BACK else case.now
            if case.now - since < long_wait(case.volcano):
                due, replies = case.next_look(since), row.replies + 1
                yield row._replace(cause=harm.FLIPPED_BACK, since=since, due=due, replies=replies)


def _without_mended_losses(
    case: Case, expected: Collection[str], causes: Collection[str]
) -> dict[str, Pending]:
    """Once most of a loss is back, the source is mended, and the rest are judged afresh."""
    back: Counter[datetime | None] = Counter()
    still_held = {}
    for name, row in case.held.items():
        is_back = name in expected and name not in causes and row.cause not in _FLIPS
        back[row.flagged_at] += 1 if is_back else -1
        if not is_back:
            still_held[name] = row
    enabled = case.volcano.rules.data_loss.enabled
    return {
        name: row if enabled and back[row.flagged_at] < 0 else row._replace(flagged_at=None)
        for name, row in still_held.items()
    }
