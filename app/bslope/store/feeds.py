"""A feed is one volcano's use of one source. Its row holds all that polling must remember.

Whoever writes to it holds its volcano's lock.
"""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import BaseModel
from sqlalchemy import Connection, case, delete, func, insert, update

from bslope.store.columns import among
from bslope.store.pending import Pending
from bslope.store.tables import feeds, pending

_FAILURES_TO_STOP_WAITING = 3


class Trouble(BaseModel):
    """The flagged rows of one kind, in brief."""

    since: datetime
    rows: int
    first: datetime  # of their events
    last: datetime
    cause: str  # the commonest
    example: str


@dataclass(frozen=True, slots=True)
class FeedState:
    feed_key: int
    source: str
    asked_hash: str
    added_at: datetime
    backfill_start: datetime
    covered_from: datetime | None
    covered_to: datetime | None
    nearby_from: datetime | None
    rules_until: datetime | None
    last_poll_time: datetime | None
    listing_versions: list[str] | None
    unreadable_rows: int
    poll_due: datetime
    poll_failures: int
    poll_error: str | None
    backfill_due: datetime
    backfill_failures: int
    backfill_error: str | None
    rescan_before: datetime | None
    changes_since: datetime | None
    changes_days: int | None
    loss_accepted_at: datetime | None
    unconfirmed_deletions: int
    lost_events: int  # those held as lost that a second reply has left out
    loss: dict[str, Any] | None  # each a Trouble
    bad_data: dict[str, Any] | None
    backfilling: bool
    history_awaited: bool

    @property
    def last_heard(self) -> datetime:
        return self.last_poll_time or self.added_at

    @property
    def loss_held(self) -> bool:
        return self.loss is not None

    @property
    def data_in_doubt(self) -> bool:
        """From the first reply with a loss or with bad data, until that is mended or accepted."""
        return self.loss_held or self.bad_data is not None

    @property
    def nearby_awaited(self) -> bool:
        """As `history_awaited`, for the events of the ring."""
        behind = self.nearby_from is not None and self.nearby_from > self.backfill_start
        stuck = self.backfill_failures >= _FAILURES_TO_STOP_WAITING
        return self.history_awaited or (behind and not stuck)


def taken_together(each: Sequence[FeedState]) -> dict[str, Any]:
    """A volcano knows what any of its feeds knows, and has the troubles of all."""

    def over(name: str, pick: Callable[[list[Any]], Any]) -> Any:
        known = [value for feed in each if (value := getattr(feed, name)) is not None]
        return pick(known) if known else None

    values = {name: over(name, pick) for pick, names in _TOGETHER.items() for name in names}
    for name in ("poll_error", "backfill_error"):
        errors = (f"{feed.source}: {error}" for feed in each if (error := getattr(feed, name)))
        values[name] = " ".join(errors) or None
    if behind := next((feed for feed in each if feed.nearby_awaited), None):
        values |= {n: getattr(behind, n) for n in ("nearby_from", "backfill_failures")}
    return values | {name: over(name, lambda known: known[0]) for name in ("loss", "bad_data")}


_TOGETHER: dict[Callable[[list[Any]], Any], tuple[str, ...]] = {
    max: (
        "last_poll_time",
        "rules_until",
        "loss_accepted_at",
        "poll_failures",
        "backfill_failures",
    ),
    min: ("poll_due",),
    any: ("backfilling", "history_awaited"),
    sum: ("unreadable_rows", "unconfirmed_deletions", "lost_events"),
}
_c = feeds.c
_BACKFILLING = func.coalesce(_c.covered_from > _c.backfill_start, True)
# Half a history gives the rules the wrong baseline. But a stuck backfill must not mute them, nor a
# source that has never answered keep them from imported events.
HISTORY_AWAITED = (
    _BACKFILLING
    & (_c.backfill_failures < _FAILURES_TO_STOP_WAITING)
    & (_c.poll_failures < case((_c.covered_from.is_(None), 1), else_=_FAILURES_TO_STOP_WAITING))
)
LEFT_TO_BACKFILL = _c.covered_from.is_not(None) & (
    func.greatest(_c.covered_from, _c.nearby_from) > _c.backfill_start
)
COLUMNS = {
    **_c,
    "feed_key": _c.key,
    "backfilling": _BACKFILLING,
    "history_awaited": HISTORY_AWAITED,
}


def add(connection: Connection, volcano: int, **values: Any) -> None:
    connection.execute(insert(feeds), {"volcano": volcano, **values})


def remove(connection: Connection, feed_key: int) -> None:
    connection.execute(delete(pending).where(pending.c.feed == feed_key))
    connection.execute(delete(feeds).where(_c.key == feed_key))


def set_state(connection: Connection, feed_key: int, **values: Any) -> None:
    connection.execute(update(feeds).where(_c.key == feed_key), values)


def set_states(connection: Connection, feed_keys: Collection[int], **values: Any) -> None:
    if feed_keys and values:
        connection.execute(update(feeds).where(among(_c.key, feed_keys)), values)


def facts_of(rows: Collection[Pending]) -> dict[str, Any]:
    """What a feed's state says of all its pending rows, so that no status need read them."""
    lost = [row for row in rows if row.held and row.flagged_at]
    return {
        "unconfirmed_deletions": sum(row.held for row in rows),
        "lost_events": sum(row.replies > 1 for row in lost),
        "loss": _in_brief(lost),
        "bad_data": _in_brief([row for row in rows if not row.held and row.flagged_at]),
    }


def _in_brief(flagged: Collection[Pending]) -> dict[str, Any] | None:
    if not flagged:
        return None
    causes = Counter(row.cause for row in flagged)
    typical = max(flagged, key=lambda row: (causes[row.cause], row.time, row.name))
    return Trouble(
        since=min(row.flagged_at for row in flagged if row.flagged_at),
        rows=len(flagged),
        first=min(row.time for row in flagged),
        last=max(row.time for row in flagged),
        cause=typical.cause,
        example=typical.example,
    ).model_dump(mode="json")
