"""A message in words: a title that says what changed, and the lines beneath it."""

from datetime import datetime

from bslope.alerts.alert import Statement, Update, standing_calls
from bslope.alerts.messages import FIRING, FRESH, REMINDER, TEST, UPDATED, Message
from bslope.alerts.rules.wording import listed
from bslope.config.rules import BUILT_IN
from bslope.times import local_time, timestamp

_MOST_UPDATES = 4
_MOST_NAMES_IN_A_TITLE, _MOST_NAMES = 3, 100


def title_of(message: Message) -> str:
    """On a lock screen this is all that is read, so an end says what it is the end of."""
    alert, lead = message.alert, lead_of(message)
    if message.type == TEST:
        return "TEST"
    where = (
        f"{'near' if alert.rule == 'nearby' else 'at'} {_names(message, _MOST_NAMES_IN_A_TITLE)}"
    )
    where += "" if alert.rule in BUILT_IN else f" ({alert.rule})"
    if alert.state == "firing":
        is_call = not isinstance(lead, Update) or lead.is_call
        word = alert.severity.upper() if is_call else "Update"
        word = f"{word}, STILL UNACKNOWLEDGED," if message.type == REMINDER else word
        return f"{word} {where}: {lead.title}"
    others = ""
    if message.still_firing and not _is_outage(message):
        others = f"; still firing: {listed([*message.still_firing])}"
    if message.still_open:
        others += f"; still out of date at {message.still_open:,} more"
    if alert.withdrawn:
        return f"WITHDRAWN {where}: {alert.outcome}{others}"
    if alert.state == "expired":
        return f"NO ALL-CLEAR {where}: {alert.outcome}{others}"
    if message.unheard:
        return f"Told late, and over, {where}: {lead.title}{others}"
    return f"{'Update' if others else 'Ended'} {where}: {alert.outcome}{others}"


def lines_of(message: Message) -> list[str]:
    if message.type == TEST:
        return [message.alert.summary]
    lines = _end(message) if message.is_end else _news(message)
    lines.insert(1, _local_time(message))
    lines = list(filter(None, lines))
    if _is_outage(message):
        count = len(message.others) + 1
        return [*lines, f"{count:,} volcanoes of one source: {_names(message, _MOST_NAMES)}."]
    return [*lines, *(f"{title_of(each)}. {lead_of(each).summary}" for each in message.others)]


def lead_of(message: Message) -> Statement:
    """The newest that made the alert graver; else the newest call; else the newest."""
    alert = message.alert
    updates = message.updates if message.type == UPDATED else alert.updates
    first = len(alert.updates) - len(updates)
    graver = [update for n, update in enumerate(updates, first) if alert.escalates(n)]
    calls = standing_calls(updates)
    if message.type == UPDATED:
        return (graver or calls or updates)[-1]
    # A correction must not be hidden behind what it corrects.
    if calls and calls[-1].kind in ("revised", "stopped"):
        return calls[-1]
    return graver[-1] if graver else alert


def shortened(text: str, longest: int) -> str:
    """Cut between words, so that no number loses its last digits."""
    if len(text) <= longest:
        return text
    kept = text[: max(longest - 2, 0)]
    kept = kept.rpartition(" ")[0] or kept[:-1]
    return f"{kept.rstrip(',;:.')}..." if kept else ""


def _is_outage(message: Message) -> bool:
    return bool(message.others) and message.alert.rule == "stale"


def _names(message: Message, most: int) -> str:
    members = (message, *message.others) if _is_outage(message) else (message,)
    names = [member.volcano_name for member in members]
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return listed(names)


def _time_of(message: Message, statement: Statement) -> datetime:
    return statement.time if isinstance(statement, Update) else message.alert.fired_at


def _dated(message: Message, statement: Statement) -> str:
    return f"On {timestamp(_time_of(message, statement))}: {statement.summary}"


def _local_time(message: Message) -> str:
    """Of the end, or else of the earthquake or the news that leads."""
    lead = lead_of(message)
    time = message.alert.resolved_at or lead.event_time or _time_of(message, lead)
    local = local_time(time, message.timezone)
    return local and f"{timestamp(time)} is {local}."


def _end(message: Message) -> list[str]:
    alert, lead = message.alert, lead_of(message)
    if message.unheard or (lead in message.updates and not alert.withdrawn):
        return [alert.resolution or "", _dated(message, lead)]
    said = [] if alert.totals and not alert.withdrawn else [f"It had said: {alert.summary}"]
    return [alert.resolution or "", *said]


def _news(message: Message) -> list[str]:
    alert, lead = message.alert, lead_of(message)
    is_old = message.type == REMINDER or message.created_at - _time_of(message, lead) > FRESH
    lines = [lead.summary]
    if alert.present and is_old:
        lines = [f"Now: {alert.present}", _dated(message, lead)]
    if message.type == UPDATED:
        shown, left = message.updates[-_MOST_UPDATES:], len(message.updates) - _MOST_UPDATES
        lines += [update.summary for update in reversed(shown) if update is not lead]
        return lines + [f"And {left} earlier updates."] * (left > 0)
    calls = standing_calls(message.updates)
    if calls and calls[-1] is not lead:
        lines.append(_dated(message, calls[-1]))
    if lead is not alert:
        lines.append(f"It began on {timestamp(alert.fired_at)}: {alert.title}.")
    return [
        *lines,
        *filter(None, [alert.caution]),
        *[" ".join(alert.advice)] * (message.type == FIRING),
    ]
