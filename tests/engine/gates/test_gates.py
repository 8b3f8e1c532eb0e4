from datetime import UTC, datetime

import pytest

from gatepost.engine.addresses import Networks, client_address


def ids(verdict):
    return [finding.id for finding in verdict.findings]


@pytest.mark.parametrize(
    ("first", "second", "shared"),
    [
        ("2001:db8:1:2::1", "2001:db8:1:2:ffff::9", True),
        ("2001:db8:1:2::1", "2001:db8:1:3::1", False),
        ("192.0.2.1", "::ffff:192.0.2.1", True),
        ("192.0.2.1", "192.0.2.1:4711", True),
        ("::ffff:192.0.2.1", "::ffff:192.0.2.2", False),
    ],
)
def test_which_addresses_share_a_limit(gates, first, second, shared):
    form = gates(rate_limit="1/minute")
    form.person(ip=first)
    assert (form.person(ip=second).action == "reject") == shared


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("198.51.100.1", "192.0.2.1", "198.51.100.1"),
        ("10.0.0.1", "203.0.113.9, 192.0.2.1", "192.0.2.1"),
        ("10.0.0.1", "203.0.113.9, 192.0.2.1, 10.0.0.2", "192.0.2.1"),
        ("::ffff:10.0.0.1", "[2001:db8::1]:443", "2001:db8::1"),
        ("10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"),
        ("10.0.0.1", "\0\xff", "10.0.0.1"),
        ("10.0.0.1", None, "10.0.0.1"),
    ],
)
def test_forwarding_counts_only_from_trusted_proxies(peer, forwarded, client):
    assert client_address(peer, forwarded, Networks(["10.0.0.0/8"])).text == client


def test_a_silent_flood_is_kept_up_to_ten_for_each_window(gates, clock):
    form = gates("personal")
    for _ in range(2):
        verdicts = [form.person(ip="192.0.2.1") for _ in range(13)]
        assert [verdict.keep for verdict in verdicts] == [True] * 11 + [False] * 2
        clock.advance(3600)


def test_a_correction_does_not_use_up_a_silent_limit(gates):
    form = gates("personal", required_fields=["phone"])
    assert form.person(ip="192.0.2.1").reason == "invalid-fields"
    assert form.person({"phone": "1"}, ip="192.0.2.1").action == "accept"


@pytest.mark.parametrize(
    ("headers", "action"),
    [
        ({"origin": "https://example.com"}, "accept"),
        ({"origin": "http://EXAMPLE.com:8080"}, "accept"),
        ({"origin": "https://a.b.shop.example"}, "accept"),
        ({"origin": "https://xn--bcher-kva.example"}, "accept"),
        ({"origin": "null", "referer": "https://example.com/contact?a=1"}, "accept"),
        ({"origin": "https://www.example.com"}, "reject"),
        ({"origin": "https://notshop.example"}, "reject"),
        ({"origin": "https://example.com.other.example"}, "reject"),
        ({"origin": "https://example.com@other.example"}, "reject"),
        ({"origin": "https://other.example", "referer": "https://example.com/"}, "reject"),
        ({"origin": "null"}, "challenge"),
        ({"origin": "https://["}, "challenge"),
        ({}, "challenge"),
    ],
)
def test_origin(gates, headers, action):
    form = gates(allowed_origins="https://Example.com/, *.shop.example,bücher.example")
    assert form.person(headers=headers).action == action


def test_missing_evidence_twice_over_is_still_only_a_challenge(gates):
    verdict = gates("adaptive", allowed_origins=["example.com"]).post({"message": "Hello"})
    assert (verdict.action, verdict.score) == ("challenge", 50)


@pytest.mark.parametrize("value", ["", " ", False, "false", "False", None, [], ["", ""]])
def test_an_empty_trap_passes_and_is_not_kept(gates, value):
    verdict = gates().person({"botcheck": value})
    assert verdict.action == "accept"
    assert list(verdict.fields) == ["name", "email", "message"]


@pytest.mark.parametrize(
    ("value", "doubtful"),
    [("buy now", False), (True, False), (["", "x"], False), ("undefined", True), ("ADA@example.org", True)],
)
def test_a_filled_trap(gates, value, doubtful):
    verdict = gates().person({"_gotcha": value})
    assert (verdict.action, verdict.reason, verdict.doubtful) == ("spam", "honeypot", doubtful)


def test_no_traps_turns_the_gate_off(gates):
    assert gates(honeypot_fields=[]).person({"_gotcha": "x"}).action == "accept"


@pytest.mark.parametrize(
    ("fields", "errors"),
    [
        ({"name": "Jörg", "email": "jörg@bücher.example.org"}, []),
        ({"name": 0}, []),
        ({"email": "a@example.org"}, [("REQUIRED_FIELD_MISSING", "name")]),
        ({"name": " ", "email": "a@b"}, [("REQUIRED_FIELD_EMPTY", "name"), ("TYPE_EMAIL", "email")]),
        ({"name": "A", "email": ["a@example.org", 5]}, [("TYPE_EMAIL", "email")]),
    ],
)
def test_field_rules(gates, fields, errors):
    verdict = gates(required_fields=["name"], email_fields=["email"]).post(fields)
    assert [(error.code, error.field) for error in verdict.errors] == errors
    assert verdict.action == ("reject" if errors else "accept")


@pytest.mark.parametrize(
    "fields", [{}, {"a": "", "b": [" "], "c": None}, {"_gotcha": "", "_next": "/thanks"}]
)
def test_a_wholly_empty_form_is_refused(gates, fields):
    assert [error.code for error in gates().post(fields).errors] == ["EMPTY"]


@pytest.mark.parametrize(
    "spell",
    [
        lambda time: int(time * 1000),
        lambda time: str(int(time * 1000)),
        str,
        lambda time: datetime.fromtimestamp(time, UTC).isoformat().replace("+00:00", "Z"),
    ],
)
@pytest.mark.parametrize(
    ("age", "expected"),
    [(1, ["too-fast-unsigned"]), (3, []), (-300, ["future-time"]), (2 * 86400, ["stale-page"])],
)
def test_a_pages_own_time_is_weak_evidence(gates, clock, spell, age, expected):
    verdict = gates().person({"form_loaded_at": spell(clock.now - age)})
    assert (verdict.action, ids(verdict)) == ("accept", expected)


@pytest.mark.parametrize("value", ["soon", "nan", "1e999", {"a": 1}, ["x"], True, "0001-01-01T00:00+23:59"])
def test_an_unreadable_time_holds_nobody(gates, value):
    assert gates().person({"form_loaded_at": value}).action == "accept"


def test_keywords_apply_under_a_preset_without_the_model(gates):
    form = gates("silent", keywords=["cialis"])
    assert form.person({"message": "I need a specialist."}).action == "accept"
    assert form.person({"_subject": "CIALIS"}).reason == "content"


@pytest.mark.parametrize(
    ("points", "action", "gate"),
    [
        (29, "accept", None),
        (30, "accept", "behaviour"),
        (50, "challenge", "behaviour"),
        (70, "spam", "fingerprint"),
    ],
)
def test_the_score_decides_and_the_findings_add_up_to_it(gates, points, action, gate):
    first = 15 if points == 70 else min(points, 40)
    form = gates(weights={"no-interaction": first, "automation": points - first})
    verdict = form.person(headers={"x-abuse-signals": '{"key": 0, "webdriver": true}'})
    assert (verdict.action, verdict.score, verdict.gate) == (action, points, gate)
    assert sum(finding.points for finding in verdict.findings) == points


def test_thresholds_are_settings(gates, clock):
    form = gates(thresholds={"suspicious": 5, "challenge": 10})
    assert form.person({"form_loaded_at": clock.now}).action == "challenge"


def test_monitor_mode_scores_and_accepts(gates):
    form = gates(monitor=True, rate_limit="1/minute", allowed_origins=["example.com"])
    form.person(ip="192.0.2.1")
    verdict = form.person({"_gotcha": "x"}, ip="192.0.2.1", headers={"origin": "https://other.example"})
    assert (verdict.action, verdict.score) == ("accept", 100)
    assert ids(verdict) == ["rate-limit", "origin-not-allowed", "honeypot", "monitor"]
