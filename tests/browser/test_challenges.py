"""Challenges in Chromium: the built-in puzzle, the challenge page, and the vendors' widgets."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

NODE_MODULES = Path(__file__).parents[1] / "js/node_modules"
WIDGETS = {
    "turnstile": ("turnstile", "https://challenges.cloudflare.com/turnstile/v0/api.js?render=explicit"),
    "recaptcha": ("grecaptcha", "https://www.google.com/recaptcha/api.js?render=*"),
    "hcaptcha": ("hcaptcha", "https://js.hcaptcha.com/1/api.js?render=explicit"),
}
# The part of the three vendors' documented interface that they have in common, and `execute`.
STAND_IN = """(() => {
  const tokens = TOKENS;
  const issue = () => setTimeout(() => self.rendered.callback(tokens.shift()), 20);
  const visible = () => self.rendered.size !== "invisible";
  self.NAME = {
    render(box, options) { self.rendered = options; if (visible()) issue(); return "widget-1"; },
    reset(id) { if (id === "widget-1" && visible()) issue(); },
    ready: (callback) => setTimeout(callback),
    execute: async (key, options) => (key === "widget-1" ? issue() : options.action && tokens.shift()),
  };
})()"""


@pytest.fixture
def keyed(visit, vendor):
    """A page whose vendor is played by the test. No request leaves the browser."""

    def open_page(provider="turnstile", *, captcha=(), policy=(), reply=(), **options):
        name, address = WIDGETS[provider]
        tokens = [vendor.token(**dict(reply)) for _ in range(3)]
        body = STAND_IN.replace("TOKENS", json.dumps(tokens)).replace("NAME", name)
        settings = {"provider": provider, "secret": vendor.SECRET, "site_key": "site", **dict(captcha)}

        def intercept(page):
            page.route(address, lambda route: route.fulfill(body=body, content_type="text/javascript"))

        options.setdefault("prepare", intercept)
        return visit({"captcha": settings, **dict(policy)}, **options), tokens

    return open_page


@pytest.mark.parametrize("host", ["localhost", "site.test"])
def test_a_428_is_answered_and_releases_the_same_submission(visit, host):
    waiting = []
    one = visit(
        robot=True,
        host=host,
        extra='<input type="file" name="cv">',
        prepare=lambda page: page.route("**/challenge.js", lambda route: waiting.append(route)),
    )
    assert one.page.evaluate("Boolean(crypto.subtle)") == (host == "localhost")
    one.page.set_input_files("[name=cv]", {"name": "cv.txt", "mimeType": "text/plain", "buffer": b"123"})
    with one.page.expect_request("**/challenge.js"):
        one.send("Two\nlines")
    expect(one.status).to_contain_text("One moment")
    held = one.form.only()
    assert held["spam_reason"] == "challenge"
    waiting[0].continue_()
    one.sent()
    (released,) = one.inbox()
    assert (released["id"], len(released["files"]), one.statuses) == (held["id"], 1, [428, 200])


@pytest.mark.parametrize("second_sign", ["no-typing", "too-fast"])
def test_plain_headless_chromium_is_spam_and_is_not_told(visit, second_sign):
    one = visit({"min_seconds": 600 if second_sign == "too-fast" else 0}, robot=True)
    expect(one.status).to_be_attached()
    one.page.fill("[name=message]", "Hello") if second_sign == "no-typing" else one.write("Hello")
    one.page.click("#send")
    one.sent()
    assert {finding["id"] for finding in one.form.only("spam")["findings"]} == {"automation", second_sign}
    assert one.statuses == [200]


@pytest.mark.parametrize("host", ["localhost", "site.test"])
def test_the_challenge_page_passes_by_itself_and_goes_on_to_the_owners_page(visit, host):
    one = visit(script=False, host=host, spec={"redirect": "/done"})
    one.send("Hello")
    one.page.wait_for_url(f"http://{host}:*/done", timeout=90_000)
    assert (one.findings(), one.statuses) == (
        ["token-missing", "signals-missing", "captcha-passed"],
        [428, 303],
    )


def test_the_built_in_captcha_on_every_post(visit):
    one = visit({"captcha": {"mode": "always"}})
    one.send("Hello")
    one.sent()
    assert (one.findings(), one.statuses) == (["captcha-passed"], [200])


def test_the_stock_altcha_widget(visit, server, site):
    widget = site.add((NODE_MODULES / "altcha/dist/main/altcha.js").read_text(), path="/altcha.js")
    one = visit(
        {"captcha": {"mode": "always"}}, script=False, head=f'<script type="module" src="{widget}"></script>'
    )
    tag = (
        f'<altcha-widget auto="onload" challenge="{server.url}/puzzle?form={one.form.slug}"></altcha-widget>'
    )
    one.page.eval_on_selector("form", "(form, tag) => form.insertAdjacentHTML('beforeend', tag)", tag)
    one.page.wait_for_function("() => document.querySelector('[name=altcha]')?.value", timeout=90_000)
    one.send("Hello")
    assert "captcha-passed" in one.findings()


def test_turnstile_is_not_loaded_for_an_ordinary_visitor(keyed):
    one, _ = keyed()
    one.send("Hello")
    assert one.findings() == []
    assert not any("cloudflare" in url for url in one.requested)


def test_turnstile_after_a_428(keyed, vendor):
    one, tokens = keyed(robot=True, captcha={"site_key": ""}, attributes='data-turnstile-key="the-pages"')
    one.send("Hello")
    one.sent()
    assert (one.findings(), one.statuses) == (["automation", "captcha-passed"], [428, 200])
    assert one.page.evaluate("[rendered.sitekey, rendered.appearance]") == ["the-pages", "interaction-only"]
    assert len(vendor.asked_about(tokens[0])) == 1


@pytest.mark.parametrize("provider", WIDGETS)
def test_under_always_an_expired_token_is_renewed_and_each_is_used_once(keyed, vendor, provider):
    one, tokens = keyed(provider, captcha={"mode": "always"})
    one.page.wait_for_function("() => self.rendered")
    one.write("A long form")
    one.page.evaluate("rendered['expired-callback']()")
    one.page.click("#send")
    one.sent()
    one.send("Another")
    one.inbox(2)
    assert [len(vendor.asked_about(token)) for token in tokens] == [0, 1, 1]


def test_recaptcha_v3_has_no_widget(keyed):
    settings = {"mode": "always", "action": "contact"}
    one, _ = keyed("recaptcha", captcha=settings, reply={"action": "contact", "score": 0.9})
    one.send("Hello")
    assert (one.findings(), one.page.evaluate("self.rendered")) == (["captcha-passed"], None)


def test_recaptcha_v3_needs_no_action_once_it_is_named(keyed):
    settings = {"mode": "always", "provider": "recaptcha-v3"}
    one, _ = keyed("recaptcha", captcha=settings, reply={"action": "submit", "score": 0.9})
    one.send("Hello")
    assert (one.findings(), one.page.evaluate("self.rendered")) == (["captcha-passed"], None)
    assert any(url.endswith("api.js?render=site") for url in one.requested)


@pytest.mark.parametrize("script", [True, False])
def test_an_invisible_recaptcha_is_executed(keyed, vendor, script):
    captcha = {"version": "invisible", "mode": "always" if script else "suspicious"}
    one, tokens = keyed("recaptcha", captcha=captcha, script=script)
    one.send("Hello")
    one.inbox()
    assert len(vendor.asked_about(tokens[0])) == 1
    if script:
        assert one.page.evaluate("rendered.size") == "invisible"
        one.sent()
        one.send("Another")
        one.inbox(2)


@pytest.mark.parametrize("provider", WIDGETS)
def test_a_vendors_widget_on_the_challenge_page(keyed, vendor, provider):
    one, tokens = keyed(provider, script=False)
    one.send("Hello")
    one.inbox()
    assert len(vendor.asked_about(tokens[0])) == 1


def test_a_blocked_vendor_is_no_dead_end(keyed):
    one, _ = keyed(robot=True, prepare=lambda page: page.route("https://**", lambda route: route.abort()))
    one.send("Two\nlines")
    one.page.wait_for_url(one.form.url)
    box = one.page.get_by_role("textbox", name="type this number")
    box.fill(one.page.inner_text("label strong"))
    assert one.violations() == []
    box.press("Enter")
    one.inbox()
