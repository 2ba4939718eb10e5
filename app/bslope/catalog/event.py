"""One earthquake as a source reports it, and many of them as columns."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import datetime
from itertools import repeat
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bslope import notebook
from bslope.catalog.made_up_ids import CONTENT, NUMBERS, made_up_ids
from bslope.errors import BslopeError
from bslope.times import from_microseconds, to_microseconds


class Event(NamedTuple):
    """Values are as published; None is missing. Numbers are finite and text holds no NUL."""

    id: str
    time: datetime  # UTC
    latitude: float | None = None
    longitude: float | None = None  # -180 to 180
    depth_km: float | None = None  # negative above sea level
    magnitude: float | None = None
    magnitude_type: str | None = None
    event_type: str | None = None
    aliases: tuple[str, ...] = ()  # the source's other ids for it, sorted
    review_status: str | None = None  # `automatic` or `reviewed`


COLUMNS = Event._fields[:8]
_OPTIONAL_COLUMNS = ("review_status", "source")
# What the Python functions take: a Catalog, or anything that `catalog.inputs` can read as one.
CatalogLike = object


@dataclass(frozen=True, eq=False, repr=False)
class Catalog:
    """Events as equally long arrays. A missing number is NaN and missing text is None."""

    id: NDArray[np.object_]
    time: NDArray[np.datetime64]  # microseconds, UTC; all NaT for plain magnitudes
    latitude: NDArray[np.float64]
    longitude: NDArray[np.float64]
    depth_km: NDArray[np.float64]
    magnitude: NDArray[np.float64]
    magnitude_type: NDArray[np.object_]
    event_type: NDArray[np.object_]
    left_out: Mapping[str, int] = field(default_factory=dict)  # rows not kept, by reason
    notes: tuple[str, ...] = ()  # what else a reader of the file should know
    read_as: tuple[str, ...] = ()  # for each file: its format, and the columns used and ignored
    corrections: tuple[str, ...] = ()  # those that its magnitudes have been through
    review_status: NDArray[np.object_] | None = None  # None if no event has one
    source: NDArray[np.object_] | None = None  # of stored events, where it was asked for

    @classmethod
    def from_events(cls, events: Iterable[Event]) -> Self:
        """Keeps the order of the events."""
        rows = list(events)
        # Not zip(*rows), whose iterator for each event sets the garbage collector going.
        columns = (list(map(itemgetter(i), rows)) for i in range(len(Event._fields)))
        ids, times, *numbers, magnitude_types, event_types, _, reviews = columns
        latitude, longitude, depth_km, magnitude = (np.array(c, np.float64) for c in numbers)
        return cls(
            np.array(ids, object),
            np.fromiter(map(to_microseconds, times), np.int64, len(rows)).view("datetime64[us]"),
            latitude,
            longitude,
            depth_km,
            magnitude,
            np.array(magnitude_types, object),
            np.array(event_types, object),
            review_status=np.array(reviews, object) if any(reviews) else None,
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns: list[Any] = [np.concatenate([getattr(p, name) for p in parts]) for name in COLUMNS]
        if all(part.review_status is None for part in parts):
            return cls(*columns)
        return cls(*columns).changed(review_status=np.concatenate([p._reviews for p in parts]))

    @property
    def _reviews(self) -> NDArray[np.object_]:
        return np.full(len(self), None) if self.review_status is None else self.review_status

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        return f"<Catalog of {len(self)} events>"

    def __iter__(self) -> Iterator[Event]:
        times: Iterable[Any] = [None] * len(self)
        if self.has_times:
            times = map(from_microseconds, self.microseconds.tolist())
        numbers = (
            np.where(np.isnan(column), np.array(None), column).tolist()
            for column in (self.latitude, self.longitude, self.depth_km, self.magnitude)
        )
        texts = self.magnitude_type, self.event_type, repeat(()), self._reviews
        return map(Event, self.id, times, *numbers, *texts)

    @overload
    def __getitem__(self, rows: int) -> Event: ...
    @overload
    def __getitem__(self, rows: slice | ArrayLike) -> Self: ...
    def __getitem__(self, rows: Any) -> Event | Self:
        """One event by its position; or those of a slice, a mask or a list of positions."""
        if isinstance(rows, str):
            raise TypeError(f"a column is an attribute: catalog.{rows}")
        if isinstance(rows, int | np.integer):
            return next(iter(self.take(np.array([rows]))))
        if not isinstance(rows, slice):
            rows = np.asarray(rows, None if len(rows) else np.intp)
        return self.take(rows)

    def _repr_html_(self) -> str:
        said = (self.account(), *(f"Read {text}" for text in self.read_as), *self.notes)
        return notebook.ends(COLUMNS, self) + "".join(map(notebook.paragraph, said))

    def to_dataframe(self) -> Any:
        """A pandas table with a column for each array. Its times are in UTC."""
        try:
            import pandas
        except ImportError:
            raise BslopeError("to_dataframe needs pandas: pip install pandas") from None
        frame = pandas.DataFrame({name: getattr(self, name) for name in COLUMNS})
        return frame.assign(time=frame["time"].dt.tz_localize("UTC"))

    def to_obspy(self) -> Any:
        """An ObsPy catalogue, with one origin and one magnitude to an event."""
        from bslope.catalog.quakeml import obspy_catalog

        if not self.has_times:
            raise BslopeError("ObsPy's events need times, and these are plain magnitudes.")
        return obspy_catalog(self)

    @property
    def has_times(self) -> bool:
        return not (np.isnat(self.time[:1]).any() and np.isnat(self.time).all())

    @property
    def microseconds(self) -> NDArray[np.int64]:
        return self.time.view(np.int64)

    def account(self) -> str:
        """How many events these are, and how many were left out for each reason."""
        kept = f"{len(self):,} {'event' if len(self) == 1 else 'events'}"
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.left_out.items())
        if not reasons:
            return f"{kept}; none left out"
        return f"{kept}; left out {sum(self.left_out.values()):,} ({reasons})"

    def take(self, rows: NDArray[Any] | slice) -> Self:
        """The events at these positions, or under this mask."""
        names = (*COLUMNS, *_OPTIONAL_COLUMNS, "_contents")
        held = (name for name in names if vars(self).get(name) is not None)
        if isinstance(rows, slice):
            return self.changed(**{name: vars(self)[name][rows] for name in held})
        rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else rows
        return self.changed(**{name: vars(self)[name].take(rows) for name in held})

    def changed(self, **fields: Any) -> Self:
        """As dataclasses.replace, but without making up ids."""
        other = copy(self)
        vars(other).update(fields)
        return other

    def contents(self) -> NDArray[np.void]:
        """A copy of what ids are made up from."""
        contents = np.zeros(len(self), CONTENT)
        for name in ("time", *NUMBERS):
            contents[name] = getattr(self, name)
        return contents

    def with_ids_of(self, contents: NDArray[np.void]) -> Self:
        """They are made when first asked for: it takes longer than all the reading of a file."""
        other = self.changed(_contents=contents)
        del vars(other)["id"]
        return other

    if not TYPE_CHECKING:  # which would then allow any attribute

        def __getattr__(self, name):
            if name != "id" or "_contents" not in vars(self):
                raise AttributeError(f"'Catalog' object has no attribute {name!r}")
            return vars(self).setdefault("id", made_up_ids(self._contents))
