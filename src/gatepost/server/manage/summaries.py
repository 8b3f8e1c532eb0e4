"""A one-line summary of a submission: its sender, subject and text."""

from typing import NamedTuple

from ...engine.mailboxes import find_mailbox
from ..models.records import StoredSubmission, text_of

_NAMES = ("name", "fullname", "yourname", "fromname", "firstname")
_LENGTH = 240


class Summary(NamedTuple):
    sender: str
    mailbox: str | None
    subject: str
    text: str


def of(submission: StoredSubmission) -> Summary:
    texts = {
        "".join(filter(str.isalnum, name[:100].lower())): " ".join(text_of(value)[: 4 * _LENGTH].split())
        for name, value in submission.fields.items()
    }
    mailbox = find_mailbox(submission.fields)
    name = next((texts.pop(key) for key in _NAMES if texts.get(key)), "")
    name = f"{name} {texts.pop('lastname', '')}".strip()
    subject = submission.meta.get("subject") or texts.pop("subject", "")
    rest = [text for text in texts.values() if text and text != mailbox]
    text = texts.get("message") or max(rest, key=len, default="")
    if not text and submission.files:
        text = ", ".join(file.name for file in submission.files)
    return Summary(name[:80] or mailbox or "No name", mailbox, subject[:_LENGTH], text[:_LENGTH])
