"""Which events count."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from bslope.catalog.event import Catalog
from bslope.catalog.event_types import canonical_event_type, is_earthquake
from bslope.catalog.geography import Circle, Line, distance_km
from bslope.catalog.polygon_reading import SWAPPED, PolygonOption
from bslope.times import UtcTime, latest_plausible, to_microseconds, utc_now

Mask = NDArray[np.bool_]


def split_names(value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    names = (name.strip() for item in items if item is not None for name in str(item).split(","))
    return tuple(name for name in names if name)


Names = Annotated[tuple[str, ...], BeforeValidator(split_names)]


class Selection(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    start: UtcTime | None = Field(None, description="First moment, inclusive")
    end: UtcTime | None = Field(None, description="Last moment, exclusive")
    latitude: float | None = Field(None, ge=-90, le=90, description="Centre, degrees north")
    longitude: float | None = Field(None, ge=-180, le=180, description="Centre, degrees east")
    radius_km: float | None = Field(None, gt=0, le=20_000, description="Distance from the centre")
    polygon: PolygonOption | None = Field(
        None, description="Corners as lat,lon,lat,lon,... or a GeoJSON file"
    )
    min_depth_km: float | None = Field(None, description="Inclusive; negative above sea level")
    max_depth_km: float | None = Field(None, description="Inclusive")
    magnitude_type: Names = Field((), description="Keep only these types, such as ML")
    event_type: Names = Field((), description="Keep only these types; by default, earthquakes")
    keep_unlocated: bool = Field(
        False,
        description="Let events with no position pass the radius and the polygon, and those "
        "with no depth pass the maximum depth",
    )

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        self.require_order(self.start, self.end)
        shallowest, deepest = self.min_depth_km, self.max_depth_km
        if shallowest is not None and deepest is not None and shallowest > deepest:
            raise ValueError("min_depth_km must not exceed max_depth_km")
        return self

    @staticmethod
    def require_order(start: datetime | None, end: datetime | None) -> None:
        if start and end and start >= end:
            raise ValueError("start must come before end")

    @property
    def circle(self) -> Circle | None:
        if self.latitude is None or self.longitude is None or self.radius_km is None:
            return None
        return Circle(self.latitude, self.longitude, self.radius_km)

    @property
    def has_partial_circle(self) -> bool:
        given = (self.latitude, self.longitude, self.radius_km)
        return self.circle is None and any(value is not None for value in given)

    def outlines(self, near: float) -> tuple[Line, ...]:
        """For a map whose middle is at this longitude."""
        circle, polygon = self.circle, self.polygon
        if circle and polygon and polygon.reach_km(*circle[:2]) <= circle.radius_km:
            circle = None  # it cuts nothing off
        return (
            *([circle.outline(near)] if circle else ()),
            *(polygon.outlines(near) if polygon else ()),
        )

    def swap_warning(self, catalog: Catalog) -> str | None:
        if not (self.polygon and self.polygon.looks_swapped(catalog.latitude, catalog.longitude)):
            return None
        return f"the polygon holds no event, but would with its coordinates swapped. {SWAPPED}"

    def mask(self, catalog: Catalog, unsized: bool = False) -> Mask:
        """True for each event that counts; with `unsized`, also located ones with no magnitude."""
        refusals = [refused for _, refused in self._refusals(catalog, unsized)]
        return np.asarray(~np.any(refusals, axis=0))

    def reasons(self, catalog: Catalog, unsized: bool = False) -> NDArray[np.object_]:
        """For each event, the first reason to leave it out; empty if it counts."""
        reasons, refusals = zip(*self._refusals(catalog, unsized), strict=True)
        return np.asarray(np.select(refusals, reasons, ""), object)

    def apply(self, catalog: Catalog, unsized: bool = False) -> Catalog:
        """The events that count, with each of the others tallied under its first reason."""
        kept = np.ones(len(catalog), bool)
        left_out = Counter(catalog.left_out)
        for reason, refused in self._refusals(catalog, unsized):
            left_out[reason] += int((kept & refused).sum())
            kept &= ~refused
        selected = catalog if kept.all() else catalog.take(kept)
        if np.isnan(selected.latitude).all() and (warning := self.swap_warning(catalog)):
            selected = selected.changed(notes=(*selected.notes, warning))
        return selected.changed(left_out=dict(+left_out))

    def narrow(self, selected: Catalog, unsized: bool = False) -> Catalog:
        """Applies to events already selected, without dropping blasts that were asked for then."""
        types = self.event_type or tuple(map(canonical_event_type, set(selected.event_type)))
        return self.model_copy(update={"event_type": types}).apply(selected, unsized)

    @property
    def limits_only_time(self) -> bool:
        return self.model_dump(exclude_defaults=True).keys() <= {"start", "end", "keep_unlocated"}

    def _refusals(self, catalog: Catalog, unsized: bool) -> Iterator[tuple[str, Mask]]:
        if self.start:
            yield "before the start", catalog.microseconds < to_microseconds(self.start)
        if self.end:
            yield "at or after the end", catalog.microseconds >= to_microseconds(self.end)
        yield from self._refusals_by_place(catalog)
        blank = np.isnan(catalog.magnitude)
        yield "no magnitude", blank & ~is_located(catalog) if unsized else blank
        yield "impossible magnitude", np.abs(catalog.magnitude) > 10
        if self.event_type:
            kinds = {canonical_event_type(name) for name in self.event_type}
            wanted = _where(catalog.event_type, lambda name: canonical_event_type(name) in kinds)
            yield "another event type", ~wanted
        else:
            yield "not an earthquake", ~_where(catalog.event_type, is_earthquake)
        if self.magnitude_type:
            yield (
                "another magnitude type",
                ~(blank | of_magnitude_type(catalog, self.magnitude_type)),
            )

    def _refusals_by_place(self, catalog: Catalog) -> Iterator[tuple[str, Mask]]:
        unlocated = ~is_located(catalog)
        if self.polygon:
            inside = self.polygon.contains(catalog.latitude, catalog.longitude)
            yield "outside the polygon", ~(inside | unlocated)
        if circle := self.circle:
            distance = distance_km(
                circle.latitude, circle.longitude, catalog.latitude, catalog.longitude
            )
            yield "outside the radius", distance > circle.radius_km
        if (circle or self.polygon) and not self.keep_unlocated:
            yield "no location", unlocated
        if self.min_depth_km is not None:
            yield "too shallow", catalog.depth_km < self.min_depth_km
        if self.max_depth_km is not None:
            yield "too deep", catalog.depth_km > self.max_depth_km
        limited = (self.min_depth_km, self.max_depth_km) != (None, None)
        # Networks fail to locate their smallest events, and nothing says that those are deep.
        only_deep = (self.min_depth_km or 0) > 0
        if only_deep or (limited and not self.keep_unlocated):
            yield "no depth", np.isnan(catalog.depth_km)


def without_future(catalog: Catalog) -> Catalog:
    """As the service refuses such events: one mistyped year would run every alert out."""
    future = catalog.microseconds >= to_microseconds(latest_plausible(utc_now()))
    left_out = Counter(catalog.left_out) + Counter({"dated in the future": int(future.sum())})
    return catalog.take(~future).changed(left_out=dict(left_out))


def is_located(catalog: Catalog) -> Mask:
    return ~np.isnan(catalog.latitude + catalog.longitude)


def of_magnitude_type(catalog: Catalog, types: tuple[str, ...]) -> Mask:
    scales = {name.lower() for name in types}
    return _where(catalog.magnitude_type, lambda name: (name or "").lower() in scales)


def _where(names: NDArray[np.object_], test: Callable[[str | None], bool]) -> Mask:
    verdicts = {name: test(name) for name in set(names)}
    if len(set(verdicts.values())) == 1:
        return np.full(len(names), all(verdicts.values()))
    return np.fromiter(map(verdicts.__getitem__, names), bool, len(names))
