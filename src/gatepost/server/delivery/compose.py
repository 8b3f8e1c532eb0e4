"""Builds mail. A visitor's text goes into the body, the subject and Reply-To, always escaped."""

import re
from collections.abc import Mapping
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import format_datetime, parseaddr
from html import escape

from ...engine.fields.identity import find_mailbox, identify
from ...engine.fields.settings import GUESS, FieldSettings
from ...engine.mailboxes import valid_mailbox
from ..models.form import FormSpec
from ..models.mail_account import ascii_host
from ..models.records import Delivery, StoredFile, StoredSubmission, moment, text_of
from ..models.states import DeliveryKind

# Seven-bit bodies pass through every server, and their lines stay short however long the visitor's are.
_POLICY = SMTP.clone(cte_type="7bit")
_PLACEHOLDER = re.compile(r"\{\{?\s*([^{}]{1,100}?)\s*\}\}?")
# What pages written for Formspree and for Netlify put in their subject field.
_PAGE_PLACEHOLDER = re.compile(r"\{\{([^{}]{1,100})\}\}|%\{(\w{1,20})\}")
_REORDERING = re.compile(r"[\x80-\x9f\u202a-\u202e\u2066-\u2069]")
_NOT_IN_A_NAME = re.compile(r'[()<>@,:;."\[\]\\]')
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_MEDIA_TYPE = re.compile(r"(application|audio|font|image|text|video)/([a-z0-9.+-]{1,100})")


def plain(sender: str, delivery: Delivery, subject: str, text: str, html: str | None = None) -> EmailMessage:
    """A mail from us. Its Message-ID is the delivery's id, and so the same on each retry."""
    name, address = parseaddr(sender)
    message = EmailMessage(_POLICY)
    message["From"] = _address(name or "Gatepost", address)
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


def notification(
    sender: str,
    delivery: Delivery,
    spec: FormSpec,
    submission: StoredSubmission,
    attachments: Mapping[str, bytes],
    base_url: str,
    settings: FieldSettings = GUESS,
) -> EmailMessage:
    """The mail that tells an owner of a message. Files that are not in `attachments` are linked."""
    rows = [(name, text_of(value)) for name, value in submission.fields.items()]
    subject = subject_of(spec, submission)
    if (asked := submission.meta.get("subject")) and _filled(asked, spec, submission) not in subject:
        rows.insert(0, ("Subject", asked))
    files = [(file, None if file.id in attachments else file.url(base_url)) for file in submission.files]
    link = f"{base_url}/console/submissions/{submission.id}"
    message = plain(sender, delivery, subject, _text(rows, files, link), _html(spec.title, rows, files, link))
    if reply_to := _reply_to(submission, settings):
        message["Reply-To"] = reply_to
    message["X-Gatepost-Submission"] = submission.id
    for file in submission.files:
        if file.id in attachments:
            media = _MEDIA_TYPE.fullmatch(file.content_type)
            main, sub = media.groups() if media else ("application", "octet-stream")
            message.add_attachment(attachments[file.id], main, sub, filename=one_line(file.name))
    return message


def subject_of(spec: FormSpec, submission: StoredSubmission) -> str:
    """The owner's template, else the subject that the page sent, else the form's name."""
    fields = submission.fields
    asked = _filled(submission.meta.get("subject") or text_of(fields.get("subject")), spec, submission)
    if spec.subject:
        values = {"form": spec.title, **fields, "_subject": asked, "subject": fields.get("subject", asked)}
        asked = _PLACEHOLDER.sub(lambda match: text_of(values.get(match[1]))[:200], spec.subject)
    return one_line(asked) or one_line(f"New message: {spec.title}")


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


def _reply_to(submission: StoredSubmission, settings: FieldSettings) -> Address | None:
    fields = submission.fields
    found = identify(fields, settings)
    candidates = (found.mailbox, None if settings.email else find_mailbox({"email": fields.get("email")}))
    for address in (valid_mailbox(candidate) for candidate in candidates if candidate):
        # A mailbox outside ASCII needs SMTPUTF8 all the way, or the owner would get no mail at all.
        if address and address.isascii():
            return _address(found.name, address)
    return None


def _describe(file: StoredFile, url: str | None) -> str:
    where = "not kept" if not file.stored else "not attached" if url else "attached"
    return f"{file.size:,} bytes, {where}"


def _text(rows: list[tuple[str, str]], files: list[tuple[StoredFile, str | None]], link: str) -> str:
    parts = [f"{name}:\n{value}" if "\n" in value else f"{name}: {value}" for name, value in rows]
    parts += [f"File: {file.name} ({_describe(file, url)})\n{url or ''}".strip() for file, url in files]
    return "\n\n".join([*parts, f"-- \nOpen it in Gatepost: {link}\n"])


def _html(
    title: str, rows: list[tuple[str, str]], files: list[tuple[StoredFile, str | None]], link: str
) -> str:
    def item(name: str, markup: str) -> str:
        return (
            f'<p style="margin:16px 0 2px;font-size:13px;color:#59636e">{escape(name)}</p>'
            f'<div dir="auto" style="white-space:pre-wrap;overflow-wrap:anywhere">{markup}</div>'
        )

    items = [item(name, "<br>".join(escape(value).splitlines())) for name, value in rows]
    for file, url in files:
        name = f'<a href="{escape(url)}">{escape(file.name)}</a>' if url else escape(file.name)
        items.append(item("File", f"{name} ({_describe(file, url)})"))
    return (
        '<!doctype html><html><body style="font:15px/1.5 system-ui,sans-serif;color:#1f2328">'
        f'<div style="max-width:600px"><h1 style="font-size:18px">{escape(title)}</h1>{"".join(items)}'
        f'<p style="margin-top:28px;font-size:13px"><a href="{escape(link)}">Open it in Gatepost</a></p>'
        "</div></body></html>"
    )
