"""Messages waiting for their receivers, and the log of those that were sent."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any, Literal

from pydantic import TypeAdapter
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Insert,
    Row,
    Select,
    Text,
    any_,
    bindparam,
    case,
    exists,
    func,
    select,
    text,
    tuple_,
    update,
)
from sqlalchemy.dialects.postgresql import insert

from bslope.alerts.alert import Alert
from bslope.alerts.dispatching import Dispatch, Queued, Threads
from bslope.alerts.messages import FIRING, REMINDER, UPDATED, Message, Sent
from bslope.alerts.sending import Attempt
from bslope.store.alert_tables import acknowledgements, alerts, messages
from bslope.store.columns import among
from bslope.times import utc_now

DeliveryState = Literal["pending", "delivered", "failed", "dropped"]

# A new message cuts short the wait of a receiver that is failing, but to no less than this.
_LEAST_REST = timedelta(seconds=10)

_c = messages.c
_other = messages.alias()
_ALERT = TypeAdapter(Alert)
_PENDING = _c.state == "pending"
_DELIVERED, _KEPT = _c.state == "delivered", _c.state != "dropped"
_MAY_BE_HEARD = _KEPT | (_c.attempts > 0)
_STORED = ("id", "type", "created_at", "volcano_name", "first_update", "still_firing")
_ENDING = _c.type.not_in([FIRING, UPDATED, REMINDER])
_STILL_FIRING = exists().where(alerts.c.id == _c.alert_id, alerts.c.state == "firing")


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """One message to one receiver."""

    position: int
    id: str
    receiver: str
    type: str
    alert_id: str
    volcano: str
    state: DeliveryState
    attempts: int
    created_at: datetime
    last_attempt_at: datetime | None
    last_result: str | None


def enqueue(connection: Connection, addressed: Sequence[tuple[str, Message]]) -> None:
    """Each to its receiver, unless that has had the message and it was not dropped."""
    rows = [
        {name: getattr(message, name) for name in _STORED}
        | {"alert": _ALERT.dump_python(message.alert, mode="json"), "due": message.created_at}
        | {"alert_id": message.alert.id, "updates": len(message.alert.updates)}
        | {"receiver": receiver}
        for receiver, message in addressed
    ]
    if rows:
        connection.execute(_enqueuing(), rows)


# These two are built once: that takes longer than running them, and an outage runs them often.
@cache
def _enqueuing() -> Insert:
    query = insert(messages)
    anew = {name: query.excluded[name] for name in (*_STORED, "alert", "due", "updates", "state")}
    return query.on_conflict_do_update(
        index_elements=["receiver", "id"], set_=anew | {"position": text("DEFAULT")}, where=~_KEPT
    )


@cache
def _sent() -> Select[*tuple[Any, ...]]:
    # To acknowledge one alert of an outage stops the reminders of all that were told with it.
    answered = select(_other.c.receiver, _other.c.thread).where(
        _other.c.alert_id.in_(select(acknowledgements.c.alert_id)),
        _other.c.alert["rule"].astext == "stale",
        _other.c.thread.is_not(None),
    )
    arrived = func.bool_and(_DELIVERED & tuple_(_c.receiver, _c.thread).not_in(answered)).filter(
        _KEPT
    )
    query = select(
        *(_c.receiver, _c.alert_id, func.count()),
        func.coalesce(func.max(_c.updates).filter(_KEPT), 0),
        *(func.bool_or(_ENDING), func.max(_c.volcano_name)),
        *(case((arrived, func.max(_c.last_attempt_at))), ~func.bool_or(_KEPT)),
    )
    wanted = _c.alert_id == any_(bindparam("ids", type_=ARRAY(Text)))
    return query.where(wanted, _MAY_BE_HEARD).group_by(_c.receiver, _c.alert_id)


def sent_about(connection: Connection, alert_ids: Collection[str]) -> dict[tuple[str, str], Sent]:
    """By receiver and alert."""
    rows = connection.execute(_sent(), {"ids": list(alert_ids)})
    return {(row.receiver, row.alert_id): Sent(*row[2:]) for row in rows}


def open_threads(connection: Connection, receiver: str, alert_ids: Collection[str]) -> Threads:
    """For these alerts and those told with them, if it has heard them fire and not end."""
    wanted = select(_other.c.thread).where(
        _other.c.receiver == receiver, among(_other.c.alert_id, alert_ids)
    )
    query = select(_c.alert_id, func.min(_c.thread))
    query = query.where(_c.receiver == receiver, _c.thread.in_(wanted))
    return dict(
        connection.execute(query.group_by(_c.alert_id).having(~func.bool_or(_ENDING))).all()
    )


def untold_endings(connection: Connection, receivers: Collection[str]) -> set[str]:
    """Ids of the alerts that are over, though one of these receivers has only heard them fire."""
    told = select(_c.alert_id).where(_c.receiver.in_(list(receivers)), _MAY_BE_HEARD)
    told = told.group_by(_c.receiver, _c.alert_id).having(func.bool_and(~_ENDING))
    has_end = (alerts.c.state != "firing") & ((alerts.c.kind != "event") | alerts.c.withdrawn)
    return set(connection.scalars(select(alerts.c.id).where(alerts.c.id.in_(told), has_end)))


def waiting(connection: Connection, receiver: str, known: dict[int, Message]) -> list[Queued]:
    """Oldest first. `known` spares reading the same messages again, and is brought up to date."""
    query = select(_c.position, _c.attempts, _c.due, _c.thread.is_not(None))
    query = query.where(_c.receiver == receiver, _PENDING).order_by(_c.position)
    rows = connection.execute(query).all()
    positions = {row.position for row in rows}
    for gone in known.keys() - positions:
        del known[gone]
    if new := positions - known.keys():
        for row in connection.execute(select(messages).where(among(_c.position, new))):
            known[row.position] = _message(row)
    return [
        Queued(at, attempts, due, known[at], is_repeat) for at, attempts, due, is_repeat in rows
    ]


def refused(connection: Connection, receiver: str, since: datetime) -> list[Queued]:
    """Those set aside that still hold, oldest first.

    Each is the latest news of an alert that is firing, or ends one that the receiver heard fire.
    Any other ending holds if it was written after `since`, and is the last word on its rule.
    """
    overtaken = exists().where(
        _other.c.receiver == receiver,
        _other.c.position > _c.position,
        *(_other.c.alert[key].astext == _c.alert[key].astext for key in ("volcano", "rule")),
    )
    heard = exists().where(
        _other.c.receiver == receiver,
        _other.c.state == "delivered",
        _other.c.alert_id == _c.alert_id,
    )
    news = _STILL_FIRING & ~heard.where(_other.c.position > _c.position)
    ending = _ENDING & (heard | (_c.created_at > since) & ~overtaken)
    query = select(messages).where(_c.receiver == receiver, _c.state == "failed", news | ending)
    return [
        Queued(row.position, row.attempts, row.due, _message(row), row.thread is not None)
        for row in connection.execute(query.order_by(_c.position))
    ]


def repeat_last(
    connection: Connection, receiver: str, volcano: str, rule: str, now: datetime
) -> None:
    """The end of an earlier alert must not be the last that is heard of a rule that is firing."""
    firing = select(alerts.c.id).filter_by(volcano=volcano, rule=rule, state="firing")
    last = select(func.max(_c.position)).where(
        _c.receiver == receiver, _c.alert_id.in_(firing), _KEPT
    )
    sent = (_c.position == last.scalar_subquery()) & _DELIVERED
    again = {"position": text("DEFAULT"), "state": "pending", "due": now}
    connection.execute(update(messages).where(sent).values(again))


def delivered_endings(connection: Connection, receiver: str, since: datetime) -> list[Message]:
    recent = _DELIVERED, _c.last_attempt_at > since
    query = select(messages).where(_c.receiver == receiver, _ENDING, *recent)
    return [_message(row) for row in connection.execute(query.order_by(_c.position))]


def _message(row: Row[Any]) -> Message:
    stored = {name: getattr(row, name) for name in _STORED}
    return Message(**stored, alert=_ALERT.validate_python(row.alert))


def _resting(now: datetime) -> ColumnElement[bool]:
    """Of one receiver's waiting messages: whether it is too soon after a failure to try any."""
    retry = func.min(_c.due).filter(_c.attempts > 0)
    is_early = (func.min(_c.due) > now) | (func.max(_c.last_attempt_at) > now - _LEAST_REST)
    was_asked = func.bool_or(_c.asked_to_wait & (_c.due > now))
    return func.coalesce(was_asked | (retry > now) & is_early, False)


def is_resting(connection: Connection, receiver: str, now: datetime) -> bool:
    return bool(connection.scalar(select(_resting(now)).where(_c.receiver == receiver, _PENDING)))


def due_receivers(connection: Connection, now: datetime) -> set[str]:
    """Those with a waiting message that may be tried now."""
    query = select(_c.receiver).where(_PENDING).group_by(_c.receiver)
    return set(connection.scalars(query.having(func.min(_c.due) <= now, ~_resting(now))))


def record_attempt(
    connection: Connection,
    dispatch: Dispatch,
    attempt: Attempt,
    state: DeliveryState,
    now: datetime,
    due: datetime,
) -> None:
    values: dict[str, Any] = {"state": state, "last_result": attempt.result, "due": due}
    values |= {"last_attempt_at": now, "asked_to_wait": attempt.asks_to_wait}
    if attempt.delivered:
        values["thread"] = dispatch.message.thread or _c.alert_id
    query = update(messages).where(among(_c.position, [row.position for row in dispatch.rows]))
    connection.execute(query.values(**values, attempts=_c.attempts + 1))


def put_off(connection: Connection, positions: Collection[int], due: datetime) -> None:
    if positions:
        connection.execute(update(messages).where(among(_c.position, positions)).values(due=due))


def drop(connection: Connection, positions: Collection[int]) -> None:
    if positions:
        connection.execute(
            update(messages).where(among(_c.position, positions)).values(state="dropped")
        )


def retry_now(connection: Connection, receivers: Collection[str], now: datetime) -> None:
    unsent = _c.receiver.in_(list(receivers)) & _c.state.in_(["pending", "failed"])
    connection.execute(update(messages).where(unsent).values(due=now))


def delivery_log(
    connection: Connection,
    receiver: str | None,
    state: DeliveryState | None,
    before: int | None,
    newest: int,
) -> list[Delivery]:
    of_alert = {"volcano": _c.alert["volcano"].astext}
    names = Delivery.__dataclass_fields__
    query = select(
        *(of_alert[name].label(name) if name in of_alert else _c[name] for name in names)
    )
    if receiver:
        query = query.where(_c.receiver == receiver)
    if state:
        query = query.where(_c.state == state)
    if before is not None:
        query = query.where(_c.position < before)
    rows = connection.execute(query.order_by(_c.position.desc()).limit(newest)).mappings()
    return [Delivery(**row) for row in rows][::-1]


def tally(connection: Connection) -> list[tuple[str, DeliveryState, int, datetime]]:
    """For each receiver and state: how many messages, and when the oldest was written.

    One that only waits for the rest of its outage is not late, and has no say in that time.
    """
    now = utc_now()
    oldest = func.min(_c.created_at).filter((_c.attempts > 0) | (_c.due <= now))
    query = select(_c.receiver, _c.state, func.count(), func.coalesce(oldest, now))
    return [
        (a, b, c, d) for a, b, c, d in connection.execute(query.group_by(_c.receiver, _c.state))
    ]
