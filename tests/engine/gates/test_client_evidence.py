"""Timing, behaviour, fingerprint and reputation, through the library and with a clock that is moved."""

import json

import pytest

from gatepost import Guard
from gatepost.backends.counters import MemoryCounters
from tests.integrations.common import MESSAGE, PITCH, SECRET

PERSON = {"pointer": 9, "key": 40, "focus": 2, "input": 38, "typingMs": 9000}
TRAPPED = {"message": "Hello", "_gotcha": "x"}


@pytest.fixture
def judge(clock):
    def make(**policy):
        guard = Guard(SECRET, policy=policy, clock=clock)

        def post(fields=MESSAGE, signals=PERSON, *, age=30, token=None, ip=None, headers=()):
            token = guard.token() if token is None else token
            clock.advance(age)
            sent = {"x-abuse-signals": signals if isinstance(signals, str) else json.dumps(signals)}
            return guard.check(fields | {"_gatepost_token": token}, ip=ip, headers=sent | dict(headers))

        post.token = guard.token
        return post

    return make


def outcome(verdict):
    return verdict.action, *(finding.id for finding in verdict.findings if finding.points)


@pytest.mark.parametrize(
    ("age", "expected"),
    [
        (1.9, ("challenge", "too-fast")),
        (2.1, ("accept",)),
        (86_399, ("accept",)),
        (2 * 86_400, ("accept", "stale-page")),
    ],
)
def test_the_age_of_a_token(judge, age, expected):
    assert outcome(judge()(age=age)) == expected


def test_a_token_carries_one_message_to_one_form(judge):
    post = judge()
    token = post.token()
    assert [post(token=token).action for _ in "ab"] == ["accept", "accept"]
    assert outcome(post({"message": "Another"}, token=token)) == ("challenge", "token-reused")
    for forged in (f"1{token}", "é", Guard(SECRET, name="other").token(), Guard("another secret").token()):
        assert outcome(post(token=forged)) == ("challenge", "token-forged")


@pytest.mark.parametrize(
    "signals", ["", "{}", "[1]", "{", '{"key": "9"}', '{"key": -1}', "[" * 4000, "9" * 5000]
)
def test_malformed_signals_count_as_absent(judge, signals):
    assert outcome(judge()(signals=signals, token="")) == ("accept",)
    assert outcome(judge(expect_script=True)(signals=signals)) == ("challenge", "signals-missing")


@pytest.mark.parametrize(
    ("signals", "age", "expected"),
    [
        ({"pointer": 0, "scroll": 3}, 30, ("accept", "no-interaction")),
        ({"touch": 2, "input": 1}, 30, ("accept", "no-typing")),
        ({"touch": 2, "input": 1}, 1, ("challenge", "too-fast", "no-typing")),
        ({"mouseMoves": 4, "keyPresses": 20}, 30, ("accept",)),
        (PERSON | {"typingMs": 100}, 30, ("accept", "fast-typing")),
        (PERSON | {"automation": ["webdriver"]}, 30, ("challenge", "automation")),
        (PERSON | {"webdriver": True}, 1, ("spam", "too-fast", "automation")),
        ({"focus": 1, "input": 1, "webdriver": True}, 30, ("spam", "no-typing", "automation")),
    ],
)
def test_signals(judge, signals, age, expected):
    assert outcome(judge()(signals=signals, age=age)) == expected


def test_a_headless_user_agent_alone_is_weak(judge):
    assert outcome(judge()(headers={"user-agent": "HeadlessChrome/156"})) == ("accept", "headless-hint")


def test_good_signals_cancel_neither_content_nor_a_trap(judge):
    assert [judge()(fields).reason for fields in (PITCH, TRAPPED)] == ["content", "honeypot"]


def test_reputation_adds_up_never_convicts_and_fades(judge, clock):
    post, signals = judge(), PERSON | {"fingerprintHash": "same phone"}
    for _ in range(3):
        post(MESSAGE | TRAPPED, signals, ip="192.0.2.1")
    assert outcome(post({"message": "Hello"}, ip="192.0.2.1")) == ("accept", "address-history")
    assert outcome(post({"message": "Hello"}, signals)) == ("accept", "fingerprint-history")
    assert outcome(post()) == ("accept", "mailbox-history")
    everything = post(signals=signals, ip="192.0.2.1")
    assert (everything.action, everything.score) == ("accept", 30)
    hasty = post(signals=signals, ip="192.0.2.1", age=1)
    assert (hasty.action, hasty.score, hasty.challenge.level) == ("challenge", 69, 0)
    assert 0 < post(signals=signals, ip="192.0.2.1", age=7200).score < 15
    assert post(signals=signals, ip="192.0.2.1", age=86_000).score == 0


def test_no_address_mailbox_or_fingerprint_is_kept_in_the_clear():
    keys = []

    class Watched(MemoryCounters):
        def add(self, key, seconds, amount=1):
            keys.append(key)
            return super().add(key, seconds, amount)

    signals = {"x-abuse-signals": '{"fingerprintHash": "my-print"}'}
    Guard(SECRET, counters=Watched()).check(MESSAGE | TRAPPED, ip="192.0.2.1", headers=signals)
    assert len(keys) >= 6
    assert not any(clear in key for key in keys for clear in ("192.0", "my-print", "example.org"))


def test_a_third_spelling_of_one_gmail_box_is_challenged(judge):
    post = judge()
    boxes = ["adabyron", "ada.byron", "adabyron+shop", "a.dabyron"]
    actions = [post(MESSAGE | {"email": f"{box}@gmail.com"}).action for box in boxes]
    assert actions == ["accept", "accept", "accept", "challenge"]


@pytest.mark.parametrize("entry", ["192.0.2.1", "192.0.2.0/24", "Ada@example.org", "example.org"])
def test_the_owners_lists(judge, entry):
    assert judge(blocklist=[entry])(ip="192.0.2.1").reason == "blocklist"
    assert judge(blocklist=[entry])({"message": "Hello"}, ip="192.0.3.1").action == "accept"
    allowed = judge(allowlist=[entry])
    assert allowed(signals={"webdriver": True}, age=0, ip="192.0.2.1").action == "accept"
    assert allowed(MESSAGE | TRAPPED, ip="192.0.2.1").reason == "honeypot"
