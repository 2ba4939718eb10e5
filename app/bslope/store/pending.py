"""What a feed has said that is not believed, or not yet."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import Connection, delete, select, update

from bslope.store.columns import among
from bslope.store.connections import copy_rows
from bslope.store.tables import pending

_c = pending.c


class Pending(NamedTuple):
    """A stored event that the source has dropped or spoilt, or else a bad row."""

    held: bool  # true for the first kind, which goes on counting as it was stored
    name: str  # the event's id, or what tells the row from others
    time: datetime
    cause: str
    example: str  # the row, fit to show
    range_start: datetime  # what to read again, once it is `due`
    range_end: datetime
    since: datetime
    due: datetime | None = None
    replies: int = 1  # that have said so
    flagged_at: datetime | None = None  # part of a loss or of bad data; one loss has one time


_FIELDS = [_c[name] for name in Pending._fields]


def read(connection: Connection, feed_key: int) -> list[Pending]:
    return [
        Pending(*row) for row in connection.execute(select(*_FIELDS).where(_c.feed == feed_key))
    ]


def write(
    connection: Connection, feed_key: int, before: Collection[Pending], after: Collection[Pending]
) -> None:
    outdated, new = set(before).difference(after), set(after).difference(before)
    for held in {row.held for row in outdated}:
        names = (row.name for row in outdated if row.held == held)
        rows = _c.feed == feed_key, _c.held == held, among(_c.name, names)
        connection.execute(delete(pending).where(*rows))
    if new:
        copy_rows(connection, pending, ("feed", *Pending._fields), ((feed_key, *r) for r in new))


def due_ranges(
    connection: Connection, feed_key: int, now: datetime, most: int
) -> list[tuple[datetime, datetime]]:
    query = select(_c.range_start, _c.range_end).distinct().limit(most)
    rows = connection.execute(query.where(_c.feed == feed_key, _c.due <= now))
    return [(start, end) for start, end in rows]


def postpone(connection: Connection, feed_key: int, range_start: datetime, until: datetime) -> None:
    rows = _c.feed == feed_key, _c.range_start == range_start, _c.due < until
    connection.execute(update(pending).where(*rows).values(due=until))
