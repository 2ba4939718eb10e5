"""What a column's values suggest that it holds. Enough for a question, never for an answer."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from bslope.catalog.readers.cells import Numbers, mostly, within
from bslope.catalog.readers.table import DATE_ROLES, TIME_ROLES, Column, Heading, Row, Table
from bslope.catalog.readers.tables.synonyms import ABOUT_SOMETHING_ELSE, roles_of
from bslope.catalog.readers.values.dates import has_clock, is_date
from bslope.catalog.readers.values.places import SIDES, read_angle, read_depth
from bslope.catalog.readers.values.quantities import MAGNITUDE_RANGE, read_magnitude

Sample = Sequence[str]

_CLOCK = re.compile(r"(?:[01]?\d|2[0-4]) ?[:h] ?[0-6]?\d(?:[:m].*|[ Z].*)?")
_UNPUNCTUATED_CLOCK = re.compile(r"[0-2]?\d?[0-5]?\d(?:[0-5]\d(?:\.\d+|\d\d)?)?")
_INDEX_NAMES = {(), ("index",), ("unnamed", "0"), ("level", "0")}
_EPOCH_COUNT = re.compile(r"1\d{12}|[2-9]\d{11}")  # milliseconds, as in pandas' JSON
PARTS_OF_A_TIME = {"year": (1000, 2200), "month": (1, 12), "day": (1, 31)}
PARTS_OF_A_TIME |= {"hour": (0, 24), "minute": (0, 60), "second": (-60, 120)}
# A word of its name, and the range of its values.
_PLACES = {
    "latitude": (r"lat\w?|latit\w+|y", -90, 90),
    "longitude": (r"lon\w?|longit\w+|x", -180, 360),
    "depth": (r"dep\w?|depth\w?|prof\w*|z", -9, 9e5),
}


def are_clocks(cells: Sample) -> bool:
    return mostly(cells, _CLOCK.fullmatch)


def are_moments(cells: Sample) -> bool:
    """Dates with clock times, not all of them midnight."""
    return mostly(cells, is_date) and any(map(has_clock, cells))


def are_sides(cells: Sample, axis: str) -> bool:
    return mostly(cells, lambda cell: any(cell.lower() in words for words in SIDES[axis]))


def numbers_within(
    cells: Sample, low: float, high: float, read: Callable[[str], float] = read_angle
) -> Numbers:
    """The values; or none, unless nearly all are numbers in this range."""
    values = within(np.array([*map(read, cells)], float), low - 1e-9, high + 1e-9)
    finite = values[np.isfinite(values)]
    return finite if len(finite) >= 9 * np.isinf(values).sum() else finite[:0]


def fit(cells: Sample, low: float, high: float) -> bool:
    return len(numbers_within(cells, low, high, read_depth)) > 0


def are_magnitudes(cells: Sample) -> bool:
    # Whole numbers alone are more likely counts.
    return bool((numbers_within(cells, *MAGNITUDE_RANGE, read_magnitude) % 1).any())


def with_evident_roles(headings: Sequence[Heading], rows: Sequence[Row]) -> list[Heading]:
    """These need no name: a frame's index of times, and hemispheres beside both axes."""
    headings, roles = list(headings), [heading.role for heading in headings]
    columns = [[row[i].strip() for row in rows if i < len(row)] for i in range(len(headings))]
    for i, heading in enumerate(headings if not {"time", "date", "year"} & set(roles) else ()):
        is_index = heading.words in _INDEX_NAMES and not heading.is_given
        if is_index and mostly(
            columns[i], lambda cell: is_date(cell) or _EPOCH_COUNT.fullmatch(cell)
        ):
            headings[i] = heading._replace(role="time")
    for after in (True, False):
        sides = {}
        for axis in SIDES:
            parts = [i for i, role in enumerate(roles) if role and role.startswith(axis)] or [-9]
            i = parts[-1] + 1 if after else parts[0] - 1
            free = 0 <= i < len(headings) and not (roles[i] or headings[i].is_given)
            if free and are_sides(columns[i], axis):
                sides[i] = f"{axis}_side"
        for i, role in sides.items() if len(sides) == len(SIDES) else ():
            headings[i] = headings[i]._replace(role=role)
    return headings


def unknown_columns(table: Table) -> list[Column]:
    free = (c for c in table.columns if not (c.heading.role or c.heading.is_given) and any(c.top))
    return [c for c in free if not ABOUT_SOMETHING_ELSE.search("".join(c.heading.words))]


def likely_roles(table: Table) -> dict[str, Column]:
    """For roles that are not yet known, the first free column that fits."""
    known, free = roles_of(table.headings), unknown_columns(table)
    found: dict[str, Column] = {}
    for guess in (likely_times, likely_places):
        found |= guess(table, free)
        free = [column for column in free if column not in found.values()]
    # After a position the depth comes first, and the magnitude next.
    axis = max((found[role].position for role in found.keys() & SIDES), default=len(table.columns))
    depth = next((c for c in free if c.position == axis + 1 and fit(c.top, -9, 900)), None)
    sizes = [column for column in free if are_magnitudes(column.top)]
    if depth and "depth" not in {*known, *found} and any(c.position > axis + 1 for c in sizes):
        found["depth"], sizes = depth, [column for column in sizes if column is not depth]
    last = max((column.position for column in found.values()), default=0)
    sizes.sort(key=lambda c: (not re.search("(?i)mag", c.heading.name), c.position < last))
    return found | ({"magnitude": sizes[0]} if sizes and "magnitude" not in known else {})


def likely_times(table: Table, free: Sequence[Column]) -> dict[str, Column]:
    """The date or the clock time, where the table lacks one."""
    known = {role: column for role in TIME_ROLES if (column := table.column(role))}
    dated = [column for column in free if mostly(column.top, is_date)]
    found: dict[str, Column] = {}
    if not known and (moments := [column for column in dated if are_moments(column.top)]):
        return {"time": moments[0]}
    if not free:
        return {}
    if all(are_clocks(column.top) for column in known.values()):
        found = {"date": dated[0]} if dated else {} if known else _parts_of_a_time(free)
    written = [c for role, c in (known | found).items() if role not in DATE_ROLES - {"date"}]
    if not all(mostly(c.top, is_date) and not are_moments(c.top) for c in written):
        return found
    after_date = max((column.position for column in (known | found).values()), default=-2) + 1
    if not (clock := next((c for c in free if _is_clock(c, after_date)), None)):
        return found
    if "time" in known and "date" not in known:
        found["date"] = known["time"]
    seconds = [c for c in free if c.position == clock.position + 1 and _are_seconds(c.top)]
    is_short = mostly(clock.top, re.compile(r"\d\d?:?\d\d$").match)
    return found | {"time": clock} | ({"second": seconds[0]} if seconds and is_short else {})


def _is_clock(column: Column, after_date: int) -> bool:
    cells = column.top
    if are_clocks(cells) or are_moments(cells):
        return True
    # Serial numbers can pass for clock times, but they only rise.
    varied = len(set(cells)) > 2 and cells != sorted(cells) and mostly(cells, lambda c: c[3:], 0.5)
    is_next = column.position == after_date and (varied or not column.heading.name)
    if is_next and mostly(cells, _UNPUNCTUATED_CLOCK.fullmatch):
        return True
    named = re.search(r"\b(?:time|hor[ao]|hr|hh|clock)(?!.*zone)", " ".join(column.heading.words))
    return bool(named and numbers_within(cells, 0, 240_000).max(initial=0) > 100)


def _are_seconds(cells: Sample) -> bool:
    return fit(cells, 0, 60) and bool(np.ptp(numbers_within(cells, 0, 60)) > 9)


def likely_places(table: Table, free: Sequence[Column]) -> dict[str, Column]:
    """Of the parts of a hypocentre that the table lacks: by their names, or else their values."""
    known = {role: column for role in _PLACES if (column := table.column(role))}
    found = {
        role: column
        for role, (word, low, high) in _PLACES.items()
        for column in reversed(free)
        if any(re.fullmatch(word, each) for each in column.heading.words)
        and (numbers_within(column.top, low, high, read_depth) % 1).any()
    } | known
    north, east = found.get("latitude"), found.get("longitude")
    # X and Y may as well be kilometres on a grid.
    is_grid = (
        east
        and "x" in east.heading.words
        and north
        and not _are_positions(north, east, least_different=1)
    )
    if not (north and east) or is_grid:
        found = known | {role: found[role] for role in found.keys() & {"depth"}}
        choices = sorted(
            [*free, *(known[a] for a in SIDES if a in known)], key=lambda c: c.position
        )
        pairs = (pair[::way] for pair in pairwise(choices) for way in (1, -1))
        placed = (dict(zip(SIDES, pair, strict=True)) for pair in pairs if _are_positions(*pair))
        found |= next((pair for pair in placed if pair | known == known | pair), {})
    if "latitude" not in found and "depth" in found and "z" in found["depth"].heading.words:
        del found["depth"]
    return {role: column for role, column in found.items() if role not in known}


def _are_positions(north: Column, east: Column, *, least_different: int = 3) -> bool:
    """Given to a kilometre or better, and huddled together as offsets and errors are not."""
    pair = numbers_within(north.top, -90, 90), numbers_within(east.top, -180, 360)
    if not all(len(set(values)) >= least_different for values in pair):
        return False
    fine = all((np.round(values, 1) != values).mean() > 0.5 for values in pair)
    spread = max(float(np.ptp(np.quantile(values, [0.1, 0.9]))) for values in pair)
    return fine and spread < min(5, max(abs(float(np.median(values))) for values in pair) / 10)


def _parts_of_a_time(free: Sequence[Column]) -> dict[str, Column]:
    for first in range(len(free)):
        parts = []
        for column, (role, limits) in zip(free[first:], PARTS_OF_A_TIME.items(), strict=False):
            values = numbers_within(column.top, *limits)
            if not len(values) or (role != "second" and (values % 1).any()):
                break
            parts.append((role, column))
        if len(parts) >= 3:
            return dict(parts[:3] if len(parts) == 4 else parts)
    return {}
