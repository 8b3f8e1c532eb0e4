"""The search index: FTS5 on SQLite, GIN on PostgreSQL.

A background job fills it in the order of `seq`, so posts never wait for it. It is derived data: if it is
emptied, it fills again. A row leaves it when its submission is deleted.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...models.records import to_json
from ...models.states import Status
from ..query_tools import count_to_fill, without_index
from ..schema import submissions
from .submissions import VISIBLE

_index = sa.table("search_index", sa.column("rowid", sa.BigInteger), sa.column("terms"))
_s = submissions.c
_ROWS = 500
_INDEXED_AT_ONCE = 200
"""Kept small, because posts wait for the write lock while a batch is indexed."""
_BYTES = 1_000_000
_MERGED_PAGES = 200
_FEW_FORMS, _FEW_ROWS = 20, 10_000


class Term(NamedTuple):
    """A word to search for. It has only letters and digits, so it needs no escaping in a query."""

    text: str
    is_prefix: bool


def newest(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(_s.seq))) or 0


def bounds(connection: sa.Connection, dates: Sequence[sa.ColumnElement[bool]]) -> tuple[int, int]:
    """The lowest and highest `seq` within these dates. An imported row may be old and have a high `seq`."""
    if not dates:
        return 1, newest(connection)
    # By the index on `seq`, PostgreSQL would scan from each end until it met the dates: 17 times the time.
    query = sa.select(sa.func.min(without_index(_s.seq)), sa.func.max(without_index(_s.seq))).where(*dates)
    first, last = connection.execute(query).one()
    return first or 1, last or 0


def indexed_to(connection: sa.Connection) -> int:
    return connection.scalar(sa.select(_index.c.rowid).order_by(_index.c.rowid.desc()).limit(1)) or 0


def settled(connection: sa.Connection) -> int:
    """A `seq` below which every row has been committed, or 0 if a commit is under way."""
    if connection.dialect.name == "postgresql":
        # A row gets its `seq` before its commit. If this lock is granted, no insert is under way.
        try:
            with connection.begin_nested():
                connection.exec_driver_sql("LOCK TABLE submissions IN SHARE MODE NOWAIT")
        except sa.exc.OperationalError:
            return 0
    return newest(connection)


def next_batch(connection: sa.Connection, after: int, last: int) -> Sequence[Any]:
    heads = sa.select(_s.seq, _s.size).where(_s.seq > after, _s.seq <= last).order_by(_s.seq)
    return _texts(connection, connection.execute(heads.limit(_INDEXED_AT_ONCE)).all())


def add(connection: sa.Connection, after: int, terms: Mapping[int, str]) -> None:
    """Index the batch that follows `after`, unless another process has. Terms are joined by spaces."""
    # One statement for all rows. With one for each, the write lock would be held through many GIL waits.
    join = "JOIN submissions ON seq = CAST(key AS BIGINT) ORDER BY seq"
    if connection.dialect.name == "sqlite":
        sql = f"SELECT seq, value FROM json_each(:terms) {join}"
    else:
        connection.exec_driver_sql("LOCK TABLE search_index IN SHARE ROW EXCLUSIVE MODE")
        vector, given = (
            "array_to_tsvector(string_to_array(value, ' '))",
            "json_each_text(CAST(:terms AS json))",
        )
        sql = f"SELECT seq, {vector} FROM {given} {join} FOR KEY SHARE OF submissions"
    if indexed_to(connection) <= after:
        by_seq = to_json({str(seq): text for seq, text in terms.items()})
        connection.execute(sa.text(f"INSERT INTO search_index (rowid, terms) {sql}"), {"terms": by_seq})


def term_of(form_id: int) -> str:
    """The term that marks a row as this form's. Case folding removes `ß`, so no visitor's word equals it."""
    return f"ß{form_id}"


def candidates(
    connection: sa.Connection,
    form_ids: Collection[int],
    status: str,
    where: Sequence[sa.ColumnElement[bool]],
    terms: Sequence[Term],
    before: int,
    span: int,
) -> tuple[list[Any], int]:
    """Rows that may match, newest first, and the lowest `seq` that was examined.

    It examines the `span` values of `seq` below `before`.
    With no `terms`, and where the index does not reach yet, every row is a candidate.
    """
    edge = indexed_to(connection) if terms else 0
    query = sa.select(_s.seq, _s.size)
    where = [*where, VISIBLE if status == "all" else _s.status == status]
    # Read the span of `seq`, not the whole form. In a large form, SQLite would take 11 times the steps.
    theirs = without_index(_s.form_id).in_(form_ids)
    if not terms and _have_few_rows(connection, form_ids, where if status == Status.SPAM else ()):
        # Read the few rows by form. PostgreSQL would scan all newer rows by `seq`: 2.5 times the time.
        floor, seq = 1, without_index(_s.seq)
        seqs = sa.select(_s.seq).where(_s.form_id.in_(form_ids), seq < before, *where).order_by(seq.desc())
        query = query.where(_s.seq.in_(seqs.limit(_ROWS).correlate(None))).order_by(seq.desc())
    elif before - 1 > edge:
        floor = max(edge + 1, before - span)
        query = query.where(theirs, *where, _s.seq.between(floor, before - 1)).order_by(_s.seq.desc())
    else:
        floor, rowid = max(1, before - span), _index.c.rowid
        query = query.join_from(_index, submissions, _s.seq == rowid)
        query = query.where(theirs, *where, rowid.between(floor, before - 1))
        query = _matching(connection, query, terms, form_ids if len(form_ids) <= _FEW_FORMS else ())
    heads = connection.execute(query.limit(_ROWS)).all()
    rows = list(reversed(_texts(connection, heads)))
    return rows, rows[-1].seq if rows and (len(heads) == _ROWS or len(rows) < len(heads)) else floor


def _have_few_rows(
    connection: sa.Connection, form_ids: Collection[int], where: Sequence[sa.ColumnElement[bool]]
) -> bool:
    """Whether the forms are small enough to read whole. Pass only conditions that an index serves."""
    rows = sa.select(_s.form_id).where(_s.form_id.in_(form_ids), *where).offset(_FEW_ROWS).limit(1)
    return len(form_ids) <= _FEW_FORMS and connection.scalar(rows) is None


def _matching(
    connection: sa.Connection, query: sa.Select[Any], terms: Sequence[Term], form_ids: Collection[int]
) -> sa.Select[Any]:
    """Narrow a query of the index to rows with all the terms, in one of the forms if any are given."""
    if connection.dialect.name == "sqlite":
        quote, prefix, both, either = '"', "*", " AND ", " OR "
        matches = "search_index MATCH :asked"
    else:
        quote, prefix, both, either = "'", ":*", " & ", " | "
        matches = "terms @@ CAST(:asked AS tsquery)"
    asked = [f"{quote}{text}{quote}{prefix * is_prefix}" for text, is_prefix in terms]
    if form_ids:
        asked.append("(" + either.join(f"{quote}{term_of(id)}{quote}" for id in form_ids) + ")")
    return query.where(sa.text(matches)).order_by(_index.c.rowid.desc()).params(asked=both.join(asked))


def _texts(connection: sa.Connection, heads: Sequence[Any]) -> Sequence[Any]:
    """Load the first of these rows of (seq, size), up to about `_BYTES`, and return them oldest first."""
    seqs = [head.seq for head in heads[: count_to_fill((head.size for head in heads), _BYTES)]]
    query = sa.select(_s.seq, _s.id, _s.form_id, _s.size, _s.fields, _s.meta).where(_s.seq.in_(seqs))
    return connection.execute(query.order_by(_s.seq)).all() if seqs else []


def compact(connection: sa.Connection, *, first: bool) -> bool:
    """Merge some of FTS5's pages, which erases deleted words. Returns True if more remain."""
    if connection.dialect.name != "sqlite":
        return False
    changes = sa.select(sa.func.total_changes())
    before = connection.scalar(changes)
    merge = sa.text("INSERT INTO search_index (search_index, rank) VALUES ('merge', :pages)")
    connection.execute(merge, {"pages": -_MERGED_PAGES if first else _MERGED_PAGES})
    return bool(connection.scalar(changes) - before >= 2)
