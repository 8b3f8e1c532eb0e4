"""What an owner's mail says, and whom it is from."""

import base64
import json
import random
import re

import pytest

from gatepost.server.delivery.channels import CHANNELS
from gatepost.server.delivery.messages import RealMessage
from gatepost.server.manage.inbox import submissions
from gatepost.server.models.field_rows import rows_of
from harness.smtp import new_mailbox
from harness.stored import make_form, post
from tests.server.web.mail_links.reading import links, text

PICTURE = random.Random(1).randbytes(9000)
ENCODED = base64.b64encode(PICTURE).decode()
SIGNATURE = f"data:image/png;base64,{ENCODED}"


def mailed(site, fields, **spec):
    form = make_form(site.services, notify=[owner := new_mailbox()], **spec)
    post(site.services, form, fields)
    (mail,) = site.mails(owner)
    return mail


@pytest.mark.parametrize(
    ("fields", "template", "subject"),
    [
        ({"Vorname": "Anna", "Nachname": "Groß"}, None, "New message from Anna Groß: contact"),
        ({"お名前": "山田 花子"}, "{name} ({form})", "山田 花子 (contact)"),
        ({"name": "Ann\r\nBcc: x@example.com"}, None, "New message from Ann Bcc: x@example.com: contact"),
    ],
)
def test_the_subject_names_the_sender(site, fields, template, subject):
    assert mailed(site, fields, subject=template)["Subject"] == subject


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("Smith, Jones & Co.", "Smith, Jones & Co."),
        ("Bäckerei Groß", "Bäckerei Groß"),
        ("Shop\r\nBcc: <x@example.com>", "Shop Bcc: <x@example.com>"),
    ],
)
def test_from_name_changes_the_name_and_never_the_address(site, name, shown):
    (sender,) = mailed(site, {"message": "Hello"}, from_name=name)["From"].addresses
    assert (sender.display_name, sender.addr_spec) == (shown, "forms@gatepost.example")


@pytest.mark.parametrize(
    ("spec", "reply_to"),
    [
        ({"notify": ["a@example.com", "b@example.com"]}, "a@example.com"),
        ({"notify": ["a@example.com"], "reply_to": "help@example.com"}, "help@example.com"),
        ({}, None),
    ],
)
def test_an_answer_to_the_auto_reply_reaches_the_owner(site, spec, reply_to):
    form = make_form(site.services, auto_reply={"text": "Thanks"}, from_name="The Shop", **spec)
    post(site.services, form, {"email": (visitor := new_mailbox())})
    (reply,) = site.mails(visitor)
    assert (reply["Reply-To"], reply["From"].addresses[0].display_name) == (reply_to, "The Shop")


@pytest.mark.parametrize(
    ("value", "name", "content"),
    [
        (SIGNATURE, "sign.png", PICTURE),
        (SIGNATURE.replace("+", " "), "sign.png", PICTURE),
        ({"parts": [{"photo": SIGNATURE}]}, "photo.png", PICTURE),
        (f'<p>See <img src="{SIGNATURE}"></p>', "sign.png", PICTURE),
        (f"data:application/x-msdownload;name=a.exe;base64,{ENCODED}", "sign.bin", PICTURE),
        ("data:image/svg+xml;utf8,%3Csvg a='b'/>", "sign.svg", b"<svg a='b'/>"),
    ],
    ids=["plain", "unescaped", "nested", "in markup", "a program", "not base64"],
)
def test_a_data_url_is_an_attachment(site, value, name, content):
    mail = mailed(site, {"sign": value})
    (part,) = mail.iter_attachments()
    assert (part.get_filename(), part.get_payload(decode=True)) == (name, content)
    assert f"[File: {name}]" in text(mail)
    assert ENCODED[:20] not in text(mail) + text(mail, "html")


@pytest.mark.parametrize("value", ["data:, so to speak", "data:text/plain,is what I typed", "data:;base64,é"])
def test_words_that_start_like_a_data_url_stay(site, value):
    mail = mailed(site, {"message": value})
    assert (value in text(mail), list(mail.iter_attachments())) == (True, [])


def test_a_data_url_is_linked_when_there_is_no_room_and_is_whole_only_in_json(site):
    form = make_form(site.services, notify=[owner := new_mailbox()])
    stored = submissions.get(site.services, post(site.services, form, dict.fromkeys("abc", SIGNATURE)))
    (mail,) = site.mails(owner)
    (link,) = links(mail, "file")
    assert (len(list(mail.iter_attachments())), site.client().post(link).content) == (2, PICTURE)
    for format in ("slack", "discord", "json"):
        body = json.dumps(CHANNELS[format].payload(RealMessage(form.spec, stored, ""), {}))
        assert (ENCODED[:20] in body, "a.png" in body) == (format == "json", format != "json")


def test_nested_values_are_laid_out_and_visitors_add_no_link_or_markup(site):
    hostile = '<a href="https://evil.example">x</a>'
    fields = {"name": hostile, hostile: hostile, "guests": [{"first": "Bo", "vegan": True}], "size": [1, 2]}
    mail = mailed(site, fields)
    assert "guests 1:\n  first: Bo\n  vegan: Yes\n\nsize: 1, 2\n" in text(mail)
    targets = re.findall(r'<a [^>]*href="([^"]*)"', text(mail, "html"))
    assert len(targets) == 2
    assert all(one.startswith("http://gatepost.test/forms/") for one in targets)


def test_a_huge_list_stays_one_row_and_loses_nothing():
    (row,) = rows_of({"list": [{"n": n} for n in range(1000)]})
    assert len(json.loads(row.value)) == 1000
