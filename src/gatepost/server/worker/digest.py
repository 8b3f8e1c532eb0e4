"""Mails users and recipients a daily list of doubtful spam, so that a real message in it is noticed."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from ..delivery.mail import bodies
from ..manage.accounts import users
from ..manage.delivery import mail_links
from ..manage.delivery.mail_links import Purpose
from ..manage.inbox import summaries
from ..models import embedded
from ..models.access import Permission
from ..models.form import Form
from ..models.readable import defanged, plural
from ..models.records import CHECKED_BY, DAY, Filter, StoredSubmission, Target, to_json
from ..models.states import DeliveryKind
from ..services import Services
from ..settings import MB
from ..store import checkpoints
from ..store.outbox import outbox, reviews
from ..store.submissions import across_forms, submissions
from ..store.submissions.submissions import conditions

_SENT_AT = 7 * DAY // 24
_LISTED, _COUNTED, _FORMS_LISTED = 10, 10_000, 25
# A recipient cannot open the console for the rest, so their list is longer, and starts with the likeliest.
_LISTED_TO_RECIPIENT, _SEARCHED, _PAGE = 50, 2_000, 200
_INTRO = (
    "These were held as spam, though a person may have sent them. Open one to read it, and to deliver it."
)
_AS_RECIPIENT = (
    f"You get this as a form's recipient. Its links need no account and work for {mail_links.DAYS} days, "
    "so do not pass it on. Whoever manages the form can turn it off."
)


class _Entry(NamedTuple):
    sender: str
    said: str
    reason: str
    url: str


class _Section(NamedTuple):
    """One form's part of one reader's digest."""

    title: str
    url: str
    held: int
    entries: Sequence[_Entry]
    is_signed: bool

    @property
    def more(self) -> str:
        rest = self.held - len(self.entries)
        return f"{rest:,} more{', in the console' * self.is_signed}" if rest else ""


class _Held(NamedTuple):
    """A held message. These sort with the least spam-like first."""

    score: tuple[float, int]
    id: str
    entry: _Entry


def send_if_due(services: Services) -> None:
    """At 07:00 UTC, or as soon after as a node is up, mail the doubtful spam since the last digest."""
    if not services.mail.is_set_up():
        return
    now = services.now()
    due = now - (now - _SENT_AT) % DAY
    with services.db.read() as connection:
        last = checkpoints.get(connection, "digest")
        # A message from just before the hour may yet be moved to Doubtful, and belongs in this digest.
        if last >= due or reviews.any_from_before(connection, due, now):
            return
        everyone, forms = users.listed(services), services.forms.all()
        with_account = {user.email for user in everyone if user.digest}
        if not (with_account or any(form.spec.digest and form.spec.recipients for form in forms)):
            return
        actors = [(user, users.actor_of(services, user)) for user in everyone]
        only = Filter(doubtful=True, since=last or due - DAY, before=due)
        counts = across_forms.count_spam(connection, [form.id for form in forms], only, _COUNTED)
        digests: dict[str, list[_Section]] = defaultdict(list)
        for form in forms:
            if not (count := counts.get(form.id)):
                continue
            signed = _for_recipients(services, connection, form, only) if form.spec.digest else {}
            readers = [user for user, actor in actors if actor.can(Permission.READ, form)]
            sections = _merged(signed, _for_users(services, connection, form, only, count), readers)
            for address, section in sections.items():
                digests[address].append(section)
    rows = []
    for address, parts in digests.items():
        mail = to_json(_compose(parts, f"{services.base_url}/console", address in with_account))
        rows += outbox.rows_for(None, None, [Target(DeliveryKind.MAIL, address)], now, mail)
    with services.db.write() as connection:
        if checkpoints.advance(connection, "digest", due):
            outbox.add(connection, rows)
    services.wake()


def _merged(
    signed: dict[str, _Section], whole: _Section, readers: Sequence[users.User]
) -> dict[str, _Section]:
    """Combine one form's sections for its recipients and its users, by e-mail address.

    For a user who is also a recipient, their account's setting decides whether they get a digest. They get
    the recipient's version, with its signed links, if that covers all the held messages.
    """
    sections, spelled = dict(signed), {address.lower(): address for address in signed}
    for user in readers:
        theirs = sections.pop(spelled.get(user.email.lower(), ""), None)
        if user.digest:
            sections[user.email] = theirs if theirs and theirs.held == whole.held else whole
    return sections


def _for_users(
    services: Services, connection: sa.Connection, form: Form, only: Filter, count: int
) -> _Section:
    newest, _ = submissions.page(connection, form.id, "spam", None, _LISTED, where=conditions(only))
    entries = [_entry(services, form, one) for one in newest]
    return _Section(form.spec.title, _list_url(services, form), count, entries, is_signed=False)


def _for_recipients(
    services: Services, connection: sa.Connection, form: Form, only: Filter
) -> dict[str, _Section]:
    """Each recipient's section, by e-mail address. It has only the messages that would have gone to them."""
    held: dict[str, list[_Held]] = defaultdict(list)
    cursor, seen = None, 0
    while form.spec.recipients and seen < _SEARCHED:
        page, cursor = submissions.page(
            connection, form.id, "spam", cursor, _PAGE, where=conditions(only), max_bytes=8 * MB
        )
        seen += len(page)
        # A submission from `/check` or Akismet is never delivered, so there is nothing to rescue.
        for one in (one for one in page if CHECKED_BY not in one.meta):
            item = _Held((one.content_score or 0, one.score), one.id, _entry(services, form, one))
            for address in form.spec.recipients_for(one.fields):
                held[address].append(item)
        if cursor is None:
            break
    sections = {}
    for address, items in held.items():
        entries = [
            item.entry._replace(url=mail_links.url(services, Purpose.RESCUE, address, item.id))
            for item in sorted(items)[:_LISTED_TO_RECIPIENT]
        ]
        url = _list_url(services, form)
        sections[address] = _Section(form.spec.title, url, len(items), entries, is_signed=True)
    return sections


def _entry(services: Services, form: Form, submission: StoredSubmission) -> _Entry:
    summary = summaries.summarize(embedded.as_files(submission)[0], form)
    return _Entry(
        defanged(summary.sender),
        defanged(summary.text or summary.subject),
        submission.spam_reason or "",
        f"{services.base_url}/console/submissions/{submission.id}",
    )


def _list_url(services: Services, form: Form) -> str:
    return f"{services.base_url}/console/forms/{form.spec.slug}?status=doubtful"


def _compose(sections: Sequence[_Section], console: str, has_account: bool) -> dict[str, str]:
    total = sum(section.held for section in sections)
    subject = f"{plural(total, 'held message')} may be real"
    listed = sections[:_FORMS_LISTED] if has_account else sections
    text, html = bodies.render(
        "digest",
        subject=subject,
        intro=_INTRO,
        sections=listed,
        other_forms=len(listed) < len(sections) and f"{console}/inbox?status=doubtful",
        as_recipient=any(section.is_signed for section in listed) and _AS_RECIPIENT,
        account=has_account and f"{console}/account",
    )
    return {"subject": subject, "text": text, "html": html}
