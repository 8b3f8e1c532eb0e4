"""The tester and the policy preview."""

import pytest
import sqlalchemy as sa

from gatepost.engine.presets import resolve
from gatepost.engine.tokens import issue_time_token
from gatepost.server.manage.forms import preview, tester
from gatepost.server.manage.inbox import submissions
from gatepost.server.store import schema
from harness.owner import text_in
from harness.smtp import new_mailbox
from harness.stored import make_form, post

on_sqlite = pytest.mark.parametrize("services", ["sqlite"], indirect=True)
KEYED = {"captcha": {"mode": "always", "secret": "s"}}


@on_sqlite
@pytest.mark.parametrize(
    ("policy", "sample", "action", "stopped"),
    [
        ({}, {}, "accept", None),
        ({}, {"trap": True}, "spam", "honeypot"),
        ({}, {"seconds": 0.5}, "challenge", "timing"),
        ({}, {"seconds": 0.5, "captcha": True}, "accept", None),
        ({}, {"sender": "robot"}, "spam", "behaviour"),
        ({"keywords": ["hello"]}, {}, "spam", "content"),
        ({"required_fields": ["phone"]}, {}, "reject", "fields"),
        ({"allowed_origins": ["a.example"]}, {"origin": "b.example"}, "reject", "origin"),
        ({"blocklist": ["203.0.113.0/24"]}, {"address": "203.0.113.9"}, "spam", "reputation"),
        ({"expect_script": True}, {"sender": "plain"}, "challenge", "behaviour"),
        (KEYED, {}, "reject", "captcha"),
        (KEYED, {"captcha": True}, "accept", None),
    ],
)
def test_the_tester_names_the_gate_that_stops_a_sample(services, policy, sample, action, stopped):
    form = make_form(services, policy=policy)
    verdict, gates = tester.run(services, form, tester.Sample({"message": "hello"}, **sample))
    assert verdict.action == action
    assert [gate.gate for gate in gates if gate.state == "stopped"] == ([stopped] if stopped else [])


@on_sqlite
@pytest.mark.parametrize(
    ("change", "moved"),
    [
        ({}, {}),
        ({"keywords": []}, {"keyword": "accept"}),
        ({"honeypot_fields": ["_gotcha", "website"]}, {"plain": "spam"}),
        ({"honeypot_fields": []}, {"trapped": "accept"}),
        ({"timing": "off"}, {"fast": "accept"}),
        ({"timing": "strict"}, {"fast": "spam"}),
        ({"weights": {"too-fast": 10}}, {"fast": "accept"}),
        ({"thresholds": {"spam": 50}}, {"fast": "spam"}),
        ({"blocklist": ["example.org"]}, {"plain": "spam"}),
        (
            {"allowed_origins": ["b.example"]},
            dict.fromkeys(("plain", "keyword", "trapped", "fast"), "reject"),
        ),
        (KEYED, {}),
    ],
)
def test_the_preview_rejudges_what_is_stored(services, change, moved):
    form = make_form(services)
    token = issue_time_token(services.keys, form.compiled.scope, services.clock())
    posts = {
        "fast": {"_gatepost_token": token},
        "plain": {"email": "ada@example.org", "website": "ada.example"},
        "keyword": {"about": "casino"},
        "trapped": {"_gotcha": "bot"},
    }
    for name, fields in posts.items():
        post(services, form, {"name": name, **fields}, headers={"origin": "https://a.example"})
    judged = preview.compare(services, form, resolve("balanced", form.spec.policy | change))
    assert [one.before for one in judged] == ["spam", "spam", "accept", "challenge"]
    assert {one.submission.fields["name"]: one.after for one in judged if one.after != one.before} == moved
    assert submissions.page(services, form, "all", None, 9)[0] == [one.submission for one in judged]


@on_sqlite
@pytest.mark.parametrize("stored_as", ["data", "only words, as under schema 0002"])
def test_the_preview_knows_which_trap_or_entry_matched(services, stored_as):
    form = make_form(services, policy={"blocklist": ["2001:db8::/32"]})
    post(services, form, {"name": "filled", "_hp": "bot"})
    post(services, form, {"name": "repeated", "_gotcha": "repeated"})
    with services.db.write() as connection:
        if stored_as == "data":
            reworded = sa.func.replace(schema.submissions.c.findings, "The ", "Reworded: ")
            connection.execute(schema.submissions.update().values(findings=reworded))
        else:
            connection.execute(schema.submissions.update().values(meta="{}"))

    def reasons(**change):
        policy = resolve("balanced", form.spec.policy | change)
        return [one.reason for one in preview.compare(services, form, policy)]

    assert reasons(honeypot_fields=["_hp"]) == ["blocklist", "honeypot"]
    assert reasons(honeypot_fields=["_gotcha"], blocklist=[]) == ["honeypot", None]


def test_the_tester_leaves_no_trace(server, owner, vendor):
    policy = {
        "rate_limit": "1/hour",
        "content": False,
        "captcha": {"mode": "always", "secret": vendor.SECRET},
    }
    form = server.form(policy=policy, notify=[new_mailbox()])
    sample = {"email": "ada@example.org", "message": "Hello", "address": "198.51.100.99", "captcha": "on"}
    for more, told in (({"trap": "on"}, "be held as spam"), ({}, "reach the inbox"), ({}, "reach the inbox")):
        assert f"It would {told}" in text_in(owner.post(f"/forms/{form.slug}/tester", sample | more))
    assert form.submissions() == form.events() == vendor.asked_about("solved") == []
    form.post({"email": "ada@example.org", "cf-turnstile-response": vendor.token()}, ip="198.51.100.99")
    assert form.only("inbox")["score"] == 0
