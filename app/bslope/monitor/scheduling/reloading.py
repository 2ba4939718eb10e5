"""Putting the configuration file into force, and an edited one without a restart."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

from sqlalchemy import Engine

from bslope.config.loading import DEFAULT_PATH, Config, load_config, polygon_files
from bslope.errors import ConfigError
from bslope.store import outbox, usage

log = logging.getLogger(__name__)


def refuse_if_in_use(engine: Engine, config: Config) -> None:
    """For a start with no file, most likely in the wrong folder: it would end every live alert."""
    with engine.begin() as connection:
        real = usage.real_volcanoes(connection)
        has_receivers = bool(outbox.tally(connection))
    only_simulated = all(volcano.simulated for volcano in config.whole_volcanoes)
    if real and (only_simulated or has_receivers):
        names = ", ".join(real[:3]) + (" and more" if real[3:] else "")
        raise ConfigError(
            f"There is no {DEFAULT_PATH} here, but the database is that of a service for {names}. "
            "Start it in the folder of its configuration, or give --config. To watch something "
            "else, give another --data-dir."
        )


class ConfigWatcher:
    """Compares contents: file events miss swapped links and network disks, times a quick edit."""

    def __init__(self, path: Path | None, watch: Sequence[str]) -> None:
        self._path, self._watch = path, watch
        self._polygons: tuple[bytes, list[Path]] = b"", []  # those that these contents name
        self._applied = self._seen = self._contents()
        self.error: str | None = None  # why the file as it stands is not in force

    def load(self) -> Config:
        config = load_config(self._path, self._watch)
        config.require_secrets()
        return config

    def force(self) -> None:
        self._applied = b"\0"

    def check(self, adopt: Callable[[Config], None]) -> None:
        """Acts on a change once two checks agree, so as not to read a file that is half written."""
        previous, self._seen = self._seen, self._contents()
        if self._seen != previous or self._seen == self._applied:
            return
        try:
            adopt(self.load())
            self.error = None
            log.info("configuration reloaded")
        except ConfigError as error:
            self.error = str(error)
            log.error("configuration refused; keeping the old one", extra={"error": self.error})
        self._applied = self._seen

    def _contents(self) -> bytes | None:
        """Of the file, and of the polygons that it names."""
        contents = _bytes_of(self._path) if self._path else None
        if not (self._path and contents and b"polygon" in contents.replace(b"\0", b"")):
            return contents
        if contents != self._polygons[0]:  # parsing a fleet's file every second would show
            self._polygons = contents, polygon_files(contents, self._path.parent)
        return b"".join([contents, *(_bytes_of(file) or b"" for file in self._polygons[1])])


def _bytes_of(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except (OSError, ValueError):
        return None
