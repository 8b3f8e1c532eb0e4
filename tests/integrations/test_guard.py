import asyncio
import datetime
import decimal
import inspect
import io
import json
import secrets
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import pytest
from hypothesis import given
from hypothesis import strategies as st
from starlette.datastructures import FormData, Headers, UploadFile
from werkzeug.datastructures import FileStorage, MultiDict

from gatepost import Action, Finding, Guard, Policy
from gatepost.testing import bot, person
from harness.server import fresh_address
from tests.integrations.common import MESSAGE, PITCH, SECRET

PAIRS = [("message", "Do you open on Sundays?"), ("day", "sat"), ("day", "sun"), ("_gotcha", "")]
PUBLIC = {
    "gatepost": ["Action", "Finding", "Gate", "Guard", "Policy", "Submission", "Verdict", "Weight"],
    "gatepost.testing": ["bot", "person"],
    "gatepost.integrations.django": ["GatepostMixin", "PacingMiddleware", "protect"],
    "gatepost.integrations.flask": ["Gatepost"],
    "gatepost.integrations.starlette": ["Gatepost"],
}


def test_the_public_names():
    assert {name: import_module(name).__all__ for name in PUBLIC} == PUBLIC
    assert [name for name in dir(Guard) if name[0] != "_"] == ["acheck", "check", "puzzle", "token"]
    assert (
        " ".join(inspect.signature(Guard).parameters)
        == "secret preset policy counters gates ignore fields name clock"
    )
    assert list(Action) == ["accept", "challenge", "spam", "reject"]


@pytest.mark.parametrize("kind", ["django", "werkzeug", "starlette"])
def test_multi_dicts_keep_repeats_and_leave_uploads_unread(django_project, kind):
    from django.core.files.uploadedfile import InMemoryUploadedFile
    from django.http import QueryDict

    stream = io.BytesIO(b"casino")
    if kind == "django":
        fields = QueryDict(mutable=True)
        for name, value in [*PAIRS, ("cv", InMemoryUploadedFile(stream, "cv", "cv.txt", "", 6, None))]:
            fields.appendlist(name, value)
    elif kind == "werkzeug":
        fields = MultiDict([*PAIRS, ("cv", FileStorage(stream, "cv.txt"))])
    else:
        fields = FormData([*PAIRS, ("cv", UploadFile(stream, filename="cv.txt"))])
    verdict = Guard(SECRET, policy=Policy(required_fields=["cv"])).check(fields)
    assert (verdict.action, stream.tell()) == ("accept", 0)
    assert verdict.fields == {"message": "Do you open on Sundays?", "day": ["sat", "sun"]}


def test_a_file_input_left_alone_is_missing():
    fields = MultiDict([*PAIRS, ("cv", FileStorage(io.BytesIO(), ""))])
    assert Guard(SECRET, policy={"required_fields": ["cv"]}).check(fields).reason == "invalid-fields"


def test_values_that_are_not_text():
    fields = {
        "n": 3,
        "ok": True,
        "on": datetime.date(2026, 5, 1),
        "sum": decimal.Decimal("1.50"),
        7: b"caf\xc3\xa9",
    }
    verdict = Guard(SECRET).check(fields | {"botcheck": False, "tags": ("a", None)})
    assert verdict.fields == {
        "n": 3,
        "ok": True,
        "on": "2026-05-01",
        "sum": "1.50",
        "7": "café",
        "tags": ["a", None],
    }


ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.binary() | st.text(st.characters()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=8), inner, max_size=3),
    max_leaves=6,
)
NAMES = ["message", "email", "_gotcha", "_gatepost_token", "_gatepost_signals", "altcha", "form_loaded_at"]
ANY_GUARD = Guard(SECRET, policy={"expect_script": True, "keywords": ["casino"]})


@given(st.dictionaries(st.sampled_from(NAMES), ANY_JSON), st.none() | st.text())
def test_any_input_gets_a_verdict(fields, ip):
    verdict = ANY_GUARD.check(fields, ip=ip)
    assert verdict.score == sum(finding.points for finding in verdict.findings)


@pytest.mark.parametrize(
    "name", ["password", "new_password1", "user[pwd]", "Passphrase", "userPass", "loginPwd", "PW2", "pin"]
)
def test_passwords_are_neither_scored_nor_kept(name):
    verdict = Guard(SECRET, policy={"keywords": ["casino"]}, ignore=["pin"]).check(
        {name: "casino", "passport": "x", "day_pass": "y"}
    )
    assert (verdict.action, verdict.fields) == ("accept", {"passport": "x", "day_pass": "y"})


def test_headers_are_read_in_any_case():
    guard = Guard(SECRET, policy={"allowed_origins": ["example.com"]})
    for headers in ({"Origin": "https://other.example"}, Headers({"origin": "https://other.example"})):
        assert guard.check(MESSAGE, headers=headers).reason == "origin-not-allowed"


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"secret": ""}, "secret"),
        ({"preset": "strict"}, "preset"),
        ({"policy": {"rate_limt": "1/hour"}}, "did you mean"),
        ({"counters": "memcached://x"}, "redis://"),
        ({"name": "a b"}, "name"),
    ],
)
def test_wrong_arguments_are_named(options, word):
    with pytest.raises(ValueError, match=word):
        Guard(**{"secret": SECRET, **options})


def test_a_hundred_threads_and_two_guards_share_one_limit_in_redis(redis):
    options = {"policy": {"rate_limit": "5/hour"}, "name": secrets.token_hex(4)}
    guards = [
        Guard(SECRET, counters=f"{redis.url}?socket_timeout=30&socket_connect_timeout=30", **options)
        for _ in "ab"
    ]
    with ThreadPoolExecutor(100) as pool:
        actions = list(pool.map(lambda n: guards[n % 2].check(MESSAGE, ip="192.0.2.1").action, range(100)))
    assert (actions.count("accept"), actions.count("reject")) == (5, 95)


def test_a_vendor_is_asked_at_the_operators_address(vendor, monkeypatch):
    monkeypatch.setenv("GATEPOST_TURNSTILE_VERIFY_URL", vendor.settings["turnstile_verify_url"])
    guard = Guard(SECRET, preset="verified", policy={"captcha": {"secret": vendor.SECRET}})
    fields = MESSAGE | {"cf-turnstile-response": vendor.token()}
    assert [asyncio.run(guard.acheck(fields)).reason for _ in "ab"] == [None, "turnstile-failed"]
    guard._gate_runner.close()


def test_a_gate_of_your_own_adds_to_the_score():
    guard = Guard(SECRET, gates=[lambda submission: [Finding("fax", 20, submission.ip)]])
    assert guard.check(MESSAGE, ip="192.0.2.2").findings == (Finding("fax", 20, "192.0.2.2"),)
    assert guard.check(person(MESSAGE, secret=SECRET, seconds=-9), ip="192.0.2.1").action == "spam"


@pytest.mark.parametrize("preset", ["balanced", "layered", "personal", "silent", "adaptive"])
def test_the_library_and_the_server_agree(server, preset):
    policy = {
        "keywords": ["casino"],
        "email_fields": ["email"],
        "blocklist": ["bad.example"],
        "min_seconds": 600,
    }
    form = server.form(preset=preset, policy=policy)
    guard, async_guard = (Guard(SECRET, preset=preset, policy=policy) for _ in "ab")
    robot = {"x-abuse-signals": json.dumps({"key": 5, "automation": ["webdriver"], "fingerprintHash": "f"})}
    cases = [
        (MESSAGE, {}),
        (PITCH, {}),
        (bot(MESSAGE), {}),
        (MESSAGE | {"website": "https://ada.example"}, {}),
        (MESSAGE | {"message": "Our casino"}, {}),
        (MESSAGE | {"email": "ada"}, {}),
        (MESSAGE | {"email": "ada@bad.example"}, {}),
        (MESSAGE | {"_gatepost_token": "1.2.3"}, {}),
        (MESSAGE | {"form_loaded_at": "2000000000000"}, {}),
        (MESSAGE, robot),
        (MESSAGE | {"_gatepost_token": "fresh"}, robot),
    ]
    for fields, headers in cases:
        theirs, ip = fields, fresh_address()
        if fields.get("_gatepost_token") == "fresh":
            theirs = fields | {"_gatepost_token": server.http.get(f"/token?form={form.slug}").json()["token"]}
            fields = fields | {"_gatepost_token": guard.token()}
        reply = form.post(theirs, ip=ip, headers=headers)
        verdicts = (
            guard.check(fields, ip=ip, headers=headers),
            asyncio.run(async_guard.acheck(fields, ip=ip, headers=headers)),
        )
        for verdict in verdicts:
            if verdict.action == "reject":
                assert reply.json()["type"].endswith(verdict.reason)
                continue
            row = form.submissions()[0]
            assert (verdict.reason, verdict.score, verdict.content_score, verdict.fields) == tuple(
                row[key] for key in ("spam_reason", "score", "content_score", "fields")
            )
            assert [(f.id, f.points) for f in verdict.findings] == [
                (f["id"], f["points"]) for f in row["findings"]
            ]


def test_a_wrong_gate_or_back_end_is_named():
    async def waits(submission):
        return None

    with pytest.raises(ValueError, match="gates: "):
        Guard(SECRET, gates=[waits])
    with pytest.raises(ValueError, match="counters: "):
        Guard(SECRET, counters={})
    with pytest.raises(TypeError, match="must return a Finding"):
        Guard(SECRET, gates=[lambda submission: True]).check(MESSAGE)
