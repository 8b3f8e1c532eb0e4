"""What a recipient can do from a link in a mail: download, label or report. Each is audited."""

from collections.abc import Iterator

from ...errors import NotFound, OwnerError
from ...models import embedded
from ...models.readable import defanged
from ...models.records import DAY, StoredFile, Target, to_json
from ...models.states import DeliveryKind, Label, SpamReason, Status
from ...services import Services
from ...store.counters import DatabaseCounters
from ...store.database import lock
from ...store.outbox import outbox
from ...store.submissions import submissions as stored_submissions
from .. import audit
from ..inbox import submissions, summaries
from . import mail_links
from .mail_links import Link, Purpose

DOWNLOADS_A_DAY = 20


class TooManyDownloads(OwnerError):
    status = 429
    slug = "too-many-downloads"


def file_of(link: Link) -> tuple[StoredFile, bytes | None]:
    """The link's file, with its bytes if a field holds them."""
    submission, contents = embedded.as_files(link.submission)
    for file in submission.files:
        if file.id == link.file_id and file.stored:
            return file, contents.get(file.id)
    raise NotFound("The file is no longer kept.")


def download(services: Services, link: Link) -> tuple[StoredFile, Iterator[bytes]]:
    """Open the link's file.

    A visitor may see the link quoted in a reply. The daily limit stops them from using us as a file host.
    """
    file, content = file_of(link)
    if _times_today(services, link) > DOWNLOADS_A_DAY:
        raise TooManyDownloads(f"It has been used {DOWNLOADS_A_DAY} times in a day. Try again tomorrow.")
    chunks = submissions.open_file(services, file.id)[1] if content is None else iter([content])
    _record(services, link, "file.download")
    return file, chunks


def label(services: Services, link: Link, label: Label) -> None:
    """Move the message and teach the filter. Only for someone who is known to be the recipient."""
    if link.submission.label != label or (link.submission.status == Status.SPAM) != (label == Label.SPAM):
        submissions.label(services, [link.submission.id], label)
        _record(services, link, "submissions.label", label)


def report_spam(services: Services, link: Link) -> None:
    """Handle Mark as spam from an unknown browser, which may be a visitor's who saw the link in a reply.

    The message is held as doubtful, unless it was marked legit or the form keeps no spam. The filter learns
    nothing until the recipient confirms from a new mail, which also lets them undo the move.
    """
    id, now = link.submission.id, services.now()
    if link.submission.label == Label.SPAM or _times_today(services, link) > 1:
        return
    sender = defanged(summaries.summarize(link.submission, link.form).sender)
    confirm, rescue = (
        mail_links.url(services, to, link.recipient, id) for to in (Purpose.CONFIRM, Purpose.RESCUE)
    )
    mail = {
        "subject": f"Confirm that it is spam: {link.form.spec.title}",
        "text": f"The message from {sender} was reported as spam, by the link in the mail that you got. "
        "A reply passes that link on, so the filter learns from the report only once you confirm it.",
        "choices": [
            ("If that was you, confirm it. You are asked once in each browser.", "Confirm", confirm),
            ("If it was not you, or was a mistake, keep the message.", "It is not spam", rescue),
        ],
    }
    rows = outbox.rows_for(None, None, [Target(DeliveryKind.MAIL, link.recipient)], now, to_json(mail))
    with services.db.write() as connection:
        lock(connection, link.form.id)
        current = stored_submissions.get(connection, id, for_update=True)
        keeps_spam = link.form.compiled.policy.keep_spam_days > 0
        if current and current.status == Status.INBOX and current.label is None and keeps_spam:
            stored_submissions.move(connection, current, SpamReason.OWNER, (), now, doubtful=True)
        outbox.add(connection, rows)
    _record(services, link, "submissions.report")
    services.wake()


def _times_today(services: Services, link: Link) -> int:
    use = services.keys.hash(f"{link.purpose} {link.recipient} {link.submission.id} {link.file_id}")
    return DatabaseCounters(services.db, services.clock).add(f"mail-link:{use}", DAY // 1000)[0]


def _record(services: Services, link: Link, action: str, detail: str = "") -> None:
    audit.record(services, action, link.form, target=link.submission.id, detail=detail)
