"""Silences, in force and past."""

from collections.abc import Collection
from datetime import datetime

from sqlalchemy import Connection, insert, select, update

from bslope.alerts.duty import Silence
from bslope.config.naming import volcano_of
from bslope.errors import InputError, NotFound
from bslope.store import journal
from bslope.store.alert_tables import alerts, silences
from bslope.store.columns import among

MOST_IN_FORCE = 20  # for each volcano

_c = silences.c
_FIELDS = [_c[name] for name in Silence.__dataclass_fields__]


def in_force(connection: Connection, volcanoes: Collection[str], now: datetime) -> list[Silence]:
    """A zone's include its volcano's."""
    ids = {*volcanoes, *map(volcano_of, volcanoes)}
    query = select(*_FIELDS).where(among(_c.volcano, ids), _c.until > now, ~_c.closed)
    return [Silence(**row) for row in connection.execute(query.order_by(_c.id)).mappings()]


def add(
    connection: Connection,
    now: datetime,
    *,
    volcano: str,
    rule: str | None,
    until: datetime,
    reason: str,
    by: str,
    critical: bool = False,
) -> Silence:
    """One that only repeats another, as after a lost reply, is not stored again."""
    connection.exec_driver_sql("LOCK silences IN SHARE ROW EXCLUSIVE MODE")  # for the count
    asked: dict[str, object] = {"volcano": volcano, "rule": rule, "until": until, "reason": reason}
    asked |= {"created_by": by, "critical": critical}
    standing = in_force(connection, [volcano], now)
    for silence in standing:
        if asked.items() <= vars(silence).items():
            return silence
    if len(standing) >= MOST_IN_FORCE:
        raise InputError(f"{volcano} has {MOST_IN_FORCE} silences in force. End one first.")
    grave = select(alerts.c.id, alerts.c.volcano).where(
        alerts.c.state == "firing", alerts.c.severity == "critical"
    )
    known = [id for id, at in connection.execute(grave) if volcano in (at, volcano_of(at))]
    query = insert(silences).values(**asked, created_at=now, critical_before=known)
    text = f"Until {until:%Y-%m-%d %H:%M} UTC{', critical alerts too' * critical}: {reason}"
    journal.write(connection, now, volcano, "silenced", text, rule, by)
    return Silence(**connection.execute(query.returning(*_FIELDS)).mappings().one())


def end(connection: Connection, now: datetime, silence_id: int, by: str) -> Silence:
    query = update(silences).where(_c.id == silence_id, _c.until > now, ~_c.closed)
    for row in connection.execute(
        query.values(until=now, ended_by=by).returning(*_FIELDS)
    ).mappings():
        return _log_end(connection, Silence(**row))
    raise NotFound(f"No silence {silence_id} is in force.")


def close_ended(connection: Connection, now: datetime) -> list[Silence]:
    """Those that have ended since the last call, by whichever process."""
    due = _c.until <= now, ~_c.closed
    # Nearly always there are none, and a read works even on a full disk.
    if connection.scalar(select(_c.id).where(*due).limit(1)) is None:
        return []
    query = update(silences).where(*due).values(closed=True).returning(*_FIELDS)
    ended = [Silence(**row) for row in connection.execute(query).mappings()]
    return [silence if silence.ended_by else _log_end(connection, silence) for silence in ended]


def _log_end(connection: Connection, silence: Silence) -> Silence:
    what = f"Its reason was: {silence.reason}", silence.rule, silence.ended_by
    journal.write(connection, silence.until, silence.volcano, "silence_ended", *what)
    return silence
