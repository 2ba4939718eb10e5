"""Connection pools, transactions and locks."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, cast

import orjson
import psycopg
import sqlalchemy
from sqlalchemy import URL, Connection, Engine, Table, event, func, select
from sqlalchemy.exc import ArgumentError, DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout

from bslope.errors import StoreError

# What a database that is down, restarting or overloaded raises.
UNAVAILABLE = (OperationalError, InterfaceError, PoolTimeout, psycopg.OperationalError)
# Any error of the database. A COPY raises the driver's own.
REFUSED = (DBAPIError, PoolTimeout, psycopg.Error)


def copy_rows(
    connection: Connection, table: Table, columns: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Many times as fast as an INSERT."""
    driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
    statement = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with driver.cursor().copy(statement) as copy:
        copy.set_types([table.c[name].type.compile(connection.dialect).lower() for name in columns])
        for row in rows:
            copy.write_row(row)


# For a query that returns packed arrays, which would otherwise travel as hexadecimal text.
BINARY = {"binary": True}


def parse_url(text: str) -> URL:
    try:
        url = sqlalchemy.make_url(text.strip())
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise StoreError("BSLOPE_DATABASE_URL must look like postgresql://user:password@host/name.")
    return url.set(drivername="postgresql+psycopg")


def create_pool(url: URL, size: int, extra: int = 0, statement_seconds: int = 0) -> Engine:
    """`extra` connections beyond `size` are opened as needed; -1 sets no limit."""
    settings = {
        "timezone": "UTC",
        "statement_timeout": 1000 * statement_seconds,
        "jit": "off",
        # A volcano's row count differs a thousandfold from the next one's.
        "plan_cache_mode": "force_custom_plan",
        # Frees the locks of a worker whose machine vanished within a minute.
        "tcp_keepalives_idle": 30,
        "tcp_keepalives_interval": 10,
        "tcp_keepalives_count": 3,
    }
    engine = sqlalchemy.create_engine(
        url,
        pool_size=size,
        max_overflow=extra,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
        json_deserializer=orjson.loads,
        connect_args={
            "application_name": "bslope",
            "client_encoding": "utf8",
            "connect_timeout": 5,
            "keepalives_idle": 30,
            "tcp_user_timeout": 60_000,
        },
    )

    # Not as options at the start, which PgBouncer refuses or drops.
    @event.listens_for(engine, "connect", insert=True)
    def apply_settings(connection: psycopg.Connection, record: object) -> None:
        connection.execute("; ".join(f"SET {name} = '{v}'" for name, v in settings.items()))
        connection.commit()

    @event.listens_for(engine, "do_execute")
    def choose_format(cursor: Any, statement: str, values: object, context: Any) -> None:
        if context.execution_options.get("binary"):
            cursor.format = psycopg.pq.Format.BINARY

    return engine


def cause_of(error: Exception) -> str:
    """The driver's own first line, which holds neither the statement nor the password."""
    lines = str(getattr(error, "orig", None) or error).strip().splitlines()
    return lines[0] if lines else type(error).__name__


def is_outage(error: Exception) -> bool:
    """The database is out of reach, rather than refusing what it was asked."""
    return isinstance(error, UNAVAILABLE) and (_sqlstate(error) or "08").startswith(("08", "57P"))


def is_disk_full(error: Exception) -> bool:
    return _sqlstate(error) == psycopg.errors.DiskFull.sqlstate


def _sqlstate(error: Exception) -> str | None:
    return getattr(getattr(error, "orig", error), "sqlstate", None)


@contextmanager
def snapshot(connection: Connection) -> Iterator[Connection]:
    """A transaction whose queries all see the same snapshot."""
    with connection.begin():
        connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        yield connection


@contextmanager
def exclusively(engine: Engine, job: str, subject: str) -> Iterator[Connection | None]:
    """A connection that holds this job's lock, or None if another process does.

    The lock dies with the connection. A job that writes only through it cannot outlive its lock.
    """
    key = (zlib.crc32(job.encode()) >> 1) << 32 | zlib.crc32(subject.encode())
    with engine.connect() as connection:
        with connection.begin():
            won = connection.scalar(select(func.pg_try_advisory_lock(key)))
        try:
            yield connection if won else None
        finally:
            if won and not connection.invalidated:
                with suppress(DBAPIError):
                    connection.rollback()
                    connection.execute(select(func.pg_advisory_unlock(key)))
