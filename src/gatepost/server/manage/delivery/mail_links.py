"""Signed links that let a form's recipient act on one submission without an account.

Nothing is stored for a link. It holds a keyed hash of the recipient's e-mail address, which is compared with
the form's current recipients at each use. Removing a recipient therefore revokes their links.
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
        """Whether only the recipient can have this link.

        The other links are in the notification, so a visitor may see them quoted in a reply.
        """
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
    """Verify the token at the end of a link's URL, and load what it refers to. This changes nothing."""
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
    """A cookie value that marks a browser as the recipient's. It is set when a private link is used."""
    expires = services.now() + BROWSER_DAYS * DAY
    return services.keys.sign(f"{_BROWSER}:{recipient.lower()}", str(expires))


def is_recipients_browser(services: Services, recipient: str, proof: str) -> bool:
    expires = services.keys.unsign(f"{_BROWSER}:{recipient.lower()}", proof)
    return expires is not None and int(expires) > services.now()


def _hash(services: Services, recipient: str) -> str:
    return services.keys.hash(f"recipient {recipient.lower()}")[:16]
