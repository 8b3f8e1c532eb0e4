"""The content filter's training examples, in the table `lessons`: term hashes for each label."""

import json

import sqlalchemy as sa

from ....engine.fields.history import PastPost
from ....engine.names import SUBJECT
from ...models.reviews import RELEASED
from ...models.states import Label, Status
from ..schema import forms, submissions, training_examples

KEPT = 2000
_MAX_SIZE = 20_000
_COLUMNS = sa.select(
    *(submissions.c[name] for name in ("id", "status", "label", "meta")),
    # Tested row by row, and not in WHERE, so that a form of large posts is never read to its end.
    sa.case((submissions.c.size <= _MAX_SIZE, submissions.c.fields)).label("fields"),
)


def newest(connection: sa.Connection, form_id: int) -> list[tuple[bool, bytes]]:
    """A form's newest examples as (is spam, term hashes), oldest first."""
    query = sa.select(training_examples.c.is_spam, training_examples.c.trace).where(
        training_examples.c.form_id == form_id
    )
    rows = connection.execute(query.order_by(training_examples.c.created_at.desc()).limit(KEPT)).all()
    return [(row.is_spam, row.trace) for row in reversed(rows)]


def newest_of_all(connection: sa.Connection) -> list[tuple[int, bool, bytes]]:
    """The server's newest examples as (form id, is spam, term hashes), oldest first."""
    columns = training_examples.c
    query = sa.select(columns.form_id, columns.is_spam, columns.trace).order_by(columns.created_at.desc())
    return [
        (form, spam, trace) for form, spam, trace in reversed(connection.execute(query.limit(KEPT)).all())
    ]


def newest_is_spam(connection: sa.Connection, form_id: int, mailbox_hash: str) -> bool | None:
    """The form's newest label on a message from this mailbox. None if it has none."""
    examples = training_examples.c
    query = sa.select(examples.is_spam).where(examples.form_id == form_id, examples.mailbox == mailbox_hash)
    is_spam: bool | None = connection.scalar(query.order_by(examples.created_at.desc()).limit(1))
    return is_spam


def put(
    connection: sa.Connection,
    form_id: int,
    submission_id: str,
    *,
    is_spam: bool,
    trace: bytes,
    mailbox: str | None,
    now: int,
) -> None:
    forget(connection, training_examples.c.submission_id == submission_id)
    values = {"is_spam": is_spam, "trace": trace, "mailbox": mailbox, "created_at": now}
    connection.execute(
        training_examples.insert().values(form_id=form_id, submission_id=submission_id, **values)
    )
    _changed(connection, {form_id})


def forget_submission(connection: sa.Connection, submission_id: str) -> None:
    forget(connection, training_examples.c.submission_id == submission_id)


def forget(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> int:
    form_ids = connection.scalars(
        training_examples.delete().where(condition).returning(training_examples.c.form_id)
    ).all()
    _changed(connection, set(form_ids))
    return len(form_ids)


def _changed(connection: sa.Connection, form_ids: set[int]) -> None:
    for id in sorted(form_ids):
        connection.execute(
            forms.update().where(forms.c.id == id).values(lessons_version=forms.c.lessons_version + 1)
        )


def sample_past_posts(connection: sa.Connection, form_id: int) -> list[PastPost]:
    """A sample of a form's recent posts, newest first: from the inbox, from spam, and labelled as legit.

    A few of the inbox's oldest are included, so that a flood cannot make up the whole sample.
    """
    id, examples = submissions.c.id, training_examples.c
    inbox, spam = (
        _COLUMNS.where(submissions.c.form_id == form_id, submissions.c.status == status)
        for status in (Status.INBOX, Status.SPAM)
    )
    legit = sa.select(examples.submission_id).where(examples.form_id == form_id, ~examples.is_spam)
    queries = (
        inbox.order_by(id.desc()).limit(40),
        inbox.order_by(id).limit(5),
        spam.order_by(id.desc()).limit(15),
        _COLUMNS.where(id.in_(legit.order_by(examples.created_at.desc()).limit(15))),
    )
    rows = {row.id: row for query in queries for row in connection.execute(query)}
    posts = []
    for _, row in sorted(rows.items(), reverse=True):
        if row.fields:
            fields, meta = json.loads(row.fields), json.loads(row.meta)
            if meta.get("subject"):
                fields[SUBJECT] = meta["subject"]
            vouched = row.label == Label.LEGIT
            # A visitor can steer the second opinion, so nothing is learned from a release by it.
            delivered = row.status == Status.INBOX and (vouched or RELEASED not in meta)
            posts.append(PastPost(fields, meta.get("origin"), delivered, vouched, row.label == Label.SPAM))
    return posts
