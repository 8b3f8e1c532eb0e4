"""The states of submissions and deliveries. The values are stored in the database and shown in the API."""

from enum import StrEnum


class Status(StrEnum):
    """The folder that a submission is in."""

    INBOX = "inbox"
    SPAM = "spam"


DELETED = "deleted"
"""The stored status of a submission whose deletion can still be undone.

It is not a `Status`, so no query by folder finds it, and the indexes by status skip it at no cost.
"""


class SpamReason(StrEnum):
    """The reasons for being in spam that code acts on.

    The name of any gate that convicts is a reason too, and an imported row may carry any other.
    """

    CAPTCHA = "captcha"
    CHALLENGE = "challenge"
    CONTENT = "content"
    HONEYPOT = "honeypot"
    IMPORTED = "imported"
    OWNER = "owner"
    QUOTA = "quota"
    REVIEW = "review"
    SCORE = "score"


class Asked(StrEnum):
    """How a browser whose post is held for a challenge was asked to pass it."""

    PAGE = "page"
    SCRIPT = "script"
    NOT = "not"
    """It could not have answered, or the form's CAPTCHA is off."""


class Label(StrEnum):
    """What an owner has marked a submission as."""

    SPAM = "spam"
    LEGIT = "legit"


class Triage(StrEnum):
    """Whether a message is unread, read or done. All the users of a form share this state."""

    UNREAD = "unread"
    READ = "read"
    DONE = "done"


class DeliveryKind(StrEnum):
    MAIL = "mail"
    AUTO_REPLY = "autoreply"
    WEBHOOK = "webhook"


class DeliveryState(StrEnum):
    PENDING = "pending"
    SENT = "sent"
    DEAD = "dead"
    """Failed, and not tried again until the owner resends it."""
    CANCELLED = "cancelled"


AWAITING_REVIEW = "review"
"""The stored state of an outbox row that is no delivery, but a submission's wait for its second opinion.

It is not a `DeliveryState`, so no query by state finds it.
"""


class Outcome(StrEnum):
    """What became of a post, in the gate log and the daily counts."""

    INBOX = "inbox"
    SUSPICIOUS = "suspicious"
    """Delivered, with a score at or over the suspicious threshold."""
    MONITORED = "monitored"
    """Delivered only because the form is in monitor mode."""
    CHALLENGED = "challenged"
    SPAM = "spam"
    DROPPED = "dropped"
    """Answered with success and counted, but not stored."""
    REFUSED = "refused"
    OUTAGE = "outage"
    """A dependency was down during the post. This is counted in addition to the post's own outcome."""
    DELETED_EARLY = "deleted-early"
    """Not a post's outcome: it counts what was deleted before its time, by `Loss`."""


class Loss(StrEnum):
    """What the server deleted, or did not keep, before its retention had run out."""

    SPAM = "spam"
    DOUBTFUL = "doubtful"
    FILE = "file"
    """A held submission's file, dropped because spam's files were over their disk cap."""
    TRAP_FILE = "trap-file"
    """The file of a plain trap hit."""


def status_for(spam_reason: str | None) -> Status:
    return Status.SPAM if spam_reason else Status.INBOX
