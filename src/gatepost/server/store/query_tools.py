"""Helpers that several queries share: hints to the query planner, and a limit on the bytes that are loaded.

SQLite and PostgreSQL have no common syntax for hints. But neither uses an index for a column that is inside
an expression, so a hint here is an expression that leaves the value as it is. Each use says what it gains on
50,000 submissions, in steps of SQLite's virtual machine or in PostgreSQL's processor time.
"""

from collections.abc import Iterable
from typing import TypeVar

import sqlalchemy as sa

T = TypeVar("T")


def without_index(column: sa.ColumnElement[T]) -> sa.ColumnElement[T]:
    """An integer or text column, in a form that no index serves: `column + 0` or `column || ''`."""
    if isinstance(column.type, sa.Integer):
        return column + sa.literal_column("0", column.type)
    return column.concat(sa.literal_column("''"))


def checked_per_row(condition: sa.ColumnElement[bool]) -> sa.ColumnElement[bool]:
    """A condition that only filters the rows which the query's other conditions have found."""
    return sa.func.coalesce(condition, sa.false())


def count_to_fill(sizes: Iterable[int], max_bytes: int) -> int:
    """How many rows to take: up to the first that brings the total past `max_bytes`, that one included.

    So a row that is larger than the limit is still taken, and paging always advances.
    """
    count = total = 0
    for size in sizes:
        count += 1
        total += size
        if total > max_bytes:
            break
    return count
