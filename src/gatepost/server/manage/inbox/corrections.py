"""Handles Akismet's `submit-spam` and `submit-ham`, by which a site corrects a comment's verdict."""

from ....engine.addresses import parse_address
from ....engine.gates.content import example_of
from ....engine.mailboxes import canonical
from ...models.comment import Comment
from ...models.form import Form
from ...models.states import Label
from ...services import Services
from ...store.database import lock
from ...store.forms import training_examples
from ...store.submissions import akismet_checks
from . import submissions


def correct(services: Services, form: Form, key_id: str, comment: Comment, label: Label) -> None:
    """Label the submission that this key had checked. If there is none, only teach the filter."""
    if comment.is_test or not comment.fields:
        return
    hashed, network = comment.hash(services.keys, key_id), parse_address(comment.ip).coarse
    with services.db.read() as connection:
        rows = [
            row
            for row in akismet_checks.with_hash(connection, form.id, hashed)
            if comment.has_author_of(row.fields)
        ]
    if rows:
        # Of several copies, take one from the same network, and then the newest that lacks this label.
        row = min(rows, key=lambda row: (row.meta.get("network") != network, row.label == label))
        submissions.label(services, [row.id], label)
        return
    example, sender = (
        example_of(form.compiled, comment.fields, None, comment.site),
        comment.fields.get("email"),
    )
    with services.db.write() as connection:
        lock(connection, form.id)
        # Under the comment's hash, so that a second correction replaces the first.
        training_examples.put(
            connection,
            form.id,
            hashed,
            is_spam=label is Label.SPAM,
            trace=example,
            mailbox=services.keys.hash(canonical(sender)) if sender else None,
            now=services.now(),
        )
    services.forms.refresh()
