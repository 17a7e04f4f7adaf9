"""Lists that cost the same at any depth: a cursor is the number of the last row shown."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, RowMapping, Select, Table, or_

from cusp_store.database import Database


def newest_first(
    database: Database,
    table: Table,
    query: Select[*tuple[Any, ...]],
    limit: int,
    cursor: int | None,
) -> tuple[Sequence[RowMapping], str | None]:
    """One page of a query, and the cursor of the next if there is one."""
    if cursor is not None:
        query = query.where(table.c.number < cursor)
    rows = database.rows(query.order_by(table.c.number.desc()).limit(limit + 1))
    return rows[:limit], str(rows[limit - 1]["number"]) if len(rows) > limit else None


def containing(text: str, table: Table, *columns: str) -> ColumnElement[bool]:
    """The condition that one of the columns holds the text, in either letter case."""
    return or_(*(table.c[name].icontains(text, autoescape=True) for name in columns))
