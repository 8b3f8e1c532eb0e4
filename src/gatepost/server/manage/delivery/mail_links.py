"""Signed links by which a form's recipient acts on one submission, with no account.

Nothing is stored for a link. It names its recipient by a keyed hash, which is looked for among those
who would get the message now, so removing a recipient ends their links.
"""

from enum import StrEnum
from typing import NamedTuple

from ...errors import NotFound, OwnerError
from ...models.form import Form
from ...models.records import DAY, StoredSubmission
from ...services import Services
from ..inbox import submissions

PATH = "/links"
DAYS = 30
_LINK, _BROWSER = "mail-link", "recipient-browser"
BROWSER_DAYS = 365


class Purpose(StrEnum):
    FILE = "file"
    SPAM = "spam"
    RESCUE = "rescue"
    CONFIRM = "confirm"

    @property
    def is_private(self) -> bool:
        """Whether only the recipient can have it. A reply quotes the others to the visitor."""
        return self in (Purpose.RESCUE, Purpose.CONFIRM)


class Expired(OwnerError):
    status = 410
    slug = "expired"


class Link(NamedTuple):
    """A link that has been checked, and what it leads to."""

    purpose: Purpose
    recipient: str
    form: Form
    submission: StoredSubmission
    file_id: str


def url(services: Services, purpose: Purpose, recipient: str, submission_id: str, file_id: str = "") -> str:
    expires = (services.now() + DAYS * DAY) // 1000
    text = f"{purpose}-{submission_id}-{file_id}-{_hash(services, recipient)}-{expires}"
    return f"{services.base_url}{PATH}/{services.keys.sign(_LINK, text)}"


def follow(services: Services, token: str) -> Link:
    """Check the last part of a link's address. This changes nothing."""
    if (text := services.keys.unsign(_LINK, token)) is None:
        raise NotFound("Part of its address may be missing. Try copying the whole link from the mail.")
    purpose, id, file_id, holder, expires = text.split("-")
    if int(expires) * 1000 <= services.now():
        raise Expired(f"Links work for {DAYS} days. Whoever manages the form may still have the message.")
    # One answer for both causes, since a visitor may hold the link.
    gone = Expired("The message has been deleted, or the form no longer sends it to you.")
    try:
        submission = submissions.get(services, id)
        form = submissions.form_of(services, submission)
    except NotFound:
        raise gone from None
    for recipient in form.spec.recipients_for(submission.fields):
        if _hash(services, recipient) == holder:
            return Link(Purpose(purpose), recipient, form, submission, file_id)
    raise gone


def browser_proof(services: Services, recipient: str) -> str:
    """For a cookie in a browser that has used a private link, and so belongs to the recipient."""
    expires = services.now() + BROWSER_DAYS * DAY
    return services.keys.sign(f"{_BROWSER}:{recipient.lower()}", str(expires))


def is_recipients_browser(services: Services, recipient: str, proof: str) -> bool:
    expires = services.keys.unsign(f"{_BROWSER}:{recipient.lower()}", proof)
    return expires is not None and int(expires) > services.now()


def _hash(services: Services, recipient: str) -> str:
    return services.keys.hash(f"recipient {recipient.lower()}")[:16]
