"""Precompiled inserts and list parameters, for the statements that run for every post.

They skip SQLAlchemy's processing of each row, which costs several times the database's own work.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement

from ..models.records import to_json


class Bulk:
    """An insert of many rows. Values go to the driver unconverted, so use only its native types."""

    def __init__(self, build: Callable[[sa.Connection], sa.Insert]) -> None:
        self._build = build
        self._compiled: dict[str, tuple[str, Callable[[Any], Any] | None]] = {}

    def run(self, connection: sa.Connection, rows: Sequence[Mapping[str, Any]]) -> None:
        """Insert the rows. All must have the same keys, on every call, since the statement is cached."""
        if not rows:
            return
        dialect = connection.dialect
        if dialect.name not in self._compiled:
            statement = self._build(connection).inline()
            compiled: Any = statement.compile(dialect=dialect, column_keys=list(rows[0]))
            getter = itemgetter(*compiled.positiontup) if compiled.positional else None
            self._compiled[dialect.name] = (str(compiled), getter)
        sql, in_order = self._compiled[dialect.name]
        connection.exec_driver_sql(sql, list(map(in_order, rows)) if in_order else list(rows))


def one_of(column: sa.ColumnElement[str], parameter: str) -> sa.ColumnElement[bool]:
    """Like `in_`, but the list is bound as one value, so the statement is the same for any length."""
    return _OneOf(column, sa.bindparam(parameter, type_=_Texts())).as_comparison(1, 2)


class _Texts(sa.TypeDecorator[Sequence[str]]):
    impl = sa.types.NullType
    cache_ok = True

    def process_bind_param(self, value: Sequence[str] | None, dialect: sa.Dialect) -> str | list[str]:
        return to_json(value) if dialect.name == "sqlite" else list(value or ())


class _OneOf(FunctionElement[bool]):
    inherit_cache = True


@compiles(_OneOf)
def _spell_one_of(element: _OneOf, compiler: SQLCompiler, **options: Any) -> str:
    column, values = (compiler.process(clause, **options) for clause in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{column} IN (SELECT value FROM json_each({values}))"
    return f"{column} = ANY({values})"
