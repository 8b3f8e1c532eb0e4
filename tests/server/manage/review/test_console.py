"""The second opinion in the console, and from a real post to its mail."""

import re

import pytest

from gatepost.engine.scoring import found
from gatepost.server.settings import Settings
from harness.in_process import InProcess
from harness.owner import text_in
from harness.server import Server
from harness.smtp import new_mailbox
from harness.waiting import until
from tests.server.manage.review.reviewed_form import ReviewedForm
from tests.server.stored_form import StoredForm


def test_without_a_model_owners_see_nothing_new(sqlite):
    owner, form = InProcess(sqlite).user(), StoredForm(sqlite)
    for page in ("policy", "settings"):
        reply = owner.get(f"/forms/{form.slug}/{page}")
        assert "second opinion" not in reply.text.lower()
        assert not {"review", "about", "weights.review"} & set(re.findall(r' name="(.+?)"', reply.text))


def test_a_form_that_has_it_on_without_a_model_keeps_its_switch(sqlite):
    owner, form = InProcess(sqlite).user(), ReviewedForm(sqlite, about="A bakery.")
    assert "has no model to ask" in text_in(owner.get(f"/forms/{form.slug}/policy"))
    owner.save(f"/forms/{form.slug}/settings", {"name": "Orders"})
    owner.save(f"/forms/{form.slug}/policy", {}, without=["review"], action="save")
    assert (form.form.spec.about, form.form.compiled.policy.review) == ("A bakery.", False)


def test_the_switch_says_where_the_text_goes_and_shows_no_secret(sqlite):
    given = {"review_url": "https://me:hidden@llm.example/hidden/v1", "review_key": "hidden"}
    sqlite.settings = Settings(data_dir=sqlite.settings.data_dir, review_model="small", **given)
    owner, form = InProcess(sqlite).user("manager", "default"), StoredForm(sqlite)
    text = text_in(owner.get(f"/forms/{form.slug}/policy"))
    assert ("Where it goes: small at llm.example ," in text, "hidden" in text) == (True, False)
    owner.save(f"/forms/{form.slug}/policy", {"review": "on"}, action="save")
    assert owner.save(f"/forms/{form.slug}/settings", {"about": "x" * 501}).status_code == 422
    owner.save(f"/forms/{form.slug}/settings", {"about": "A bakery."})
    assert (form.form.spec.about, form.form.compiled.policy.review) == ("A bakery.", True)


@pytest.mark.parametrize(
    ("verdict", "findings", "why"),
    [("spam", [], "kept until you mark it"), ("real", [found("content")], "the second opinion released it")],
)
def test_the_page_says_what_happened_and_shows_the_reason_as_text(
    form, model, reviewer, verdict, findings, why
):
    model.verdict, model.reason = verdict, '<a href="https://evil.example">Sign in again</a>'
    viewer, id = InProcess(form.services).user("viewer", "default"), form.send(*findings)
    assert "waiting for a second opinion" in viewer.get(f"/submissions/{id}").text
    reviewer().work()
    page = viewer.get(f"/submissions/{id}")
    assert (why in text_in(page), model.reason in text_in(page)) == (True, True)
    assert (model.reason in page.text, "waiting for a second opinion" in page.text) == (False, False)


def test_a_running_server_asks_and_then_delivers_or_holds(tmp_path, model, smtp):
    owner, mail = new_mailbox(), {"smtp_url": smtp.url, "mail_from": "forms@example.com"}
    with Server(tmp_path / "data", **mail, **model.settings) as server:
        form = server.form(notify=[owner], digest=False, policy={"review": True})
        real = form.post({"message": "Do you open on Sundays?"}).json()["id"]
        assert smtp.wait(owner)["X-Gatepost-Submission"] == real
        model.verdict = "spam"
        form.post({"message": "Do you open on Mondays?"})
        (held,) = until(lambda: form.submissions("spam"))
        assert (held["spam_reason"], held["findings"][-1]["id"]) == ("review", "review")
        assert [one["state"] for one in form.deliveries(held["id"])] == ["cancelled"]
        model.verdict, model.spam_word = "real", "backlinks"
        report = " ".join(server.cli("doctor", check=False).stdout.split())
        assert "tells a test enquiry from a test pitch" in report
    assert "Traceback" not in server.output
