"""Mails each user a daily list of their forms' doubtful spam, so that a real message in it gets noticed."""

import re
import unicodedata
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from ..manage import accounts, summaries
from ..models.access import Permission
from ..models.form import Form
from ..models.records import DAY, Target, to_json
from ..models.states import DeliveryKind
from ..services import Services
from ..store import checkpoints, outbox, submissions
from ..store.submissions import Filter

_SENT_AT = 7 * DAY // 24
_LISTED, _COUNTED, _FORMS_LISTED = 10, 10_000, 25
_URL = re.compile(r"\S*(?:://|www\.)\S*", re.IGNORECASE)
# Mail programs also make links of bare hosts, addresses and schemes, so no dot, @ or colon may join words.
_JOINT = re.compile(r"(?<=\S)([.:@\u3002])(?=[^\s.])")


class _Quote(NamedTuple):
    id: str
    reason: str
    summary: summaries.Summary


class _Section(NamedTuple):
    form: Form
    held: int
    newest: Sequence[_Quote]


def send_if_due(services: Services) -> None:
    """At 07:00 UTC, or as soon after as a node is up, mail what was held in doubt since the last time."""
    if not services.mail.is_set_up():
        return
    now = services.now()
    due = now - (now - _SENT_AT) % DAY
    with services.db.read() as connection:
        last = checkpoints.get(connection, "digest")
        if last >= due:
            return
        readers = [accounts.actor_of(services, user) for user in accounts.listed(services) if user.digest]
        if not readers:
            return
        only, sections = Filter(doubtful=True, since=last or due - DAY, before=due), []
        for form in services.forms.all():
            if count := submissions.count_spam(connection, form.id, only, _COUNTED):
                newest, _ = submissions.page(
                    connection, form.id, "spam", None, _LISTED, where=only.conditions()
                )
                quoted = [_Quote(one.id, one.spam_reason or "", summaries.of(one, form)) for one in newest]
                sections.append(_Section(form, count, quoted))
    rows = []
    for reader in readers:
        if theirs := [section for section in sections if reader.can(Permission.READ, section.form)]:
            mail = to_json(_compose(theirs, f"{services.base_url}/console"))
            rows += outbox.rows_for(None, None, [Target(DeliveryKind.MAIL, reader.name)], now, mail)
    with services.db.write() as connection:
        if checkpoints.advance(connection, "digest", due):
            outbox.add(connection, rows)
    services.wake()


def _defanged(text: str) -> str:
    text = "".join(c for c in unicodedata.normalize("NFKC", text) if c.isprintable())
    return _JOINT.sub(r"[\1]", _URL.sub("[link]", text))


def _compose(sections: Sequence[_Section], console: str) -> dict[str, str]:
    total = sum(section.held for section in sections)
    subject = f"{total:,} held message{'s' * (total != 1)} may be real"
    intro = "These were held as spam, though a person may have sent them. Marking one as legit delivers it."
    text, html = [intro], [f"<p>{intro}</p>"]
    for form, count, newest in sections[:_FORMS_LISTED]:
        text.append(f"== {form.spec.title} ==")
        html.append(f'<h2 style="margin:28px 0 0;font-size:16px">{escape(form.spec.title)}</h2>')
        for id, reason, summary in newest:
            link = f"{console}/submissions/{id}"
            sender, said = _defanged(summary.sender), _defanged(summary.text or summary.subject)
            text.append(f"{sender} ({reason})\n{said}\n{link}")
            html.append(
                '<p style="margin:12px 0 0;padding-top:12px;border-top:1px solid #dfe2dd">'
                f"<b>{escape(sender)}</b> ({escape(reason)})<br>{escape(said)}<br>"
                f'<a href="{escape(link)}">Review</a></p>'
            )
        if count > len(newest):
            more, link = f"{count - len(newest):,} more", f"{console}/forms/{form.spec.slug}?status=doubtful"
            text.append(f"{more}: {link}")
            html.append(f'<p><a href="{escape(link)}">{more}</a></p>')
    if len(sections) > _FORMS_LISTED:
        more, link = "More, on other forms", f"{console}/inbox?status=doubtful"
        text.append(f"{more}: {link}")
        html.append(f'<p><a href="{escape(link)}">{more}</a></p>')
    text.append(f"-- \nTurn this digest off: {console}/account\n")
    html.append(
        f'<p style="margin-top:28px"><a href="{escape(console)}/account">Turn this digest off</a></p>'
    )
    style = "max-width:600px;font:15px/1.5 system-ui,sans-serif"
    page = f'<!doctype html><div style="{style}">{"".join(html)}</div>'
    return {"subject": subject, "text": "\n\n".join(text), "html": page}
