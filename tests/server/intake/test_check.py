"""`POST /api/v1/forms/{slug}/check`."""

import json

import pytest

from gatepost import Guard
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import deleting
from gatepost.server.store import schema, snapshot
from gatepost.server.worker import retention
from harness.server import fresh_address
from harness.site import solve
from tests.server.importing.imports import Target
from tests.server.stored_form import everything

REAL = {"name": "Ada", "email": "ada@example.org", "message": "Do you open on Sundays?"}
SPAM = {"message": "Buy cheap backlinks now! We guarantee first page Google ranking: http://seo.example/buy"}
AUTOMATED = {"x-abuse-signals": json.dumps({"webdriver": True})}
OWN_PAGE = {"allowed_origins": ["example.com"]}
SAME = ("action", "reason", "score", "content_score", "findings")


def check(form, fields, **more):
    reply = form.server.api.post(f"/forms/{form.slug}/check", json={"fields": fields, **more})
    assert reply.status_code == 200, reply.text
    return reply.json()


def from_guard(settings, fields, headers):
    verdict = Guard("a secret that is long enough for it", **settings).check(
        fields, ip=fresh_address(), headers=headers
    )
    found = [finding.as_dict() for finding in verdict.findings]
    return {name: getattr(verdict, name) for name in SAME} | {"findings": found}


@pytest.mark.parametrize(
    ("settings", "fields", "headers", "action"),
    [
        ({}, REAL, {}, "accept"),
        ({}, REAL | {"topics[]": ["tea", "cake"], "day": ["Mon", "Tue"], "_subject": "Hours"}, {}, "accept"),
        ({}, SPAM, {}, "spam"),
        ({}, REAL | {"_gotcha": "filled"}, {}, "spam"),
        ({}, REAL | {"_gatepost_token": "forged"}, {}, "challenge"),
        ({}, REAL, {"User-Agent": "HeadlessChrome/156"}, "accept"),
        ({}, {}, {}, "reject"),
        ({"preset": "adaptive"}, REAL, {}, "challenge"),
        ({"preset": "layered"}, SPAM, {}, "spam"),
        ({"policy": {"captcha": {"mode": "always"}}}, REAL, {}, "reject"),
        ({"policy": {"keywords": ["sundays"]}}, REAL, {}, "spam"),
        ({"policy": {"blocklist": ["example.org"]}}, REAL, {}, "spam"),
        ({"policy": {"monitor": True}}, SPAM, {}, "accept"),
        ({"policy": {"required_fields": ["phone"]}}, REAL, {}, "reject"),
        ({"policy": OWN_PAGE}, REAL, {"Origin": "https://example.com"}, "accept"),
        ({"policy": OWN_PAGE}, REAL, {"Origin": "https://other.example"}, "reject"),
        ({"policy": OWN_PAGE | {"refusals": "silent"}}, REAL, {"Origin": "https://other.example"}, "spam"),
    ],
)
def test_the_form_route_the_check_and_the_library_agree(server, settings, fields, headers, action):
    checked = check(server.form(**settings), fields, ip=fresh_address(), headers=headers)
    assert checked["action"] == action
    assert {name: checked[name] for name in SAME} == from_guard(settings, fields, headers)
    form = server.form(**settings)
    reply = form.post(json=fields, headers=headers)
    if action == "reject":
        assert reply.json()["type"].endswith(checked["reason"]) and checked["id"] is None
        return
    posted, stored = form.only(), server.api.get(f"/submissions/{checked['id']}").json()
    kept = ("status", "spam_reason", "doubtful", "score", "content_score", "findings", "fields", "subject")
    assert [posted[name] for name in kept] == [stored[name] for name in kept]
    assert (posted["spam_reason"], posted["findings"]) == (checked["reason"], checked["findings"])


def test_where_the_form_route_hides_a_verdict_the_check_gives_the_librarys(server):
    settings = {"policy": {"thresholds": {"block": 70}}}
    checked = check(server.form(**settings), SPAM)
    assert checked["action"] == "reject"
    assert {name: checked[name] for name in SAME} == from_guard(settings, SPAM, {})
    form = server.form(**settings)
    assert form.post(SPAM).status_code == 200 and form.only()["status"] == "spam"


@pytest.mark.parametrize("ip", ["203.0.113.7", None])
def test_a_solved_challenge_releases_the_same_submission(server, ip):
    form = server.form(notify=["owner@example.com"], policy={"expect_script": True})
    first = check(form, REAL, ip=ip)
    task = first["challenge"]
    assert (first["action"], form.only()["spam_reason"]) == ("challenge", "challenge")
    assert (
        task.keys() == server.form(preset="adaptive").post(REAL, headers=AUTOMATED).json()["challenge"].keys()
    )
    assert "challenge" in check(form, REAL, ip=ip)
    answered = REAL | {task["field"]: solve(task["puzzle"])}
    second = check(form, answered, ip=ip)
    assert (second["action"], second["id"], form.only()["status"]) == ("accept", first["id"], "inbox")
    assert check(form, answered, ip=ip) == second
    assert check(form, answered | {"message": "Another"}, ip=ip)["reason"] == "captcha-failed"
    assert form.deliveries(first["id"]) == []


@pytest.mark.parametrize("days", [30, 0])
def test_spam_that_is_sent_twice_with_its_captcha_token_stays_spam(server, vendor, days):
    captcha = {"provider": "turnstile", "mode": "always", "secret": vendor.SECRET}
    form = server.form(policy={"captcha": captcha, "keep_spam_days": days})
    fields = SPAM | {"cf-turnstile-response": vendor.token()}
    verdicts = [check(form, fields) for _ in range(2)]
    assert [(one["action"], bool(one["id"])) for one in verdicts] == [("spam", bool(days))] * 2


def test_refusals_carry_errors_and_the_wait(server):
    form = server.form(policy={"rate_limit": "1/minute", "email_fields": ["email"]})
    faulty = check(form, {"email": "ada"}, ip="203.0.113.9")
    assert faulty["errors"] == [
        {"code": "TYPE_EMAIL", "field": "email", "message": "must be an e-mail address"}
    ]
    limited = check(form, REAL, ip="203.0.113.9")
    assert (limited["reason"], limited["errors"]) == ("rate-limited", []) and 0 < limited["retry_after"] <= 60
    for unknown in ("unknown", "unknown", "", None, 5, "\ud800"):
        body = json.dumps({"fields": REAL, "ip": unknown, "headers": []})
        assert server.api.post(f"/forms/{form.slug}/check", content=body).json()["action"] == "accept"
    form.update(paused=True)
    assert check(form, REAL)["reason"] == "form-not-live"


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("", 400),
        ("[]", 400),
        ("{}", 422),
        ('{"fields": "text"}', 422),
        ('{"fields": {"a": "b"}, "header": {}}', 422),
        ('{"fields": {"a": ' + "[" * 5000 + "]" * 5000 + "}}", 413),
        (json.dumps({"fields": dict.fromkeys(range(1001), "a")}), 413),
        ('{"fields": {"a": NaN, "b": "\\ud83d\\u0000"}, "headers": {"origin": 1, "host": ["a"]}}', 200),
    ],
    ids=range(8),
)
def test_odd_bodies(form, body, status):
    assert form.server.api.post(f"/forms/{form.slug}/check", content=body).status_code == status
    assert len(form.submissions()) == (status == 200)


def test_no_secret_of_the_visitors_is_stored(site):
    forms.update(site.services, "contact", {"policy": {"required_fields": ["password"]}})
    fields = SPAM | {"password": "hunter2", "user": [{"name": "Ada", "newPwd": "hunter2"}]}
    headers = {"Cookie": "session=hunter2", "Authorization": "Bearer hunter2"}
    reply = site.api().post("/forms/contact/check", json={"fields": fields, "headers": headers})
    site.services.gate_log.flush()
    assert reply.json()["id"] and "hunter2" not in reply.text
    stored = str([everything(site.services, table) for table in snapshot.tables()])
    assert "Ada" in stored and "hunter2" not in stored


def test_a_check_is_never_delivered_and_is_pruned_like_the_rest(site, clock):
    services, api = site.services, site.api()
    real, spam = (api.post("/forms/contact/check", json={"fields": one}).json()["id"] for one in (REAL, SPAM))
    for id, label in [(spam, "legit"), (real, "spam"), (real, "legit"), (spam, "spam")]:
        api.post(f"/submissions/{id}/label", json={"label": label}).raise_for_status()
    deletion = deleting.delete(services, site.form, [real])
    assert deleting.undo(services, site.form, deletion.stamp) == 1
    site.user().post("/forms/contact/resend")
    assert everything(services, schema.deliveries) == []
    forms.update(services, "contact", {"policy": {"keep_inbox_days": 40}})
    for days, left in [(29, 2), (2, 1), (10, 0)]:
        clock.advance(days * 86400)
        retention.prune(services)
        assert len(everything(services, schema.submissions)) == left
    assert len(everything(services, schema.training_examples)) == 2


@pytest.mark.parametrize("format", ["jsonl", "xlsx"])
def test_a_check_is_not_delivered_after_an_export_and_an_import(site, format):
    api, restored = site.api(), Target(site.services, notify=["owner@example.com"])
    api.post("/forms/contact/check", json={"fields": SPAM})
    restored.load(api.get("/forms/contact/export", params={"format": format, "status": "all"}).content)
    (imported,) = restored.stored()
    assert (
        api.post(f"/submissions/{imported['id']}/label", json={"label": "legit"}).json()["deliveries"] == []
    )
    assert imported["checked"] is True


def test_a_check_is_no_repeat_of_a_post_and_no_quota_holds_it(server):
    form, ip = server.form(notify=["owner@example.com"], monthly_quota=2), fresh_address()
    checked = check(form, REAL, ip=ip)["id"]
    posted = form.post(REAL, ip=ip).json()["id"]
    assert checked != posted and len(form.deliveries(posted)) == 1
    assert check(form, REAL)["action"] == "accept" and form.submissions("spam") == []


def test_a_checker_labels_only_its_own_checks_and_reads_nothing(site):
    forms.create(site.services, {"slug": "other"})
    mine, theirs = site.api("checker", form="contact"), site.api("checker", form="contact")
    own, other = (
        one.post("/forms/contact/check", json={"fields": REAL}).json()["id"] for one in (mine, theirs)
    )
    posted = site.client().post("/f/contact", data=REAL).json()["id"]
    assert mine.post(f"/submissions/{own}/label", json={"label": "spam"}).json() == {
        "id": own,
        "label": "spam",
    }
    for id in (other, posted):
        assert mine.post(f"/submissions/{id}/label", json={"label": "spam"}).status_code == 403
    assert mine.get(f"/submissions/{own}").status_code == 403
    assert mine.post("/forms/other/check", json={"fields": REAL}).status_code == 404
    assert (
        site.api("viewer", "default").post("/forms/contact/check", json={"fields": REAL}).status_code == 403
    )
    assert (
        site.api("member", "default").post("/forms/contact/check", json={"fields": REAL}).status_code == 200
    )
