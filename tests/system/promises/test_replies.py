"""A bot learns nothing: all that a sender can see is the same for a real post and for spam."""

import re

import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

from gatepost.server.manage.forms import forms
from harness.server import fresh_address
from tests.system.promises.site import AUTOFILL, DOUBTED, HELLO, PAGE, PITCH, SCRIPT

SPAM = {
    "keyword": PITCH,
    "trap": HELLO | {"_gotcha": "x"},
    "autofill": HELLO | AUTOFILL,
    "blocklist": HELLO | {"email": "listed@example.org"},
}
CALLERS = {
    "program": {},
    "page": PAGE,
    "script": SCRIPT,
    "idle script": {"x-abuse-signals": '{"pointer": 0}'},
    "empty signals": {"x-abuse-signals": "{}"},
    "robot": {"x-abuse-signals": '{"key": 9, "webdriver": true}'},
}
POLICIES = [
    {},
    {"expect_script": True},
    {"keep_spam_days": 0},
    {"keep_spam_days": 0, "expect_script": True},
    {"required_fields": ["phone"]},
    {"captcha": {"mode": "always"}},
    {"captcha": {"mode": "always"}, "keep_spam_days": 0},
    {"captcha": {"mode": "off"}, "allowed_origins": ["site.example"]},
    {"thresholds": {"block": 100}},
    {"thresholds": {"challenge": 40}},
    {"refusals": "silent", "rate_limit": "2/minute"},
]
STEPS = [
    "again",
    "solve",
    "replay",
    "wrong number",
    "right number",
    "clean",
    "changed",
    "puzzle",
    "wait",
    "hour",
]
_ID = re.compile(r"\b[0-9a-f]{26}\b")
_RANDOM = re.compile(r'(?<=_gatepost_ticket" value=")[^"]+|(?<=<strong>)\d+|(?<=_gatepost_held" value=")\d+')
_PUZZLE = re.compile(r'(nonce|salt|signature|expiresAt|form)("|&quot;): ("|&quot;)?[\w:-]+')


def seen_by(site, policy, fields, headers, steps, file):
    """Every reply that one client gets. Ids are numbered as they appear, and random values are blanked."""
    form, ip, proof = site.form(**policy), fresh_address(), {}
    replies = [page := site.post(form, fields, headers=headers, ip=ip, file=file)]
    for step in steps:
        site.clock.advance(0.01)
        if step in ("wait", "hour"):
            site.prune(after=11 if step == "wait" else 3700)
        elif step == "puzzle":
            replies.append(site.request("GET", f"/puzzle?form={form.spec.slug}", ip=ip))
        elif step.endswith("number"):
            if "_gatepost_held" in page.text:
                replies.append(site.answer(page, right=step == "right number", ip=ip))
        else:
            proof = site.proof(form) if step == "solve" else proof
            sent = {
                "again": fields,
                "clean": HELLO | {"message": "Is there parking?"},
                "changed": fields | {"more": "text"},
            }.get(step, fields | proof)
            replies.append(site.post(form, sent, headers=headers, ip=ip, file=file))
        page = replies[-1] if "_gatepost_held" in replies[-1].text else page
    forms.delete(site.services, form.spec.slug)
    ids = {}

    def blanked(text):
        text = _ID.sub(lambda id: f"id {ids.setdefault(id[0], len(ids))}", _PUZZLE.sub("", text))
        # An error page gives back what was typed.
        return _RANDOM.sub("", text.partition("<h2>A copy")[0])

    return [
        (
            reply.status_code,
            [h for h in reply.headers.items() if h[0] != "content-length"],
            blanked(reply.text),
        )
        for reply in replies
    ]


def test_a_real_post_and_spam_look_the_same_then_and_later(sqlite_site):
    site = sqlite_site()

    @settings(max_examples=80, suppress_health_check=list(HealthCheck))
    @given(
        spam=st.sampled_from(list(SPAM)),
        caller=st.sampled_from(list(CALLERS)),
        policy=st.sampled_from(POLICIES),
        doubted=st.booleans(),
        keyed=st.booleans(),
        file=st.sampled_from([None, None, b"A file"]),
        steps=st.lists(st.sampled_from(STEPS), min_size=2, max_size=6),
    )
    @example("keyword", "empty signals", {}, True, False, None, ["solve", "replay", "wait", "again"])
    @example("trap", "program", {}, False, False, None, ["puzzle"])
    @example("trap", "program", {"required_fields": ["phone"]}, False, False, None, [])
    @example("keyword", "program", {"keep_spam_days": 0}, False, True, None, ["again", "wait", "changed"])
    @example(
        "trap", "page", {"keep_spam_days": 0}, True, False, None, ["wrong number", "right number", "again"]
    )
    @example("keyword", "idle script", {}, False, False, None, ["changed", "wait", "again", "clean"])
    def compare(spam, caller, policy, doubted, keyed, file, steps):
        if spam == "blocklist" and "block" not in policy.get("thresholds", ()):
            policy = policy | {"blocklist": ["listed@example.org"]}
        headers = CALLERS[caller] | ({"idempotency-key": "k"} if keyed else {})
        real, held = (
            seen_by(site, policy, fields | (DOUBTED if doubted else {}), headers, steps, file)
            for fields in (HELLO, SPAM[spam])
        )
        assert held == real

    compare()


@pytest.mark.parametrize("by", ["page", "script"])
def test_passing_a_challenge_delivers_a_real_post_and_leaves_spam_in_spam(site, by):
    form, ip, ends = site.form(), fresh_address(), []
    for fields in (HELLO, PITCH, HELLO | {"_gotcha": "x", "more": "text"}):
        asked = site.post(form, fields | DOUBTED, headers=CALLERS[by], ip=ip)
        assert asked.status_code == 428
        if by == "page":
            assert site.answer(asked).status_code == 303
            id = _ID.search(asked.text)[0]
        else:
            id = site.send(form, fields | DOUBTED | site.proof(form), headers=SCRIPT, ip=ip)
        ends.append(site.get(id).spam_reason)
    assert ends == [None, "content", "honeypot"]


def test_a_trap_alone_is_no_empty_form(sqlite_site):
    site = sqlite_site()
    form = site.form()
    assert [site.post(form, {name: "x"}).status_code for name in ("_gotcha", "other")] == [200, 200]


def test_what_only_history_tips_over_is_held_as_doubtful_without_a_challenge(sqlite_site):
    site = sqlite_site()
    form, ip = site.form(), fresh_address()
    for number in range(3):
        site.post(form, PITCH | {"number": number}, ip=ip)
    held = site.get(site.send(form, HELLO, headers=CALLERS["idle script"], ip=ip))
    assert (held.spam_reason, held.doubtful) == ("score", True)
    assert site.get(site.send(form, HELLO | {"more": "text"}, headers=SCRIPT, ip=ip)).status == "inbox"


def test_a_failing_file_store_fails_spam_as_it_does_a_real_post(sqlite_site, tmp_path):
    site = sqlite_site()
    (tmp_path / "uploads").write_text("Not a folder")
    form = site.form()
    assert {site.post(form, fields, file=b"x").status_code for fields in (HELLO, *SPAM.values())} == {503}
