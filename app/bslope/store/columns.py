"""What the tables have in common. Every change to a table needs a migration."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ARRAY, Column, ColumnElement, DateTime, MetaData, any_, literal

metadata = MetaData()

Time = DateTime(timezone=True)


def required(name: str, kind: Any, default: str | None = None) -> Column[Any]:
    return Column(name, kind, nullable=False, server_default=default)


def among(column: ColumnElement[Any], values: Iterable[object]) -> ColumnElement[bool]:
    """As one array: IN takes a parameter for each value, and so a statement for each count."""
    return column == any_(literal(list(values), ARRAY(column.type)))


def key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)
