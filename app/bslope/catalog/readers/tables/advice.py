"""Stopping to ask: where no table can be read, or one would be read wrongly without a word."""

import re
from collections.abc import Iterator

import numpy as np

from bslope.catalog.readers.table import Column, Table
from bslope.catalog.readers.tables import contents
from bslope.catalog.readers.tables.synonyms import has_time, roles_of
from bslope.catalog.readers.values.places import SIDES
from bslope.catalog.readers.values.quantities import magnitude_column, magnitudes_in
from bslope.catalog.text import quoted
from bslope.errors import InputError

Doubt = tuple[str, Column]  # the role that it seems to have


def describe(table: Table) -> str:
    """Why it cannot be read, and the way out, with the names that the values suggest."""
    known = roles_of(table.headings)
    lacking = ["time"] * (not has_time(known)) + ["magnitude"] * ("magnitude" not in known)
    listed = ", ".join(name[:30] for name in table.names[:30] if name.isprintable() and name)
    cause = f"no {' or '.join(lacking) or 'usable'} column among: {listed}"
    likely = contents.likely_roles(table)
    if listed and table.malformed.sum() * 2 <= table.length:
        pairs = {role: table.reference(column) for role, column in likely.items()}
        pairs |= {} if "magnitude" in {*pairs, *known} else {"magnitude": "NAME"}
        pairs |= {} if has_time({*pairs, *known}) else {"time": "NAME"}
        advice = ",".join(f"{role}={name}" for role, name in pairs.items())
        how_sure = "such as" if "NAME" in pairs.values() else "which by the values may be"
        return f'{cause}. Say which heading holds what, {how_sure} --columns "{advice}"'
    cause = f"{cause if listed else 'no header names a time and a magnitude'}. Name its columns"
    if listed or not has_time(set(likely)) or "magnitude" not in likely:
        return (
            f"{cause} in order, such as --columns id,date,time,latitude,longitude,depth,magnitude"
        )
    roles = {column.position: role for role, column in likely.items()}
    names = ",".join(roles.get(position, "skip") for position in range(max(roles) + 1))
    row = quoted(" ".join(column.top[0] for column in table.columns))
    return f"{cause} in order; by values such as {row} they may be --columns {names}"


def refuse_if_in_doubt(table: Table) -> None:
    """An ignored column is a doubt only while what it seems to hold is lacking or suspect."""
    unknown = contents.unknown_columns(table)
    doubts = contents.likely_times(table, unknown) | contents.likely_places(table, unknown)
    doubts.update([*_parts_of_angles(table, unknown), *_magnitudes(table, unknown)])
    if not doubts:
        return
    found = " and ".join(
        f"{quoted(column.label)} looks like the {role.replace('_', ' ')} "
        f"({quoted(next(filter(None, column.top), ''))})"
        for role, column in doubts.items()
    )
    use = ",".join(f"{role}={table.reference(column)}" for role, column in doubts.items())
    skip = ",".join(f"ignore={table.reference(column)}" for column in doubts.values())
    raise InputError(
        f'the column {found}, but would be ignored. If that is so, give --columns "{use}"; '
        f'if not, --columns "{skip}"'
    )


def _parts_of_angles(table: Table, unknown: list[Column]) -> Iterator[Doubt]:
    """Minutes after whole degrees, and a hemisphere after degrees that have no sign."""
    at = {column.position: column for column in unknown}
    minutes = []
    for axis, (_, negative) in SIDES.items():
        parts = [c for c in table.columns if (c.heading.role or "").startswith(axis)]
        if not parts or not (after := at.get(parts[-1].position + 1)):
            continue
        degrees = contents.numbers_within(parts[0].top, -360, 360)
        if len(parts) == 1 and not (degrees % 1).any() and contents.fit(after.top, 0, 60):
            minutes.append((f"{axis}_minutes", after))
        flips = negative.intersection(map(str.lower, after.top)) and not (degrees < 0).any()
        if flips and contents.are_sides(after.top, axis) and not table.column(f"{axis}_side"):
            yield f"{axis}_side", after
    yield from minutes if len(minutes) == len(SIDES) else ()


def _magnitudes(table: Table, unknown: list[Column]) -> Iterator[Doubt]:
    """A tally beside the data has evenly rising magnitudes, or ends long before the events do."""
    chosen = magnitude_column(table)
    if chosen is None or chosen.heading.is_given:
        return
    named = [c for c in unknown if re.match(r".*mag|m.{0,3}$", "".join(c.heading.words))]
    others = (c for c in (*table.candidates("magnitude"), *named) if c.top != chosen.top)
    if not (rival := next((c for c in others if contents.are_magnitudes(c.top)), None)):
        return
    values, theirs = magnitudes_in(chosen), np.isfinite(magnitudes_in(rival))
    filled = np.flatnonzero(np.isfinite(values))
    steps = np.diff(values[filled]).round(6)
    is_ladder = len(steps) > 3 and steps[0] != 0 and (steps == steps[0]).all()
    # A plain magnitude column may just wait for its events to be reviewed.
    is_apart = chosen.heading.words == ("m",) or not all(table.names[: chosen.position][1:])
    ends_early = is_apart and theirs.mean() > 0.9 and filled.max(initial=0) + 1 < table.length / 2
    if is_ladder or ends_early or chosen.heading.words == ("mc",):
        yield "magnitude", rival
