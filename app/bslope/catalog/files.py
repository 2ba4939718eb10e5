"""Catalogue files, in whatever format, as events."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bslope.catalog.combining import combine
from bslope.catalog.event import Catalog
from bslope.catalog.readers.activity import read_series
from bslope.catalog.readers.detect import read_catalogue
from bslope.catalog.readers.events import Reading
from bslope.catalog.readers.formats.containers import read_bytes
from bslope.catalog.readers.options import FileOptions
from bslope.errors import InputError

_DEFAULTS = FileOptions()


def read_path(path: Path, options: FileOptions) -> Reading:
    if path.is_file():
        return read_catalogue(lambda: read_bytes(path), options)
    return read_data(read_bytes(path), options)  # a pipe can be read only once


def read_data(data: bytes, options: FileOptions) -> Reading:
    return read_catalogue(lambda: data, options)


def read_files(paths: Sequence[Path], options: FileOptions = _DEFAULTS) -> Catalog:
    """The events of all the files, each once, sorted by time. Of two copies the first is kept."""

    def read(path: Path) -> tuple[str, Reading]:
        with naming(path):
            return path.name, read_path(path, options)

    return combine(map(read, paths))


def read_activity(
    source: Path | bytes, column: str | None = None, options: FileOptions = _DEFAULTS
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Times in microseconds since 1970, ascending, and the finite value at each.

    `column` is needed only where several columns hold numbers. Rows left out are logged.
    """
    if isinstance(source, bytes):
        return read_series(source, column, options)
    with naming(source):
        return read_series(read_bytes(source), column, options)


@contextmanager
def naming(source: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    except MemoryError:
        raise InputError(
            f"{source}: too large for the free memory. Read a shorter period, or save it as plain "
            "CSV or Parquet, which need the least"
        ) from None
