"""Alerts, current and past."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import takewhile
from typing import Any, NamedTuple

from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    case,
    delete,
    exists,
    func,
    select,
    tuple_,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from bslope.alerts.alert import Acknowledgement, Alert, Update
from bslope.config.naming import volcano_of
from bslope.config.rules import ABOUT_DATA
from bslope.store import journal
from bslope.store.alert_tables import acknowledgements, alert_updates, alerts
from bslope.store.columns import among
from bslope.store.tables import volcanoes as volcano_rows

_c, _u = alerts.c, alert_updates.c
_UPDATE_FIELDS = list(Update.__dataclass_fields__)
# How things stand is what the rule's last run noted in the summary.
_NOTE = func.jsonb_extract_path_text(volcano_rows.c.summary, "rule_details", _c.rule, "note")
_PRESENT = case(
    (
        (_c.state == "firing") & _c.rule.not_in(ABOUT_DATA),
        select(_NOTE).where(volcano_rows.c.id == _c.volcano).scalar_subquery(),
    )
)


class Past(NamedTuple):
    """A moment at which to read the alerts. With `as_of`, only what had been told by then."""

    time: datetime
    as_of: datetime | None = None

    @property
    def begun(self) -> ColumnElement[bool]:
        if self.as_of is None:
            return (_c.fired_at <= self.time) & ~_c.withdrawn
        first_seen = select(volcano_rows.c.first_seen).where(volcano_rows.c.id == _c.volcano)
        known_at = func.coalesce(_c.raised_at, first_seen.scalar_subquery())
        return (_c.fired_at <= self.time) & (known_at <= self.as_of)

    @property
    def state(self) -> ColumnElement[str]:
        return case((_c.resolved_at <= self.time, _c.state), else_="firing")

    def assembled(self, alert: Alert, updates: list[Any], seen: list[Any]) -> Alert:
        def is_known(row: Any) -> bool:
            is_late = self.as_of and row.raised_at and row.raised_at > self.as_of
            return bool(row.time <= self.time and not is_late)

        seen = [row for row in seen if row.time <= (self.as_of or self.time)]
        then = _assembled(alert, list(takewhile(is_known, updates)), seen).as_at(self.time)
        return replace(then, present=None, withdrawn=then.withdrawn and then.state != "firing")


def _read(
    connection: Connection,
    *tests: ColumnElement[bool],
    newest: int | None = None,
    lock: bool = False,
    past: Past | None = None,
) -> list[Alert]:
    query = select(alerts, _PRESENT.label("present")).where(*tests)
    query = query.order_by(_c.fired_at.desc(), _c.id.desc()).limit(newest)
    query = query.with_for_update(read=True, of=alerts) if lock else query
    rows = connection.execute(query).mappings().all()[::-1]
    ids = [row["id"] for row in rows]
    updates = _rows_of(connection, alert_updates, ids)
    seen = _rows_of(connection, acknowledgements, ids)
    assembled = past.assembled if past else _assembled
    return [assembled(Alert(**row), updates[row["id"]], seen[row["id"]]) for row in rows]


def _rows_of(connection: Connection, table: Table, ids: list[str]) -> dict[str, list[Any]]:
    found = defaultdict(list)
    query = select(table).where(among(table.c.alert_id, ids)).order_by(*table.primary_key)
    for row in connection.execute(query) if ids else ():
        found[row.alert_id].append(row)
    return found


def _assembled(alert: Alert, updates: list[Any], seen: list[Any]) -> Alert:
    if updates:
        rows = (Update(**{name: getattr(row, name) for name in _UPDATE_FIELDS}) for row in updates)
        alert = replace(alert, updates=tuple(rows))
    if not seen:
        return alert
    given = (Acknowledgement(time=row.time, by=row.by, remark=row.remark) for row in seen)
    alert = replace(alert, acknowledgements=tuple(given))
    # An escalation asks for a new acknowledgement, unless it was only found in history.
    asked = max(
        (r.number for r in updates if r.raised_at and alert.escalates(r.number)), default=-1
    )
    for first in (row for row in seen if row.updates > asked):
        return replace(
            alert,
            acknowledged_at=first.time,
            acknowledged_by=first.by,
            acknowledged_remark=first.remark,
        )
    return alert


def find_alerts(
    connection: Connection,
    volcanoes: Collection[str],
    *,
    rules: Collection[str] = (),
    states: Collection[str] = (),
    start: datetime | None = None,
    end: datetime | None = None,
    before: tuple[datetime, str] | None = None,
    newest: int | None = None,
    lock: bool = False,
    shared: bool = False,
    past: Past | None = None,
) -> list[Alert]:
    """Those that were firing at some time from `start` to `end`, oldest first.

    With `shared`, a zone also gets its volcano's alerts about the data.
    """
    tests: list[ColumnElement[bool]] = [among(_c.volcano, volcanoes)]
    if shared:
        tests[0] |= _c.volcano.in_(list(map(volcano_of, volcanoes))) & _c.rule.in_(ABOUT_DATA)
    if rules:
        tests.append(_c.rule.in_(rules))
    if states:
        tests.append((past.state if past else _c.state).in_(states))
    if past:
        tests.append(past.begun)
    if start:
        tests.append(_c.resolved_at.is_(None) | (_c.resolved_at >= start))
    if end:
        tests.append(_c.fired_at < end)
    if before:
        tests.append(tuple_(_c.fired_at, _c.id) < before)
    return _read(connection, *tests, newest=newest, lock=lock, past=past)


def firing_volcanoes(connection: Connection) -> set[str]:
    return set(connection.scalars(select(_c.volcano).where(_c.state == "firing")))


def firing_rules(connection: Connection, volcanoes: Collection[str]) -> set[tuple[str, str]]:
    """Pairs of a volcano and a rule."""
    query = select(_c.volcano, _c.rule).where(_c.state == "firing", among(_c.volcano, volcanoes))
    return {(volcano, rule) for volcano, rule in connection.execute(query)}


def get_alerts(connection: Connection, ids: Collection[str]) -> list[Alert]:
    return _read(connection, among(_c.id, ids))


def get_alert(connection: Connection, alert_id: str) -> Alert | None:
    return next(iter(get_alerts(connection, [alert_id])), None)


def announced_updates(connection: Connection, ids: Collection[str]) -> dict[str, int]:
    """How many updates each alert has, up to the last that was announced."""
    query = select(_u.alert_id, func.max(_u.number) + 1).group_by(_u.alert_id)
    query = query.where(among(_u.alert_id, ids), _u.raised_at.is_not(None))
    return dict(connection.execute(query).all())


def any_updated_since(connection: Connection, time: datetime) -> bool:
    firing = select(_c.id).where(_c.state == "firing")
    return bool(
        connection.scalar(select(exists().where(_u.alert_id.in_(firing), _u.raised_at > time)))
    )


def save_alerts(connection: Connection, saved: Sequence[Alert]) -> None:
    """The updates of an alert that has been announced are only ever added to."""
    if not saved:
        return
    history = select(_c.id).where(among(_c.id, (a.id for a in saved)), _c.raised_at.is_(None))
    connection.execute(delete(alert_updates).where(_u.alert_id.in_(history)))
    query = insert(alerts)
    query = query.on_conflict_do_update(index_elements=["id"], set_=dict(query.excluded))
    connection.execute(query, [{c.name: getattr(alert, c.name) for c in _c} for alert in saved])
    if updates := [
        vars(each) | {"alert_id": alert.id, "number": number}
        for alert in saved
        for number, each in enumerate(alert.updates)
    ]:
        connection.execute(insert(alert_updates).on_conflict_do_nothing(), updates)


def mark_announced(connection: Connection, alert_id: str, number: int, now: datetime) -> None:
    query = update(alert_updates).where(_u.alert_id == alert_id, _u.number == number)
    connection.execute(query.values(raised_at=now))


def delete_alerts(connection: Connection, ids: Collection[str]) -> None:
    """One that was acknowledged meanwhile stays."""
    if ids:
        # Apart, so that the deletion sees an acknowledgement that it had to wait for.
        connection.execute(select(_c.id).where(among(_c.id, ids)).with_for_update())
        seen = exists().where(acknowledgements.c.alert_id == _c.id)
        connection.execute(delete(alerts).where(among(_c.id, ids), ~seen))


def acknowledge(
    connection: Connection, alert_id: str, by: str | None, now: datetime, remark: str | None = None
) -> None:
    """Each is kept, unless it only repeats one that still stands, as after a lost reply."""
    connection.execute(select(_c.id).where(_c.id == alert_id).with_for_update(key_share=True))
    if (alert := get_alert(connection, alert_id)) is None:
        return
    since = alert.acknowledged_at
    if since and any(
        (a.by, a.remark) == (by, remark) and a.time >= since for a in alert.acknowledgements
    ):
        return
    row = {"alert_id": alert_id, "time": now, "by": by, "remark": remark}
    connection.execute(insert(acknowledgements).values(**row, updates=len(alert.updates)))
    journal.write(
        connection, now, alert.volcano, "acknowledged", remark or "", alert.rule, by, alert_id
    )
