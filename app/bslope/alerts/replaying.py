"""Running the rules over a catalogue as the service would, for the command line and Python."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from bslope.alerts.alert import Alert
from bslope.alerts.rules import engine
from bslope.alerts.rules.activity import Activity
from bslope.alerts.zones import in_light_of_volcano
from bslope.analysis.keywords import split_selection
from bslope.analysis.options import parse_options, settings_hash
from bslope.analysis.periods import to_sequence
from bslope.catalog.corrections import correct
from bslope.catalog.event import Catalog
from bslope.catalog.inputs import read_inputs
from bslope.catalog.readers.options import FileOptions
from bslope.catalog.ring import Ring
from bslope.catalog.selection import Selection, without_future
from bslope.config.loading import find_config, load_config, parse_rules
from bslope.config.rules import Rules, overridden
from bslope.config.volcanoes import RingKeys, Volcano
from bslope.errors import ConfigError, InputError
from bslope.stats.method import METHOD_VERSION, SeriesMethod
from bslope.stats.sequence import EventSequence
from bslope.times import to_microseconds, utc_now


@dataclass(frozen=True)
class Replayed:
    """The events that the rules go through."""

    selected: Catalog  # with a magnitude or not
    nearby: Catalog | None = None
    whole: Catalog | None = None  # for a zone, its volcano's


@dataclass(frozen=True)
class Replay:
    volcano: Volcano | None
    selection: Selection
    method: SeriesMethod
    rules: Rules
    until: datetime | None  # how far time runs; by default to the last event
    ring: Ring | None = None

    @property
    def _wider(self) -> tuple[Selection, ...]:
        """For a zone, its volcano's selection, which no option overrides."""
        return self.volcano.selections[:-1] if self.volcano else ()

    @property
    def settings_hash(self) -> str:
        corrections = self.volcano.corrections if self.volcano else ()
        return settings_hash(*self._wider, self.selection, self.method, self.rules, *corrections)

    def read(self, inputs: Sequence[object], given: FileOptions) -> Catalog:
        """A volcano that is fed by a file says how its files are read."""
        if not (self.volcano and self.volcano.source.kind == "file"):
            return read_inputs(inputs, given)
        source = self.volcano.source
        own = {name: getattr(source, name) for name in FileOptions.model_fields}
        options = FileOptions.model_validate(own | given.model_dump(exclude_unset=True))
        return read_inputs(inputs, options, last_of_each_id=True)

    def select(self, catalog: Catalog, again: bool = False) -> Replayed:
        """`again` is for a catalogue that has been through a selection already."""
        volcano, ring = self.volcano, self.ring
        if not volcano:
            selected = (self.selection.narrow if again else self.selection.apply)(
                catalog, unsized=True
            )
            return Replayed(selected, catalog.take(ring.mask(catalog)) if ring else None)
        catalog = without_future(catalog)
        whole = self._wider[0].apply(catalog, unsized=True) if self._wider else None
        selected = self.selection.apply(catalog if whole is None else whole, unsized=True)
        nearby = correct(catalog.take(ring.mask(catalog)), volcano.corrections) if ring else None
        if not (selected or nearby):
            # No alerts would read as calm, where most likely the file is another volcano's.
            raise InputError(f"Nothing to replay: {volcano.name} selects {selected.account()}.")
        selected = correct(selected, volcano.corrections)
        notes = (f"magnitudes are corrected: {line}" for line in selected.corrections)
        return Replayed(replace(selected, notes=(*selected.notes, *notes)), nearby, whole)

    def sequence(self, events: Replayed) -> EventSequence:
        return to_sequence(events.selected.take(~np.isnan(events.selected.magnitude)), self.method)

    def run(
        self, events: Replayed, name: str, report: engine.Progress | None = None
    ) -> list[Alert]:
        """`name` stands in for the id of a volcano."""
        place = self._wider[0] if self._wider else self.selection
        activity, nearby, whole = (
            None if each is None else Activity.of(each, place=place)
            for each in (events.selected, events.nearby, events.whole)
        )
        until = to_microseconds(self.until) if self.until else None
        if whole and whole.count and until is None:
            until = whole.time(whole.count - 1)  # a zone's time runs as far as its volcano's
        episodes = engine.replay(
            self.sequence(events),
            self.rules,
            self.method,
            activity=activity,
            nearby=nearby,
            until=until,
            report=report,
        )
        if self.volcano and self.volcano.parent and whole and until is not None:
            episodes = in_light_of_volcano(episodes, self.volcano.parent, whole, until)
        name = self.volcano.id if self.volcano else name
        return [Alert.of(e, name, METHOD_VERSION, self.settings_hash) for e in episodes]


def find_volcano(config: Path | None, name: str | None) -> Volcano | None:
    """A file that is merely at hand counts only once a volcano is named. No secret is read."""
    if name is not None:
        from_environment = os.environ.get("BSLOPE_CONFIG")
        path = find_config(config or (Path(from_environment) if from_environment else None))
        return load_config(path, [name]).volcanoes[name]
    if config is None:
        return None
    first, *others = load_config(config).whole_volcanoes
    if others:
        names = ", ".join(volcano.id for volcano in (first, *others))
        raise ConfigError(f"{config} has several volcanoes. Name the volcano to replay: {names}.")
    return first


def plan_replay(
    volcano: Volcano | None,
    options: Mapping[str, Any],
    rules: Mapping[str, Any] | None = None,
    only: Collection[str] = (),
) -> Replay:
    """The volcano's settings, with these selection and method options and rules laid over them."""
    given = {name: value for name, value in options.items() if value is not None}
    nearby_km = parse_options(RingKeys, {"nearby_km": given.pop("nearby_km", None)})
    own = volcano.selection.model_dump() | volcano.method.model_dump() if volcano else {}
    selection, method = split_selection(own | given, SeriesMethod)
    until = selection.end
    if until and "end" not in given and until > utc_now():
        until = None  # the days until a volcano's own end have not been calm: they have not been
    tuned = _tuned(volcano.rules if volcano else Rules(), {} if rules is None else rules, only)
    asked = bool(nearby_km.model_fields_set) or ("nearby" in only and not volcano)
    return Replay(
        volcano,
        selection,
        method,
        tuned,
        until,
        _ring(volcano, selection, nearby_km.nearby_km if asked else None),
    )


def _ring(volcano: Volcano | None, selection: Selection, km: float | None) -> Ring | None:
    """A plain file's selection has one only if that is asked for."""
    own = volcano.ring if volcano else None
    if km is None:
        km = own.outer.radius_km if own else 0
    elif not selection.circle or (volcano and volcano.parent):
        raise InputError("nearby needs a volcano, or latitude, longitude and radius_km.")
    ring = Ring.around(selection, km or 0)
    return ring.without(own.covered[1:]) if ring and own else ring


def _tuned(rules: Rules, changes: Mapping[str, Any], only: Collection[str]) -> Rules:
    if not isinstance(changes, Mapping):
        raise InputError('rules: expected settings by rule, such as {"swarm": {"min_events": 50}}.')
    tuned = parse_rules(overridden(rules, changes))
    for name in sorted(set(only) - set(tuned.replayable)):
        choices = ", ".join(tuned.replayable)
        raise InputError(f"--rule: {name!r} cannot be replayed. Choose from {choices}.")
    return tuned.only(only) if only else tuned
