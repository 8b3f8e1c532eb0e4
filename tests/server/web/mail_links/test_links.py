"""Signed links in mail, and the recipients' digest."""

import json

import pytest

from gatepost.server.manage import audit
from gatepost.server.manage.accounts import users
from gatepost.server.manage.delivery.recipient_actions import DOWNLOADS_A_DAY
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import erasure, submissions
from gatepost.server.store import schema
from harness.owner import PASSWORD
from harness.smtp import new_mailbox
from harness.stored import make_form, post
from tests.server.stored_form import everything
from tests.server.web.mail_links.reading import DAY, links, text

CV = b"x" * 30_000


@pytest.fixture
def owner():
    return new_mailbox()


@pytest.fixture
def form(site, owner):
    return make_form(site.services, notify=[owner])


@pytest.fixture
def id(site, form):
    fields, files = {"email": "ada@example.org", "message": "Hello"}, {"cv": ("cv.pdf", CV)}
    return site.client().post("/f/contact", data=fields, files=files).json()["id"]


def state(site, id):
    one = submissions.get(site.services, id)
    return one.status, one.label, len(everything(site.services, schema.training_examples))


def logged(site):
    entries = audit.page(site.services, None, None, 100)[0]
    return [entry["action"] for entry in reversed(entries) if entry["actor"].startswith("a link mailed to")]


def test_opening_a_link_changes_nothing_and_its_button_fetches_the_file(site, owner, id):
    (mail,), http = site.mails(owner), site.client()
    (file,), (spam,) = links(mail, "file"), links(mail, "spam")
    for link in (file, spam):
        assert http.head(link).status_code == 200
        page = http.get(link)
        assert '<form method="post">' in page.text
        assert 'href="/forms/page.css"' in page.text
        assert owner not in page.text
    assert (state(site, id), logged(site), dict(http.cookies)) == (("inbox", None, 0), [], {})

    reply = http.post(file)
    assert (reply.content, reply.headers["content-disposition"].split(";")[0]) == (CV, "attachment")
    assert (logged(site), dict(http.cookies)) == (["file.download"], {})
    statuses = [http.post(file).status_code for _ in range(DOWNLOADS_A_DAY)]
    assert statuses[-2:] == [200, 429]


def test_a_link_holds_for_its_own_purpose_and_submission(site, form, owner, id):
    (link,) = links(site.mails(owner)[0], "spam")
    other = post(site.services, form, {"message": "Another"})
    for changed in (link.replace("/spam-", "/confirm-"), link.replace(id, other), link[:-1], link + "é"):
        assert site.client().post(changed).status_code == 404
    assert logged(site) == []


@pytest.mark.parametrize("end", ["time", "removal", "deletion"])
def test_a_link_ends(site, owner, id, end):
    (mail,) = site.mails(owner)
    if end == "time":
        site.services.clock.advance(30 * DAY)
    elif end == "removal":
        forms.update(site.services, "contact", {"notify": [new_mailbox()]})
    else:
        submissions.delete(site.services, [id])
    for link in (*links(mail, "file"), *links(mail, "spam")):
        assert [site.client().request(method, link).status_code for method in ("GET", "POST")] == [410, 410]


def test_a_visitor_with_a_quoted_link_teaches_nothing_learns_nothing_and_is_overruled(site, owner, id):
    (link,), visitor = links(site.mails(owner)[0], "spam"), site.client()

    def seen():
        return visitor.get(link).text, visitor.post(link).text, dict(visitor.cookies)

    first = seen()
    assert (seen(), state(site, id), logged(site)) == (first, ("spam", None, 0), ["submissions.report"])
    _, question = site.mails(owner)
    assert question["Reply-To"] is None
    site.client().post(*links(question, "rescue"))
    site.services.clock.advance(2 * DAY)
    assert (seen(), state(site, id)) == (first, ("inbox", "legit", 1))
    submissions.label(site.services, [id], "spam")
    assert (seen(), state(site, id)) == (first, ("spam", "spam", 1))


def test_an_unconfirmed_report_cannot_delete_a_message_on_a_form_that_keeps_no_spam(site, owner, id):
    forms.update(site.services, "contact", {"policy": {"keep_spam_days": 0}})
    site.client().post(*links(site.mails(owner)[0], "spam"))
    assert (state(site, id), len(site.mails(owner))) == (("inbox", None, 0), 2)


def test_a_recipient_confirms_once_in_a_browser(site, form, owner, id):
    browser = site.client()
    browser.post(*links(site.mails(owner)[0], "spam"))
    browser.post(*links(site.mails(owner)[1], "confirm"))
    assert state(site, id) == ("spam", "spam", 1)

    second = post(site.services, form, {"message": "Buy now"})
    assert "That was a mistake" in browser.post(*links(site.mails(owner)[2], "spam")).text
    assert (state(site, second), len(site.mails(owner))) == (("spam", "spam", 2), 3)

    third = post(site.services, form, {"message": "Do you deliver?"})
    browser.post(*links(site.mails(owner)[3], "spam"), headers={"sec-fetch-site": "same-site"})
    assert state(site, third) == ("spam", None, 2)


def test_each_recipient_can_rescue_all_of_their_own_held_messages_and_sees_no_others(site, owner):
    rule = {"field": "topic", "equals": "jobs", "notify": (hr := new_mailbox())}
    form = make_form(site.services, notify=[owner], notify_rules=[rule])
    for number in range(12):
        post(site.services, form, {"message": f"casino {number}"})
    id = post(site.services, form, {"topic": "Jobs", "message": "I worked at a casino"})
    site.next_morning()
    (theirs,), (digest,) = site.mails(owner), site.mails(hr)
    assert (len(links(theirs, "rescue")), "I worked" in text(theirs)) == (12, False)

    (link,), http = links(digest, "rescue"), site.client()
    assert ("I worked at a casino" in http.get(link).text, state(site, id)[0]) == (True, "spam")
    for _ in range(2):
        http.post(link)
    assert (state(site, id), logged(site)) == (("inbox", "legit", 1), ["submissions.label"])
    assert [len(site.mails(address)) for address in (owner, hr)] == [1, 2]


@pytest.mark.parametrize("wanted", [True, False])
def test_a_user_who_is_a_recipient_gets_one_digest_or_none(site, owner, wanted):
    form = make_form(site.services, notify=[owner.capitalize()])
    users.set_digest(site.services, users.create(site.services, owner, PASSWORD), wanted)
    post(site.services, form, {"message": "casino"})
    site.next_morning()
    assert [len(links(mail, "rescue")) for mail in site.mails(owner)] == [1] * wanted
    assert site.mails(owner.capitalize()) == []


def test_erasure_reaches_a_recipients_waiting_digest(site, form, owner):
    post(site.services, form, {"email": "ada@example.org", "message": "casino"})
    site.next_morning()
    erasure.erase(site.services, "ada@example.org")
    assert site.mails(owner) == []


def test_a_form_from_before_the_key_has_the_digest_off_even_after_an_edit(site, form, owner):
    old = form.spec.model_dump(mode="json", exclude={"digest"})
    with site.services.db.write() as connection:
        connection.execute(schema.forms.update().values(spec=json.dumps(old), version=form.version + 1))
    edited = forms.update(site.services, "contact", {"name": "Renamed"}).form
    post(site.services, edited, {"message": "casino"})
    site.next_morning()
    assert (form.spec.digest, edited.spec.digest, site.mails(owner)) == (True, False, [])
