"""Triage as the console's pages show it, to each role."""

import re
from html import unescape
from urllib.parse import parse_qs, urlsplit

import pytest

from harness.owner import Owner, listed_ids, text_in
from harness.smtp import new_mailbox


@pytest.fixture
def form(server):
    return server.form(policy={"content": False, "keywords": ["casino"]})


def send(form, message, **fields):
    return form.post({"message": message, **fields}).json()["id"]


def test_done_leaves_the_inbox_and_its_export_but_not_a_search_or_the_api(owner, form):
    path, done, waiting = f"/forms/{form.slug}", send(form, "parcel one"), send(form, "parcel two")
    owner.post("/inbox", action="done", id=done)
    for asked, expected in (
        ({"status": "inbox"}, [waiting]),
        ({"status": "unread"}, [waiting]),
        ({"status": "done"}, [done]),
        ({"status": "done", "q": "parcel"}, [done]),
        ({"q": "parcel"}, [waiting, done]),
    ):
        assert listed_ids(owner.get(path, **asked)) == expected
        assert [one["id"] for one in owner.get(f"{path}/export", format="json", **asked).json()] == expected[
            ::-1
        ]
    assert done not in listed_ids(owner.get("/inbox"))
    assert len(form.submissions("inbox")) == 2


def test_an_old_page_keeps_a_newer_note_and_no_delivery_holds_one(server, owner, smtp):
    mailbox = new_mailbox()
    form = server.form(notify=[mailbox], policy={"content": False, "keywords": ["casino"]})
    path, id = f"/forms/{form.slug}", send(form, "casino")
    owner.post(path, action="note", id=id, note="Rude on the phone", note_was="")
    owner.post(path, action="legit", id=id, note="", note_was="")
    assert "Rude on the phone" in owner.get(f"/submissions/{id}").text
    assert "Rude" not in str(smtp.wait(mailbox)) + server.api.get(f"/submissions/{id}").text


def test_a_viewer_has_no_buttons_and_leaves_a_message_unread(server, owner, form):
    id = send(form, "hello", email="ada@example.org")
    email, link = owner.invite(role="viewer", workspace="default")
    with Owner(server) as viewer:
        viewer.sign_in(email, path=link)
        for path in (f"/forms/{form.slug}", f"/submissions/{id}"):
            html = viewer.get(path).raise_for_status().text
            assert re.findall(r'name="action"|formaction|<textarea|unread</span>|/delivery"', html) == []
        install = viewer.get(f"/forms/{form.slug}/install").raise_for_status().text
        assert re.findall(r'/(?:delivery|policy)["#]', install) == []
    assert listed_ids(owner.get(f"/forms/{form.slug}", status="unread")) == [id]


def test_reply_adds_no_header_and_fits_a_mail_program(owner, form):
    id = send(form, "長い文。\n" * 2000, email="ada@example.org", subject="Hi&bcc=eve@example.org\r\nCc: eve")
    link = unescape(re.search(r'href="(mailto:[^"]+)"', owner.get(f"/submissions/{id}").text)[1])
    parts = parse_qs(urlsplit(link).query, errors="strict")
    assert len(link) <= 2000
    assert parts.pop("subject") == ["Re: Hi&bcc=eve@example.org Cc: eve"]
    assert re.search("> 長い文。\r\n.*…$", parts.pop("body")[0], re.DOTALL)
    assert parts == {}


def test_clues_to_the_content_score_show_no_points(server, owner):
    offer = "Earn $5,000 a day with our bitcoin robot, guaranteed! Click https://a.example https://b.example"
    text = text_in(owner.get(f"/submissions/{send(server.form(), offer)}"))
    assert "Behind the content score" in text
    assert "+0" not in text
