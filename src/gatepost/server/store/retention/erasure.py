"""Finding and deleting every trace of a sender. Files, deliveries and the index follow their submission."""

from collections.abc import Collection, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.states import DeliveryState
from ..forms import training_examples
from ..query_tools import without_index
from ..schema import counters, deliveries, events, receipts
from ..schema import submissions as table
from ..schema import training_examples as examples_table
from ..submissions import submissions

SPAN = 2000


def mentioning(
    connection: sa.Connection, texts: Sequence[str], after: int, form_ids: Collection[int] | None
) -> Sequence[Any]:
    """Search the `SPAN` submissions after `after` for fields with all these ASCII texts, ignoring case."""
    query = sa.select(table.c.id, table.c.fields)
    within = table.c.seq.between(after + 1, after + SPAN)
    holds = [table.c.fields.icontains(text, autoescape=True) for text in texts]
    if form_ids is not None:
        # Read the span of `seq`, not the whole form. In a large form, SQLite would take 12 times the steps.
        query = query.where(without_index(table.c.form_id).in_(form_ids))
    return connection.execute(query.where(within, *holds)).all()


def training_examples_from(
    connection: sa.Connection, mailbox_hash: str, form_ids: Collection[int] | None
) -> Sequence[str]:
    """The submission ids of this mailbox's training examples. The submissions may have been deleted."""
    query = sa.select(examples_table.c.submission_id).where(examples_table.c.mailbox == mailbox_hash)
    if form_ids is not None:
        query = query.where(examples_table.c.form_id.in_(form_ids))
    return connection.scalars(query).all()


def erase(connection: sa.Connection, ids: Sequence[str]) -> None:
    training_examples.forget(connection, examples_table.c.submission_id.in_(ids))
    connection.execute(receipts.delete().where(receipts.c.submission_id.in_(ids)))
    connection.execute(events.update().where(events.c.submission_id.in_(ids)).values(submission_id=None))
    submissions.delete(connection, ids)


def erase_rest(
    connection: sa.Connection, mailbox_hash: str, ids: set[str], form_ids: Collection[int] | None
) -> None:
    """Delete the mailbox's counters, and the digest mails that may quote its messages."""
    theirs = connection.scalars(sa.select(counters.c.key).where(counters.c.key.contains(mailbox_hash))).all()
    scopes = {f"f{id}" for id in form_ids or ()}
    keys = [key for key in theirs if form_ids is None or scopes.intersection(key.split(":"))]
    connection.execute(counters.delete().where(counters.c.key.in_(keys)))
    digests = sa.select(deliveries).where(
        deliveries.c.submission_id.is_(None), deliveries.c.form_id.is_(None)
    )
    for digest in connection.execute(digests).all():
        if digest.state != DeliveryState.PENDING or any(id in digest.payload for id in ids):
            connection.execute(deliveries.delete().where(deliveries.c.id == digest.id))


def empty_journal(connection: sa.Connection) -> None:
    """Truncate SQLite's write-ahead log, which still holds copies of deleted rows."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
