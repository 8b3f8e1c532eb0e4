"""Origins in other scripts, and the replies of CAPTCHA providers that do not mean what they seem to."""

import pytest

from gatepost.engine.hosts import host_of, host_pattern

FIELDS = {"recaptcha": "g-recaptcha-response", "hcaptcha": "h-captcha-response"}


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("straße.example", "xn--strae-oqa.example"),
        ("BÜCHER.example.", "xn--bcher-kva.example"),
        ("βόλος.example", "xn--nxasmm1c.example"),
        ("my_shop.bücher.example:8443", "my_shop.xn--bcher-kva.example"),
        ("☃.example", "xn--n3h.example"),
        ("例え。example", "xn--r8jz45g.example"),
    ],
)
def test_a_host_is_spelt_as_a_browser_sends_it(typed, sent):
    assert host_pattern(typed) == host_of(f"https://{sent}") == sent


@pytest.mark.parametrize("host", ["ü..example", "ü" * 70 + ".example", "\ud800.example", "ü b.example"])
def test_what_is_no_host(host):
    assert host_of(f"https://{host}") is None


def test_an_origin_with_a_sharp_s_is_not_its_twin_with_two(server):
    form = server.form(policy={"allowed_origins": ["straße.example"]})
    for origin, status in (("xn--strae-oqa.example", 200), ("strasse.example", 403)):
        assert form.post({"message": "Hello"}, headers={"origin": f"https://{origin}"}).status_code == status


@pytest.fixture
def guarded(server, vendor):
    def make(provider, **captcha):
        captcha |= {"provider": provider, "mode": "always", "secret": vendor.SECRET, "site_key": "site"}
        form = server.form(policy={"captcha": captcha, "allowed_origins": ["site.example"]})
        form.solve = lambda token: (
            form.post(
                {"message": "Hello", FIELDS[provider]: token}, headers={"origin": "https://site.example"}
            ).status_code
        )
        return form

    return make


@pytest.mark.parametrize(
    ("provider", "hostname", "status"),
    [
        ("hcaptcha", "not-provided", 200),
        ("hcaptcha", "dummy-key-pass", 200),
        ("recaptcha", "testkey.google.com", 200),
        ("recaptcha", "other.example", 403),
    ],
)
def test_hostnames_that_name_no_site(guarded, vendor, provider, hostname, status):
    assert guarded(provider).solve(vendor.token(hostname=hostname)) == status


def test_a_wrong_google_secret_stays_closed_and_warns_until_a_token_passes(guarded, vendor):
    form, refusal = guarded("recaptcha"), {"success": False, "error-codes": ["invalid-input-response"]}
    assert form.solve(vendor.token(**refusal)) == 403
    assert "secret" in form.warnings()["captcha-never-passed"]["remedy"]
    assert form.solve(vendor.token(hostname="site.example")) == 200
    assert form.solve("made-up") == 403
    assert not [kind for kind in form.warnings() if kind.startswith("captcha")]
    form.update(policy={"captcha": {"site_key": "another"}})
    assert form.solve(vendor.token(**refusal)) == 403
    assert "captcha-never-passed" in form.warnings()


def test_a_reply_over_googles_quota_is_no_pass(guarded, vendor):
    form = guarded("recaptcha", action="contact")
    assert form.solve(vendor.token(score=0.9, **{"error-codes": ["Over free quota."]})) == 200
    findings = [
        one["id"] for one in form.server.api.get(f"/submissions/{form.only()['id']}").json()["findings"]
    ]
    assert "captcha-down" in findings
    assert "captcha-passed" not in findings
    assert "billing" in form.warnings()["captcha-over-quota"]["remedy"]
