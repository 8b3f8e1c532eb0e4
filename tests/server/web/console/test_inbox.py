import re
from datetime import UTC, datetime, timedelta
from html import unescape

import pytest

from harness.owner import listed_ids, text_in
from harness.smtp import new_mailbox
from harness.waiting import until

KEYWORDS_ONLY = {"content": False, "keywords": ["casino"]}


@pytest.fixture
def form(server):
    return server.form(policy=KEYWORDS_ONLY)


def send(form, message, **fields):
    return form.post({"message": message, **fields}).json()["id"]


def test_each_view_and_filter_shows_its_own(owner, form):
    real, doubtful, sure = send(form, "parcel"), send(form, "casino parcel"), send(form, "x", _gotcha="bot")
    day = datetime.fromisoformat(form.submissions()[-1]["created_at"]).astimezone(UTC).date()

    def shown(**params):
        return listed_ids(owner.get(f"/forms/{form.slug}", **params))

    assert shown() == shown(q="parcel") == [real]
    assert shown(status="spam") == [sure, doubtful]
    assert shown(status="doubtful") == shown(status="spam", q="parcel") == [doubtful]
    assert shown(status="all", reason="honeypot") == [sure]
    assert shown(**{"from": day, "to": day}) == [real]
    assert shown(to=day - timedelta(1)) == shown(**{"from": day + timedelta(1)}) == []
    assert shown(to=day - timedelta(1), tz=1440) == [real]
    assert owner.get(f"/forms/{form.slug}", status="all").text.count('<li class="grey">') == 2


def test_paging_keeps_the_search_and_misses_nothing(owner, form):
    ids = [send(form, f"parcel {number}") for number in range(53)][::-1]
    for params in ({}, {"q": "parcel"}):
        first = owner.get(f"/forms/{form.slug}", **params)
        older = unescape(re.search(r'href="([^"]+)" rel="next"', first.text)[1])
        second = owner.get(f"/forms/{form.slug}{older}")
        assert listed_ids(first) + listed_ids(second) == ids
        assert 'rel="next"' not in second.text


def test_bulk_actions_touch_only_what_is_ticked_on_that_form(server, owner, form):
    first, second, third = (send(form, f"parcel {number}") for number in range(3))
    other = server.form()
    path = f"/forms/{form.slug}"
    assert "Marked 2 submissions as spam" in owner.post(path, action="spam", id=[first, second]).text
    owner.post(path, action="legit", id=[first])
    owner.post(path, action="delete", id=[third, send(other, "elsewhere"), "0" * 26])
    assert [(one["id"], one["label"]) for one in form.submissions()] == [(second, "spam"), (first, "legit")]
    assert other.only()
    assert "Select one or more" in owner.post(path, action="delete").text


def test_a_submission_explains_itself(owner, form):
    text = text_in(owner.get(f"/submissions/{send(form, 'casino night')}"))
    assert "Why it is in spam" in text
    assert "The text holds your keyword “casino”. keyword +70" in text
    assert "70 of 100 points Suspicious 30+ Challenge 50+ Spam 70+" in text


def test_a_failed_delivery_is_explained_and_can_be_resent(server, owner, smtp):
    mailbox = new_mailbox()
    smtp.refuse[mailbox] = "550 No such user"
    form = server.form(notify=[mailbox], policy=KEYWORDS_ONLY)
    id = send(form, "hello")
    (delivery,) = form.settled(id)
    assert "No such user" in owner.get(f"/submissions/{id}").text
    assert "then resend" in owner.get(f"/forms/{form.slug}/overview").text
    del smtp.refuse[mailbox]
    owner.post(f"/deliveries/{delivery['id']}/resend")
    assert smtp.wait(mailbox)


def test_the_overview_and_the_log_count_what_each_gate_stopped(server, owner):
    form = server.form(policy=KEYWORDS_ONLY | {"rate_limit": "1/hour"}, monthly_quota=1)
    for number in range(4):
        form.post({"message": f"hello {number}"}, ip="198.51.100.77")
    send(form, "over the quota"), send(form, "casino")
    text = text_in(owner.get(f"/forms/{form.slug}/overview"))
    for expected in (
        "Inbox 1 Spam 2 Refused 3",
        "Rate limit refused 3",
        "Over quota held as spam 1",
        "1 of 1 real",
    ):
        assert expected in text
    assert "Raise the quota" in text
    assert "Refused Rate limit 198.51.100.0/24" in text_in(owner.get(f"/forms/{form.slug}/log"))


def test_the_scripts_signals_bring_up_expect_script(owner, form):
    def tipped():
        return "expect_script" in owner.get(f"/forms/{form.slug}/overview").text

    assert not tipped()
    form.post({"message": "hello"}, headers={"x-abuse-signals": '{"key": 9}'})
    until(tipped)
    assert "script-seen" not in form.warnings()
    form.update(policy={"expect_script": True})
    assert not tipped()
