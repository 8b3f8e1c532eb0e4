"""A one-line summary of a submission: its sender, subject and text."""

from typing import NamedTuple

from ....engine.fields.identity import identify
from ....engine.fields.rich_text import flatten
from ....engine.fields.settings import GUESS
from ...models.form import Form
from ...models.records import StoredSubmission, text_of

_LENGTH = 240


class Summary(NamedTuple):
    sender: str
    mailbox: str | None
    subject: str
    text: str


def summarize(submission: StoredSubmission, form: Form | None = None) -> Summary:
    """Summarize a submission. Without `form` and its field settings, each field's role is guessed."""
    found = identify(submission.fields, form.compiled.layout.settings if form else GUESS)
    subject = submission.meta.get("subject") or found.subject
    text = flatten(found.message) or ", ".join(file.name for file in submission.files)
    if not text:
        others = (value for value in submission.fields.values() if not isinstance(value, str | dict))
        text = max(map(text_of, others), key=len, default="")
    return Summary(found.name[:80] or found.mailbox or "No name", found.mailbox, _line(subject), _line(text))


def _line(text: str) -> str:
    return " ".join(text[: 4 * _LENGTH].split())[:_LENGTH]
