"""How each of a volcano's sources is doing, and how it differs from the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from pydantic import Field

from bslope.catalog.comparing import Comparison
from bslope.catalog.merging import TRUSTED_IMPORT
from bslope.config.volcanoes import Volcano
from bslope.monitor.staleness import stale_feeds
from bslope.store.volcanoes import VolcanoState


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A source's reports less the reference's, as a rule."""

    reference: Annotated[str, Field(description="The source whose magnitude scale b is on")]
    pairs: Annotated[int, Field(description="The newest, from which this was learnt")]
    seconds: float
    km: float
    magnitude: float | None
    slope: Annotated[float, Field(description="For b, M becomes slope * M + intercept")]
    intercept: float


@dataclass(frozen=True, kw_only=True)
class SourceStatus:
    name: str
    kind: str
    stale_since: Annotated[datetime | None, Field(description="Null while it is heard from")]
    error: str | None
    difference: Annotated[Difference | None, Field(description="Null until it is learnt")]


def source_statuses(
    volcano: Volcano, state: VolcanoState, compared: Mapping[str, Comparison], now: datetime
) -> tuple[SourceStatus, ...]:
    stale = {row.source for _, row in stale_feeds(volcano, state, now)}
    return tuple(
        SourceStatus(
            name=row.source,
            kind=volcano.sources[row.source].kind,
            stale_since=row.last_heard if row.source in stale else None,
            error=row.poll_error or row.backfill_error,
            difference=_difference(compared.get(row.source)),
        )
        for row in state.feeds
        if row.source in volcano.sources
    )


def conversions(compared: Mapping[str, Comparison]) -> list[str]:
    """In words: what is done to each source's magnitudes before they count for b."""
    return [
        f"{_shown(name)}: {words}"
        for name, comparison in compared.items()
        if (words := _conversion(comparison))
    ]


def _conversion(comparison: Comparison) -> str | None:
    reference, least = _shown(comparison.reference), comparison.least_magnitude
    if comparison.conversion is None:
        return None
    words = f"{comparison.conversion}, to match {reference}"
    return words if least is None else f"{words}; left out of b below its own M {least:g}"


def _difference(comparison: Comparison | None) -> Difference | None:
    if not (comparison and comparison.pairs):
        return None
    offset = comparison.offset
    return Difference(
        reference=_shown(comparison.reference),
        pairs=comparison.pairs,
        seconds=offset.seconds,
        km=round(math.hypot(offset.north_km, offset.east_km), 1),
        magnitude=comparison.magnitude_difference,
        slope=offset.slope,
        intercept=offset.intercept,
    )


def _shown(family: str) -> str:
    return "the trusted imports" if family == TRUSTED_IMPORT else family
