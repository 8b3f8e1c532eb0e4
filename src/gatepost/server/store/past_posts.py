"""A small sample of a form's submissions, from which the form's own texts are learned."""

import json

import sqlalchemy as sa

from ...engine.fields.history import PastPost
from ...engine.names import SUBJECT
from ..models.states import Label, Status
from .schema import submissions, training_examples

_MAX_SIZE = 20_000
_COLUMNS = sa.select(
    *(submissions.c[name] for name in ("id", "status", "label", "meta")),
    # Tested row by row, and not in WHERE, so that a form of large posts is never read to its end.
    sa.case((submissions.c.size <= _MAX_SIZE, submissions.c.fields)).label("fields"),
)


def sample(connection: sa.Connection, form_id: int) -> list[PastPost]:
    """The newest of the inbox, of spam and of those marked as legit, newest first.

    The oldest of the inbox are included, so that a flood cannot be all of the sample.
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
        if row.fields and row.label != Label.SPAM:
            fields, meta = json.loads(row.fields), json.loads(row.meta)
            if meta.get("subject"):
                fields[SUBJECT] = meta["subject"]
            delivered, vouched = row.status == Status.INBOX, row.label == Label.LEGIT
            posts.append(PastPost(fields, meta.get("origin"), delivered, vouched))
    return posts
