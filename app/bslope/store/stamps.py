"""Telling cheaply which volcanoes any process has written to.

Postgres marks each row with the transaction that last wrote it, so no writer need take part. A
change to a volcano's events also writes its row, to raise its version.
"""

import struct

from sqlalchemy import Connection, text

Stamp = list[int]

# The snapshot is the same as before only if no transaction has written anything since.
_MARKS = text("""
    SELECT snapshot, CASE WHEN snapshot <> :before THEN (
        SELECT string_agg(int4send(key) || xidsend(xmin), '') FROM (
            SELECT coalesce(parent, key) AS key, xmin FROM volcanoes
            UNION ALL SELECT volcano, xmin FROM feeds
            UNION ALL SELECT coalesce(parent, key), s.xmin
                FROM silences s JOIN volcanoes v ON v.id = s.volcano WHERE NOT closed) marks) END
    FROM CAST(pg_current_snapshot() AS text) AS snapshot""")


class Stamps:
    def __init__(self) -> None:
        self._last: tuple[str, dict[int, Stamp]] = "", {}

    def read(self, connection: Connection) -> dict[int, Stamp]:
        """By a volcano's key: what changes with its row, its zones', its feeds or a silence."""
        before, stamps = self._last
        snapshot, marks = connection.execute(_MARKS, {"before": before}).one()
        if snapshot != before:
            stamps = {}
            for key, transaction in sorted(struct.iter_unpack(">iI", marks or b"")):
                stamps.setdefault(key, []).append(transaction)
            self._last = snapshot, stamps
        return stamps
