"""The `mailto:` link behind Reply, with a subject and the message quoted."""

from urllib.parse import quote

from ....engine.fields.identity import identify
from ....engine.fields.rich_text import flatten
from ....engine.mailboxes import valid_mailbox
from ...manage.table import columns
from ...models.embedded import as_files
from ...models.form import Form
from ...models.records import StoredSubmission, moment
from . import wording

_MAX_LINK = 2000
"""Some mail programs ignore a longer one."""
_MAX_SUBJECT = 600
"""Of the link's characters."""


def link(submission: StoredSubmission, form: Form) -> str | None:
    submission, _ = as_files(submission)
    found = identify(submission.fields, form.setup.layout.settings)
    if not (mailbox := valid_mailbox(found.mailbox or "")):
        return None
    subject = _one_line(submission.meta.get("subject") or found.subject or form.spec.title)
    if not subject.lower().startswith("re:"):
        subject = f"Re: {subject}"
    if columns.has_message(form, found):
        lines = flatten(found.message)[:_MAX_LINK].splitlines()
    else:
        answers = columns.other_answers(submission.fields, found)
        lines = [f"{name}: {', '.join(values)}"[:_MAX_LINK] for name, values in answers.items()]
    day = f"{wording.day(submission.created_at)} {moment(submission.created_at).year}"
    quoted = ["", "", f"On {day}, {_one_line(found.name[:80]) or mailbox} wrote:"]
    quoted += [f"> {_one_line(line)}".rstrip() for line in lines]
    start = f"mailto:{quote(mailbox, safe='@')}?subject={_encoded(subject, _MAX_SUBJECT)}"
    return (
        start + "&body=" + _encoded("\r\n".join(quoted), _MAX_LINK - len(start) - len("&body="))
        if lines
        else start
    )


def _one_line(text: str) -> str:
    return " ".join("".join(c if c >= " " and c != "\x7f" else " " for c in text).split())


def _encoded(text: str, room: int) -> str:
    """As much of the text as fits, ending in an ellipsis if that is not all."""
    pieces = [quote(character, safe="", errors="replace") for character in text[:room]]
    if len(text) <= room and sum(map(len, pieces)) <= room:
        return "".join(pieces)
    ending, kept = quote("…"), []
    for piece in pieces:
        if (room := room - len(piece)) < len(ending):
            break
        kept.append(piece)
    return "".join(kept).removesuffix("%0D") + ending
