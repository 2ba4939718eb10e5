"""Reading the configuration file, and saying what is wrong with it."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, field_validator

from bslope.analysis.options import Model, part_of
from bslope.catalog.polygon_reading import polygon_file
from bslope.catalog.ring import Ring
from bslope.catalog.selection import Names, Selection
from bslope.config import builtin
from bslope.config.addresses import check_tile_url, check_url
from bslope.config.naming import ID, suggest, suggest_volcano, volcano_of
from bslope.config.places import circle_for
from bslope.config.rules import OWN_KINDS, Rules
from bslope.config.secrets import ACK_TOKEN, READ_TOKEN, from_environment, token_in
from bslope.config.sources import AGENCY_URLS, KINDS, SourceConfig
from bslope.config.volcanoes import Volcano, VolcanoKeys, among_neighbours, require_rules
from bslope.config.webhooks import Endpoint, Heartbeat, Webhook
from bslope.config.zones import ZoneKeys, make_zone, with_inherited
from bslope.errors import ConfigError, InputError, explain
from bslope.stats.method import SeriesMethod
from bslope.times import Timezone

DEFAULT_PATH = Path("bslope.toml")

_BUILTIN_SOURCES = (*AGENCY_URLS, "simulated")


class Server(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    cors_origins: Names = ()
    public_url: Annotated[str, AfterValidator(check_url)] | None = None
    tile_url: Annotated[str, AfterValidator(check_tile_url)] | None = None
    tile_credit: str | None = None
    timezone: Timezone | None = None

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, origins: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(origin if origin == "*" else check_url(origin) for origin in origins)


class _Sections(BaseModel):
    model_config = ConfigDict(extra="forbid")

    volcanoes: dict[str, dict[str, Any]] = {}
    sources: dict[str, dict[str, Any]] = {}
    webhooks: dict[str, dict[str, Any]] = {}
    server: dict[str, Any] = {}
    heartbeat: dict[str, Any] | None = None


@dataclass(frozen=True)
class Config:
    volcanoes: Mapping[str, Volcano]  # each followed by its zones
    webhooks: Mapping[str, Webhook] = field(default_factory=dict)
    server: Server = field(default_factory=Server)
    heartbeat: Heartbeat | None = None

    @property
    def whole_volcanoes(self) -> list[Volcano]:
        return [volcano for volcano in self.volcanoes.values() if not volcano.parent]

    @cached_property
    def feeds(self) -> dict[str, Volcano]:
        return {feed.feed_id: feed for volcano in self.whole_volcanoes for feed in volcano.feeds}

    @cached_property
    def pushed_to(self) -> dict[str, list[Volcano]]:
        """The feeds of each source that is posted to."""
        found: dict[str, list[Volcano]] = {}
        for feed in (feed for feed in self.feeds.values() if feed.source.is_pushed):
            found.setdefault(feed.source_name, []).append(feed)
        return found

    def require_secrets(self) -> None:
        """Fails now, not at the first alert, if an address or key is missing."""
        for name, (feed, *_) in self.pushed_to.items():
            key = f"sources.{name}.token_env"
            token = from_environment(key, feed.source.token_env or "")
            if token in map(token_in, (READ_TOKEN, ACK_TOKEN)):
                raise ConfigError(f"{key}: its token is also {READ_TOKEN} or {ACK_TOKEN}.")
        endpoints: dict[str, Endpoint] = {f"webhooks.{n}": w for n, w in self.webhooks.items()}
        if self.heartbeat:
            endpoints["heartbeat"] = self.heartbeat
        for key, endpoint in endpoints.items():
            try:
                endpoint.address()
                if isinstance(endpoint, Webhook):
                    endpoint.signing_keys()
            except ConfigError as error:
                raise ConfigError(f"{key}.{error}") from None


def find_config(path: Path | None) -> Path | None:
    return path or (DEFAULT_PATH if DEFAULT_PATH.exists() else None)


def load_config(path: Path | None, watch: Sequence[str] = ()) -> Config:
    """Watches the volcanoes named, else those in the file, else the simulated one."""
    if path is None:
        return _build({}, watch or [builtin.DEMO], Path())
    try:
        return _build(_read_toml(path), watch, path.parent)
    except ConfigError as error:
        raise ConfigError(f"{path}: {error}") from None


def load_whole_volcano(path: Path | None, name: str) -> Volcano:
    """For the commands that change which events are stored."""
    volcano = load_config(find_config(path), [name]).volcanoes[name]
    if volcano.parent:
        raise InputError(f"{name} is a zone, and shares its events. Name {volcano.parent.id}.")
    return volcano


def parse_config(document: dict[str, Any], folder: Path) -> Config:
    return _build(document, (), folder)


def parse_rules(tables: dict[str, Any]) -> Rules:
    return _parse(Rules, tables, "rules.")


def polygon_files(contents: bytes, folder: Path) -> list[Path]:
    """Those that a configuration names, even if it cannot be put into force."""

    def named_in(table: dict[str, Any]) -> Iterator[Path]:
        if named := polygon_file(table.get("polygon"), folder):
            yield named[0]
        for inner in table.values():
            yield from named_in(inner) if isinstance(inner, dict) else ()

    try:
        return list(named_in(_parse_toml(contents)))
    except ConfigError:
        return []


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return _parse_toml(path.read_bytes())
    except FileNotFoundError:
        raise ConfigError("no such file. `bslope init VOLCANO` writes one.") from None
    except OSError as error:
        raise ConfigError(f"cannot be read: {error.strerror}.") from None


def _parse_toml(data: bytes) -> dict[str, Any]:
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads("\n".join(re.split(r"\r\n|\r|\n", text)))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"line {line} is not UTF-8. Save the file as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ConfigError(f"not valid TOML: {error}.") from None


def _build(document: dict[str, Any], watch: Sequence[str], folder: Path) -> Config:
    sections = _parse(_Sections, document, "")
    for kind in ("volcanoes", "sources", "webhooks"):
        _check_ids(getattr(sections, kind), kind)
    tables: dict[str, dict[str, Any]] = {name: {} for name in _BUILTIN_SOURCES}
    sources = {
        name: _source(name, keys, folder) for name, keys in (tables | sections.sources).items()
    }
    known = [*sections.volcanoes, *builtin.VOLCANOES]
    for name in map(volcano_of, watch):
        if name not in known:
            raise ConfigError(f"There is no volcano {name!r}. {suggest_volcano(name, known)}")
    if not watch and not sections.volcanoes:
        raise ConfigError("no volcano is named. Add a table such as [volcanoes.etna].")
    server = _parse(Server, sections.server, "server.")
    shared = {"timezone": server.timezone}
    wholes = [
        _volcano(name, shared | sections.volcanoes.get(name, {}), sources, folder)
        for name in dict.fromkeys(map(volcano_of, watch or sections.volcanoes))
    ]
    volcanoes = {each.id: each for whole in among_neighbours(wholes) for each in whole.with_zones}
    for name in set(watch) - volcanoes.keys():
        raise ConfigError(f"There is no zone {name!r}. {suggest(name, volcanoes)}")
    set_aside = sections.volcanoes.keys() - volcanoes.keys()
    webhooks = {n: _parse(Webhook, keys, f"webhooks.{n}.") for n, keys in sections.webhooks.items()}
    for name, webhook in webhooks.items():
        # A slip here would cut a receiver off for good.
        for wanted in webhook.volcanoes:
            if wanted not in volcanoes and volcano_of(wanted) not in set_aside:
                hint = suggest(wanted, volcanoes)
                raise ConfigError(f"webhooks.{name}.volcanoes: {wanted!r} is not watched. {hint}")
        try:
            others = (sections.volcanoes[other].get("rules", {}) for other in set_aside)
            aside = {rule for rules in others if isinstance(rules, dict) for rule in rules}
            require_rules(set(webhook.rules) - aside, volcanoes.values(), f"webhooks.{name}.rules")
        except InputError as error:
            raise ConfigError(str(error)) from None
    beat = sections.heartbeat
    heartbeat = None if beat is None else _parse(Heartbeat, beat, "heartbeat.")
    return Config(volcanoes, webhooks, server, heartbeat)


def _check_ids(names: Iterable[str], table: str) -> None:
    for name in names:
        if not ID.fullmatch(name):
            raise ConfigError(f"{table}.{name!r}: an id takes only letters, digits, - and _.")


def _source(name: str, keys: dict[str, Any], folder: Path) -> SourceConfig:
    defaults = {"kind": name} if name in _BUILTIN_SOURCES else {}
    source = _parse(SourceConfig, defaults | keys, f"sources.{name}.")
    if str(source.path).startswith(("http:/", "https:/")):
        raise ConfigError(f"sources.{name}.path: this is an address. Give it as url.")
    if source.path:
        return source.model_copy(update={"path": (folder / source.path.expanduser()).absolute()})
    return source


def _volcano(
    name: str, given: dict[str, Any], sources: dict[str, SourceConfig], folder: Path
) -> Volcano:
    preset = builtin.VOLCANOES.get(name)
    if not preset and "source" not in given:
        hint = suggest_volcano(name)
        raise ConfigError(f"volcanoes.{name}.source: needed, as {name} is not built in. {hint}")
    defaults = preset.keys if preset else {}
    if given.keys() & {"min_depth_km", "max_depth_km"}:
        defaults["keep_unlocated"] = False  # so that a depth limit selects as it does in a query
    keys = _parse(VolcanoKeys, defaults | given, f"volcanoes.{name}.", folder)
    keys = keys.model_copy(update=circle_for(keys, given, f"volcanoes.{name}"))
    own = _sources_of(keys, sources, f"volcanoes.{name}")
    kinds = [source.kind for source in own.values()]
    if keys.has_partial_circle or not (keys.circle or {*kinds} <= {"file", "push", "simulated"}):
        missing = [k for k in ("latitude", "longitude", "radius_km") if getattr(keys, k) is None]
        raise ConfigError(f"volcanoes.{name}: add {' and '.join(missing)} to say where it is.")
    usual = tuple(line for kind in dict.fromkeys(kinds) for line in KINDS[kind].corrections)
    own_scale = "magnitude_corrections" in given
    volcano = Volcano(
        id=name,
        name=keys.name or name,
        timezone=keys.timezone,
        sources=own,
        source_name=keys.source[0],
        selection=part_of(keys, Selection),
        ring=Ring.around(part_of(keys, Selection), keys.nearby_km),
        method=part_of(keys, SeriesMethod),
        rules=keys.rules,
        corrections=keys.magnitude_corrections if own_scale else usual,
        outlook_magnitudes=keys.outlook_magnitudes,
        gvp_number=preset.gvp_number if preset else None,
        history_start=preset.history_start if preset and "simulated" not in kinds else None,
    )
    _check_ids(keys.zones, f"volcanoes.{name}.zones")
    return replace(volcano, zones=tuple(_zone(volcano, *z, folder) for z in keys.zones.items()))


def _sources_of(
    keys: VolcanoKeys, sources: Mapping[str, SourceConfig], table: str
) -> dict[str, SourceConfig]:
    for name in keys.source:
        if name not in sources:
            raise ConfigError(
                f"{table}.source: there is no source {name!r}. "
                f"{suggest(name, sources)} Or add a [sources.{name}] table."
            )
        source = sources[name]
        if keys.source.count(name) > 1:
            raise ConfigError(f"{table}.source: {name!r} is named twice.")
        if source.kind == "simulated" and len(keys.source) > 1:
            raise ConfigError(f"{table}.source: made-up events cannot be mixed with others.")
        if (
            not source.is_pushed
            and (keys.rules.stale.after_seconds or math.inf) <= source.poll_seconds
        ):
            raise ConfigError(
                f"{table}.rules.stale.after_seconds: must be more than the source's "
                f"poll_seconds ({source.poll_seconds:g}), or it would fire between every two polls."
            )
    return {name: sources[name] for name in keys.source}


def _zone(volcano: Volcano, name: str, given: dict[str, Any], folder: Path) -> Volcano:
    table = f"volcanoes.{volcano.id}.zones.{name}"
    keys = _parse(ZoneKeys, with_inherited(volcano, given, table), f"{table}.", folder)
    return make_zone(volcano, name, keys, table)


def _parse(
    model: type[Model], keys: dict[str, Any], prefix: str, folder: Path | None = None
) -> Model:
    try:
        return model.model_validate(keys, context={"folder": folder})
    except ValidationError as error:
        for problem in error.errors():
            if problem["type"] == "extra_forbidden":
                *tables, key = map(str, problem["loc"])
                hint = suggest(key, _keys_of(model, tables))
                raise ConfigError(
                    f"{prefix}{'.'.join([*tables, key])}: no such key. {hint}"
                ) from None
        raise ConfigError(explain(error, prefix)) from None


def _keys_of(model: Any, tables: list[str]) -> Iterable[str]:
    for table in tables:
        if table.isdigit():
            model = get_args(model)[0]
        elif table in getattr(model, "model_fields", ()):
            model = model.model_fields[table].annotation
        else:  # a rule of the observatory's own, and then its kind
            model = OWN_KINDS.get(table)
    return list(getattr(model, "model_fields", ()))
