"""The content filter's training examples, in the table `lessons`: term hashes for each label."""

import sqlalchemy as sa

from .schema import forms, training_examples

KEPT = 2000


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
