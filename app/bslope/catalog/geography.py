"""Distances and circles on a spherical Earth."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


def distance_km(
    latitude: ArrayLike, longitude: ArrayLike, to_latitude: ArrayLike, to_longitude: ArrayLike
) -> NDArray[np.float64]:
    """Great-circle distance between points in degrees; NaN where one is missing."""
    phi, to_phi = np.radians(latitude), np.radians(to_latitude)
    half_turn = np.radians(np.subtract(to_longitude, longitude)) / 2
    haversine = np.sin((to_phi - phi) / 2) ** 2
    haversine = haversine + np.cos(phi) * np.cos(to_phi) * np.sin(half_turn) ** 2
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def mean_longitude(longitudes: NDArray[np.float64]) -> float:
    """Degrees, right also across the 180th meridian."""
    return float(np.angle(np.exp(1j * np.radians(longitudes)).sum(), deg=True))


def unrounded(
    values: NDArray[np.float64], coarsest: float, rng: "np.random.Generator"
) -> NDArray[np.float64]:
    """Spread over the step they were rounded to, or each whole km of depth would be a layer."""
    step = coarsest
    while step > 1e-5 and np.mean(np.abs(values / step - np.round(values / step)) < 1e-3) < 0.9:
        step /= 10
    return values + step * rng.uniform(-0.5, 0.5, len(values))


def wrapped(longitude: ArrayLike, centre: float = 0) -> NDArray[np.float64]:
    """The same meridians, as degrees within 180 of `centre`."""
    return np.asarray((np.subtract(longitude, centre) + 180) % 360 - 180 + centre)


class Plane(NamedTuple):
    """Kilometres east and north of a point, true to scale at its latitude."""

    latitude: float
    longitude: float

    @classmethod
    def amid(cls, latitudes: NDArray[np.float64], longitudes: NDArray[np.float64]) -> "Plane":
        middle = np.median(wrapped(longitudes, mean_longitude(longitudes)))
        return cls(float(np.median(latitudes)), float(wrapped(middle)))

    @property
    def km_per_degree(self) -> NDArray[np.float64]:
        """Of longitude and of latitude."""
        narrowing = max(math.cos(math.radians(self.latitude)), 0.01)
        return np.asarray(KM_PER_DEGREE * np.array([narrowing, 1]))

    def to_km(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.float64]:
        """Rows of east and north."""
        east = wrapped(np.subtract(longitude, self.longitude))
        north = np.subtract(latitude, self.latitude)
        return np.asarray(np.column_stack([east, north]) * self.km_per_degree)

    def to_degrees(self, km: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of latitude and longitude."""
        east, north = (km / self.km_per_degree).T
        latitude = np.clip(self.latitude + north, -90, 90)
        return np.column_stack([latitude, wrapped(self.longitude + east)])


@dataclass(frozen=True, kw_only=True)
class Line:
    """Degrees. Longitudes run unbroken across the 180th meridian."""

    latitude: list[float]
    longitude: list[float]


class Box(NamedTuple):
    """Degrees. West is below -180, or east above 180, where the box crosses that meridian."""

    south: float
    north: float
    west: float
    east: float

    @classmethod
    def around(
        cls,
        latitudes: NDArray[np.float64],
        longitudes: NDArray[np.float64],
        stray_percent: float = 0,
    ) -> "Box":
        """Leaves out so many of the points on each side."""
        ends = [stray_percent, 100 - stray_percent]
        unbroken = wrapped(longitudes, mean_longitude(longitudes))
        return cls(*np.percentile([latitudes, unbroken], ends, axis=1).T.ravel().tolist())

    def widened(self, share: float) -> "Box":
        """By this share of its size on every side."""
        up, across = share * (self.north - self.south), share * (self.east - self.west)
        return Box(self.south - up, self.north + up, self.west - across, self.east + across)

    def squared(self, least_km: float = 1) -> "Box":
        """Grown about its middle until it is as wide as it is high."""
        middle = Plane((self.south + self.north) / 2, (self.west + self.east) / 2)
        sides = middle.km_per_degree * [self.east - self.west, self.north - self.south]
        across, up = (max(sides.max(), least_km) / 2 / middle.km_per_degree).tolist()
        south, north = max(middle.latitude - up, -90), min(middle.latitude + up, 90)
        across = min(across, 180)
        return Box(south, north, middle.longitude - across, middle.longitude + across)


class Circle(NamedTuple):
    latitude: float
    longitude: float
    radius_km: float

    def outline(self, near: float) -> Line:
        """For a map whose middle is at this longitude."""
        bearings, reach = np.radians(np.arange(0, 361, 2)), self.radius_km / EARTH_RADIUS_KM
        sin, cos = math.sin(math.radians(self.latitude)), math.cos(math.radians(self.latitude))
        rise = sin * math.cos(reach) + cos * math.sin(reach) * np.cos(bearings)
        turn = np.arctan2(np.sin(bearings) * math.sin(reach) * cos, math.cos(reach) - sin * rise)
        north = np.degrees(np.arcsin(rise.clip(-1, 1)))
        east = wrapped(self.longitude, near) + np.degrees(turn)
        return Line(latitude=north.round(5).tolist(), longitude=east.round(5).tolist())

    def bounding_box(self) -> Box:
        reach = self.radius_km / EARTH_RADIUS_KM
        south, north = self.latitude - math.degrees(reach), self.latitude + math.degrees(reach)
        if south <= -90 or north >= 90:
            return Box(max(south, -90), min(north, 90), -180, 180)
        half = math.degrees(math.asin(math.sin(reach) / math.cos(math.radians(self.latitude))))
        return Box(south, north, self.longitude - half, self.longitude + half)
