"""Builds mail. A visitor's text goes into the body, the subject and Reply-To, always escaped."""

import re
from collections.abc import Mapping, Sequence
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import format_datetime, parseaddr
from functools import lru_cache
from typing import NamedTuple

from ....engine.fields.identity import Identity, find_mailbox, identify
from ....engine.fields.settings import GUESS, FieldSettings
from ....engine.mailboxes import valid_mailbox
from ...models.cautions import caution_notice
from ...models.field_rows import Row, rows_of
from ...models.form import AutoReply, FormSpec
from ...models.mail_account import ascii_host
from ...models.records import Delivery, StoredFile, StoredSubmission, moment, text_of
from ...models.states import DeliveryKind
from . import bodies
from .policy import POLICY

_PLACEHOLDER = re.compile(r"\{\{?\s*([^{}]{1,100}?)\s*\}\}?")
# What pages written for Formspree and for Netlify put in their subject field.
_PAGE_PLACEHOLDER = re.compile(r"\{\{([^{}]{1,100})\}\}|%\{(\w{1,20})\}")
_REORDERING = re.compile(r"[\x80-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_IN_A_NAME = re.compile(r'[()<>@,:;."\[\]\\]')
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_MEDIA_TYPE = re.compile(r"(application|audio|font|image|text|video)/([a-z0-9.+-]{1,100})")


class Links(NamedTuple):
    """One recipient's signed links for one submission."""

    spam: str
    files: Mapping[str, str]
    """By the file's id."""
    days: int


class _File(NamedTuple):
    name: str
    size: int
    state: str
    url: str | None


def plain(
    sender: str,
    delivery: Delivery,
    subject: str,
    text: str,
    html: str | None = None,
    *,
    choices: Sequence[Sequence[str]] = (),
    from_name: str | None = None,
) -> EmailMessage:
    """A mail from us. Its Message-ID is the delivery's id, and so the same on each retry.

    Each of `choices` is a sentence, a button's label and its address.
    """
    if choices:
        text, html = bodies.render("notice", subject=subject, text=text, choices=choices)
    name, address = parseaddr(sender)
    message = EmailMessage(POLICY)
    message["From"] = _from(from_name or name or "Gatepost", address)
    message["To"] = _address("", delivery.destination)
    message["Subject"] = one_line(subject)
    message["Date"] = format_datetime(moment(delivery.created_at))
    message["Message-ID"] = f"<{delivery.id}@{ascii_host(address.rpartition('@')[2])}>"
    message["Auto-Submitted"] = (
        "auto-replied" if delivery.kind == DeliveryKind.AUTO_REPLY else "auto-generated"
    )
    message.set_content(_CONTROLS.sub("\ufffd", text), cte="quoted-printable")
    if html:
        message.add_alternative(_CONTROLS.sub("\ufffd", html), subtype="html", cte="quoted-printable")
    return message


def auto_reply(sender: str, delivery: Delivery, spec: FormSpec, reply: AutoReply) -> EmailMessage:
    """The owner's fixed words. An answer goes to the owner, since nobody reads the server's own mailbox."""
    message = plain(sender, delivery, reply.subject, reply.text, from_name=spec.from_name)
    candidates = (spec.reply_to, *spec.recipients)
    if owner := next((one for one in candidates if one and one.rpartition("@")[0].isascii()), None):
        message["Reply-To"] = _address("", owner)
    return message


def notification(
    sender: str,
    delivery: Delivery,
    spec: FormSpec,
    submission: StoredSubmission,
    attachments: Mapping[str, bytes],
    base_url: str,
    settings: FieldSettings = GUESS,
    links: Links | None = None,
) -> EmailMessage:
    """The mail that tells an owner of a message. Files that are not in `attachments` are linked."""
    found = identify(submission.fields, settings)
    rows, subject = rows_of(submission.fields), _subject(spec, submission, found)
    if (asked := submission.meta.get("subject")) and _filled(asked, spec, submission) not in subject:
        rows.insert(0, Row("Subject", asked))
    reply_to, received = _reply_to(submission, found, settings), moment(submission.created_at)
    text, html = bodies.render(
        "notification",
        subject=subject,
        title=spec.title,
        sender=_sender(found),
        preview=one_line(found.message)[:140],
        received=f"{received.day} {received:%B %Y, %H:%M} UTC",
        caution=caution_notice(submission),
        rows=rows,
        files=[_file(file, file.id in attachments, links) for file in submission.files],
        answer_to=reply_to and reply_to.addr_spec,
        links=links,
        console=f"{base_url}/console/submissions/{submission.id}",
    )
    message = plain(sender, delivery, subject, text, html, from_name=spec.from_name)
    if reply_to:
        message["Reply-To"] = reply_to
    message["X-Gatepost-Submission"] = submission.id
    for file in submission.files:
        if file.id in attachments:
            media = _MEDIA_TYPE.fullmatch(file.content_type)
            main, sub = media.groups() if media else ("application", "octet-stream")
            message.add_attachment(attachments[file.id], main, sub, filename=one_line(file.name))
    return message


def _file(file: StoredFile, is_attached: bool, links: Links | None) -> _File:
    if is_attached or not file.stored:
        return _File(one_line(file.name), file.size, "attached" if is_attached else "not kept", None)
    return _File(one_line(file.name), file.size, "not attached", links.files[file.id] if links else None)


def _sender(found: Identity) -> str:
    return one_line(found.name)[:80] or one_line(found.mailbox or "")


def _subject(spec: FormSpec, submission: StoredSubmission, found: Identity) -> str:
    """The owner's template, else the subject that the page sent, else one that names the sender."""
    fields = submission.fields
    asked = _filled(submission.meta.get("subject") or text_of(fields.get("subject")), spec, submission)
    if spec.subject:
        guessed = {"form": spec.title, "name": found.name, "email": found.mailbox}
        values = {
            **guessed,
            **fields,
            "_subject": asked,
            "subject": fields.get("subject", asked or found.subject),
        }
        asked = _PLACEHOLDER.sub(lambda match: text_of(values.get(match[1]))[:200], spec.subject)
    who = f" from {sender}" if (sender := _sender(found)) else ""
    return one_line(asked) or one_line(f"New message{who}: {spec.title}")


def _filled(subject: str, spec: FormSpec, submission: StoredSubmission) -> str:
    """The page's subject with its placeholders filled. Unknown ones stay, as a person may type them."""
    netlify = {
        "formName": spec.title,
        "siteName": submission.meta.get("origin"),
        "submissionId": submission.id,
    }

    def value(match: re.Match[str]) -> str:
        found = submission.fields.get(match[1].strip()) if match[1] else netlify.get(match[2])
        return match[0] if found is None else text_of(found)[:200]

    return _PAGE_PLACEHOLDER.sub(value, subject[:1000], 10)


def one_line(text: str) -> str:
    """Text that is safe in a header."""
    line = " ".join(_REORDERING.sub(" ", _CONTROLS.sub(" ", text[:2000])).split())
    # The mail library decodes encoded words in what it is given, and one could hold a line break.
    return line[:200].rstrip().replace("=?", "= ?")


def _address(name: str, address: str) -> Address:
    local, _, domain = address.rpartition("@")
    # When the mail library folds a long name it can drop the quotes, and a comma would start an address.
    name = one_line(_NOT_IN_A_NAME.sub(" ", name[:200]))[:60].rstrip()
    return Address(name, local, ascii_host(domain))


@lru_cache(256)
def _from(name: str, address: str) -> Address:
    """The owner's name keeps its punctuation, as in `Smith, Jones & Co.`, if it still reads back as sent."""
    safe = _address(name, address)
    exact = Address(one_line(name), safe.username, safe.domain)
    folded = POLICY.header_factory("From", exact).fold(policy=POLICY)
    read = POLICY.header_factory("From", "".join(folded.partition(":")[2].splitlines()).strip())
    return exact if not read.defects and read.addresses == (exact,) else safe


def _reply_to(submission: StoredSubmission, found: Identity, settings: FieldSettings) -> Address | None:
    fields = submission.fields
    candidates = (found.mailbox, None if settings.email else find_mailbox({"email": fields.get("email")}))
    for address in (valid_mailbox(candidate) for candidate in candidates if candidate):
        # A mailbox outside ASCII needs SMTPUTF8 all the way, or the owner would get no mail at all.
        if address and address.isascii():
            return _address(found.name, address)
    return None
