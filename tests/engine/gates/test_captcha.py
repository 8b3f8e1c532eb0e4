import pytest

from harness.waiting import free_port

FIELDS = {
    "turnstile": "cf-turnstile-response",
    "recaptcha": "g-recaptcha-response",
    "hcaptcha": "h-captcha-response",
}


@pytest.fixture
def always(gates, vendor):
    def make(provider="turnstile", *, captcha=(), **options):
        settings = {"provider": provider, "mode": "always", "secret": vendor.SECRET, "site_key": "site"}
        form = gates(captcha=settings | dict(captcha), **options)
        return lambda token, fields=(), **more: form.post(
            {"message": "Hello", FIELDS[provider]: token, **dict(fields)}, **more
        )

    return make


@pytest.mark.parametrize("provider", FIELDS)
def test_a_token_passes_once_and_is_not_kept(always, vendor, provider):
    post, token = always(provider), vendor.token()
    verdict = post(token, ip="192.0.2.7")
    assert (verdict.action, verdict.fields) == ("accept", {"message": "Hello"})
    (asked,) = vendor.asked_about(token)
    assert asked["remoteip"] == "192.0.2.7"
    assert asked.get("sitekey") == ("site" if provider == "hcaptcha" else None)
    slug = "turnstile-failed" if provider == "turnstile" else "captcha-failed"
    assert [post(bad).reason for bad in (token, "made-up", "", "x" * 20000)] == [slug] * 4


def test_turnstiles_other_field_name(always, vendor):
    assert always()("", {"turnstileToken": vendor.token()}).action == "accept"


@pytest.mark.parametrize(
    ("reply", "action"),
    [
        ({"score": 0.5, "action": "contact"}, "accept"),
        ({"score": 0.3, "action": "contact"}, "reject"),
        ({"score": 0.9, "action": "login"}, "reject"),
    ],
)
def test_recaptcha_v3_needs_more_than_success(always, vendor, reply, action):
    assert always("recaptcha", captcha={"action": "contact"})(vendor.token(**reply)).action == action


@pytest.mark.parametrize(("hostname", "action"), [("site.example", "accept"), ("other.example", "reject")])
def test_the_token_must_come_from_an_allowed_host(always, vendor, hostname, action):
    post = always(allowed_origins=["site.example"])
    assert post(vendor.token(hostname=hostname), headers={"origin": "https://site.example"}).action == action


@pytest.mark.parametrize(
    "reply",
    [
        {"status": 400, "success": False, "error-codes": ["bad-request"]},
        {"status": 500, "success": False, "error-codes": ["bad-request"]},
        {"status": 500, "success": True},
        {"status": 403, "raw": b"<html>"},
        {"success": "true"},
    ],
)
def test_what_a_sender_might_provoke_stays_closed(always, vendor, reply):
    assert always()(vendor.token(**reply)).action == "reject"


@pytest.mark.parametrize(
    "reply", [{"status": 502, "raw": b"<html>"}, {"success": False, "error-codes": ["internal-error"]}]
)
def test_a_failing_provider_is_asked_twice_and_then_fails_open(always, vendor, reply):
    token = vendor.token(**reply)
    verdict = always()(token)
    assert (verdict.action, [(f.id, f.points) for f in verdict.findings]) == ("accept", [("captcha-down", 0)])
    first, second = vendor.asked_about(token)
    assert first["idempotency_key"] == second["idempotency_key"]


def test_an_unreachable_provider_fails_open_but_only_with_a_token(always, caplog):
    post = always(verify_urls={"turnstile": f"http://127.0.0.1:{free_port()}"})
    assert (post("any").action, post("").action) == ("accept", "reject")
    assert "failing open" in caplog.text


@pytest.mark.parametrize("fields", [{"_gotcha": "x"}, {"email": "not an address"}])
def test_no_token_is_spent_after_a_trap_or_a_field_error(always, vendor, fields):
    token = vendor.token()
    assert always(email_fields=["email"])(token, fields).action != "accept"
    assert vendor.asked_about(token) == []


def test_passing_never_excuses_content(always, vendor):
    assert always(keywords=["hello"])(vendor.token()).reason == "content"
