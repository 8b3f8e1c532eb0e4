"""Deleting spam and its files early, to fit the disk caps. `life_cycle` says what goes first."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ...models.ids import new_id
from ...models.states import Loss, Status
from ..database import lock
from ..forms import daily_counts
from ..query_tools import without_index
from ..schema import files, forms, submissions
from . import life_cycle
from .life_cycle import Condition

ROW_OVERHEAD = 400
_PRIME = 2**31 - 1

_s = submissions.c


class SpamSizes:
    """The bytes in each form's spam folder, added up again only when the folder has changed.

    Adding up reads every row. A row's size never changes, so a checksum of which rows are there tells
    whether the last sum still holds, and that reads only the index.
    """

    def __init__(self) -> None:
        self._known: dict[int, tuple[int, int]] = {}
        """The checksum and the bytes, by form id."""

    def forms_over(self, connection: sa.Connection, max_bytes: int) -> list[int]:
        # SQLite's index holds `seq`, and PostgreSQL's does not.
        on_sqlite = connection.dialect.name == "sqlite"
        checksum = sa.func.sum(_s.seq * _s.seq % _PRIME if on_sqlite else sa.func.hashtext(_s.id))
        of_form = sa.select(checksum).where(_s.form_id == forms.c.id, _s.status == Status.SPAM)
        known, changed = {}, []
        for id, current in connection.execute(sa.select(forms.c.id, of_form.scalar_subquery())).all():
            if id in self._known and self._known[id][0] == current:
                known[id] = self._known[id]
            elif current is not None:
                changed.append(id)
        if changed:
            sums = sa.select(_s.form_id, checksum, sa.func.sum(_s.size + ROW_OVERHEAD)).group_by(_s.form_id)
            rows = connection.execute(sums.where(_s.form_id.in_(changed), _s.status == Status.SPAM)).all()
            known |= {id: (current, size) for id, current, size in rows}
        self._known = known
        return sorted(id for id, (_, size) in known.items() if size > max_bytes)


def excess_spam(connection: sa.Connection, form_id: int, rows: Condition, max_bytes: int) -> list[str]:
    """The ids to delete, in order, so that a form's `rows` fit into `max_bytes`."""
    query = sa.select(_s.id).where(_s.form_id == form_id, rows)
    return _excess(connection, query, _s.size + ROW_OVERHEAD, max_bytes)


def excess_files(connection: sa.Connection, rows: Condition, max_bytes: int) -> list[str]:
    """The ids of the files to delete, in order, so that the files of `rows` fit into `max_bytes`."""
    # Start from the files, since few submissions have any. The other way, SQLite takes 22 times the steps.
    query = sa.select(files.c.id).join_from(files, submissions, _s.id == without_index(files.c.submission_id))
    return _excess(connection, query.where(files.c.stored, rows), files.c.size, max_bytes)


def _excess(
    connection: sa.Connection, query: sa.Select[Any], size: sa.ColumnElement[int], max_bytes: int
) -> list[str]:
    excess = int(connection.scalar(query.with_only_columns(sa.func.sum(size))) or 0) - max_bytes
    if excess <= 0:
        return []
    keys = [key.label(f"key{n}") for n, key in enumerate(life_cycle.eviction_order(size, max_bytes))]
    rows = query.add_columns(size.label("size"), *keys).subquery()
    order = [*(rows.c[key.name] for key in keys), rows.c.id]
    freed = sa.func.sum(rows.c.size).over(order_by=order, rows=(None, 0)) - rows.c.size
    ranked = sa.select(rows.c.id, freed.label("freed")).subquery()
    return list(connection.scalars(sa.select(ranked.c.id).where(ranked.c.freed < excess).order_by("freed")))


def evict_spam(connection: sa.Connection, ids: Sequence[str], form_id: int, now: int) -> None:
    """Delete those of these submissions that are still spam, and count them as deleted early."""
    lock(connection, form_id)
    delete = submissions.delete().where(_s.id.in_(ids), life_cycle.PRUNABLE_SPAM)
    gone = connection.scalars(delete.returning(_s.doubtful))
    losses = (Loss.DOUBTFUL if doubtful else Loss.SPAM for doubtful in gone.all())
    daily_counts.add(connection, Counter(daily_counts.loss_key(form_id, now, loss) for loss in losses))


def evict_files(connection: sa.Connection, ids: Sequence[str], now: int) -> None:
    """Drop the content of those files that still belong to spam, and keep their names.

    A new row holds the name. The old row becomes an orphan, so that pruning deletes its bytes.
    """
    joined = sa.select(files, _s.form_id).join_from(files, submissions).where(files.c.id.in_(ids))
    for form_id in sorted({row.form_id for row in connection.execute(joined)}):
        lock(connection, form_id)
    counts: Counter[daily_counts.CountKey] = Counter()
    for row in connection.execute(joined.where(life_cycle.PRUNABLE_SPAM)).mappings().all():
        name_only = {name: row[name] for name in files.c.keys()}  # noqa: SIM118
        connection.execute(files.insert().values(name_only | {"id": new_id(now / 1000), "stored": False}))
        connection.execute(files.update().where(files.c.id == row["id"]).values(submission_id=None))
        counts[daily_counts.loss_key(row["form_id"], now, Loss.FILE)] += 1
    daily_counts.add(connection, counts)
