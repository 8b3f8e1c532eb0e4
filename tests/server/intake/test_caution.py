"""A delivered message that may be a pitch or a scam. A gate of the test's own supplies the filter's clue."""

import json

import pytest

from gatepost import Finding, Guard
from gatepost.engine.content.explain import caution as caution_for
from gatepost.engine.content.intent import Intent
from gatepost.engine.content.message import read
from gatepost.engine.gates import BUILT_IN
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.models.states import DeliveryKind
from harness.owner import text_in
from harness.smtp import new_mailbox

DETAIL = "It asks for a price as fake buyers do: “Send <b>rates</b> & terms <!channel> @everyone”."
SCAM, PITCH = Finding("caution-scam", 0, DETAIL), Finding("caution-pitch", 0, "It offers a service.")
MESSAGE = {"name": "Ada", "email": "ada@example.org", "message": "Do you open on Sundays?"}


def with_clues(site, *clues, **changes):
    """Change the form, and have it find these clues in every post."""
    forms.update(site.services, "contact", changes)
    site.services.forms.named("contact").compiled.gates = BUILT_IN.with_own([lambda submission: clues])


def post(site, fields=MESSAGE):
    return site.client().post("/f/contact", json=fields)


def test_a_verdict_names_the_graver_caution_unless_it_holds_the_message():
    def caution(*clues, fields=MESSAGE):
        return Guard("a secret that is long enough for it", gates=[lambda _: clues]).check(fields).caution

    assert [caution(), caution(PITCH), caution(SCAM), caution(PITCH, SCAM)] == [None, "pitch", "scam", "scam"]
    assert caution(SCAM, fields=MESSAGE | {"_gatepost_token": "forged"}) is None


def test_the_api_shows_it_while_the_message_is_in_the_inbox_and_not_marked_legit(site):
    with_clues(site, SCAM)
    api, id = site.api(), post(site).json()["id"]

    def cautions():
        exported = api.get("/forms/contact/export", params={"format": "json", "status": "all"}).json()
        listed = api.get("/forms/contact/submissions", params={"status": "all"}).json()["items"]
        return {one["caution"] for one in (api.get(f"/submissions/{id}").json(), *listed, *exported)}

    assert cautions() == {"scam"}
    for label, expected in (("spam", None), ("legit", None), (None, "scam")):
        submissions.label(site.services, [id], label)
        assert cautions() == {expected}


def test_a_check_is_told(site):
    with_clues(site, PITCH, policy={"keywords": ["casino"]})
    replies = [
        site.api().post("/forms/contact/check", json={"fields": fields}).json()
        for fields in (MESSAGE, {"message": "Is the casino open?"})
    ]
    assert [(one["action"], one["caution"]) for one in replies] == [("accept", "pitch"), ("spam", None)]


def test_the_visitors_reply_does_not_show_it(site):
    def reply():
        sent = post(site)
        return sent.status_code, dict(sent.headers), sent.text.replace(sent.json()["id"], "")

    plain = reply()
    with_clues(site, SCAM)
    assert reply() == plain


def test_the_console_shows_it_as_text_until_it_is_marked_legit(site):
    with_clues(site, SCAM)
    owner, id = site.user(), post(site).json()["id"]
    page = owner.get(f"/submissions/{id}")
    assert f"This may be a scam. {DETAIL} Check who sent it" in text_in(page)
    assert "<b>rates" not in page.text
    assert "May be a scam" in owner.get("/forms/contact").text
    owner.post("/forms/contact", action="legit", id=id)
    assert (
        "may be a scam"
        not in (owner.get(f"/submissions/{id}").text + owner.get("/forms/contact").text).lower()
    )


def test_the_notice_names_a_pitch_once(site):
    id, detail = caution_for(read({"message": "Any thoughts?"}), Intent(3, "pitch", 0))
    with_clues(site, Finding(id, 0, detail))
    page = site.user().get(f"/submissions/{post(site).json()['id']}")
    assert "This may be a sales pitch. This sentence counted most: “Any thoughts?”" in text_in(page)


@pytest.mark.parametrize("way", ["at once", "resent", "released", "challenged"])
def test_it_gets_no_auto_reply(site, node, smtp, way):
    owner, visitor, other = new_mailbox(), new_mailbox(), new_mailbox()
    services, worker = site.services, node(site.services, smtp_url=smtp.url)
    forms.update(services, "contact", {"notify": [owner], "webhooks": [], "auto_reply": {"text": "Thanks."}})
    post(site, MESSAGE | {"email": other})
    with_clues(site, PITCH, monthly_quota=1 if way == "released" else None)
    forged = {"_gatepost_token": "forged"} if way == "challenged" else {}
    id = post(site, MESSAGE | {"email": visitor} | forged).json()["id"]
    assert (submissions.get(services, id).status == "spam") == (way in ("released", "challenged"))
    if way == "released":
        submissions.label(services, [id], "legit")
    elif way == "challenged":
        submissions.pass_challenge(services, services.forms.named("contact"), id, Finding("captcha-passed"))
    worker.work()
    (reply,) = (one for one in worker.deliveries() if one.destination == visitor)
    if way == "resent":
        assert site.api().post(f"/deliveries/{reply.id}/resend").is_success
        worker.work()
    assert (reply.kind, reply.state) == (DeliveryKind.AUTO_REPLY, "cancelled")
    assert reply.error == "A message that may be a pitch gets no auto-reply."
    assert [len(smtp.to(one)) for one in (owner, other, visitor)] == [2, 1, 0]


def test_the_mail_and_every_webhook_have_it_as_text(site, node, receiver, smtp):
    owner, hooks = new_mailbox(), {format: receiver.hook() for format in ("json", "slack", "discord")}
    webhooks = [{"url": hook.url, "format": format} for format, hook in hooks.items()]
    with_clues(site, SCAM, notify=[owner], webhooks=webhooks)
    post(site)
    node(site.services, smtp_url=smtp.url).work()
    event, slack, discord = (json.loads(hook.wait()[1]) for hook in hooks.values())
    assert event["data"]["caution"] == "scam"
    block, field = slack["blocks"][1]["text"]["text"], discord["embeds"][0]["fields"][0]
    assert (block.startswith("Caution: This may be a scam. It asks"), "<!channel>" in block) == (True, False)
    assert (field["name"], r"\@everyone" in field["value"]) == ("Caution", True)
    text, html = (smtp.wait(owner).get_body((part,)).get_content() for part in ("plain", "html"))
    assert f"Caution: This may be a scam. {DETAIL}" in text
    assert ("This may be a scam." in html, "&lt;b&gt;rates" in html, "<b>rates" in html) == (
        True,
        True,
        False,
    )
