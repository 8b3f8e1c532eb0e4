"""embed.js beside a page's own code: jQuery, htmx, `fetch`, double-click guards and shadow roots."""

import json
from pathlib import Path

import pytest
from playwright.sync_api import expect

from harness.site import INPUTS

NODE_MODULES = Path(__file__).parents[1] / "js/node_modules"
LIBRARIES = {
    "jquery": "jquery/dist/jquery.min.js",
    "htmx2": "htmx2/dist/htmx.min.js",
    "htmx4": "htmx.org/dist/htmx.min.js",
}
HTMX = """<meta name="htmx-config" content='{"selfRequestsOnly": false, "mode": "cors"}'>"""
HTMX_FORM = """form.setAttribute("hx-post", form.action); form.removeAttribute("action");
form.setAttribute("hx-swap", "none"); htmx.process(form)"""
POST = "{method: 'POST', body: new FormData(form)}"
SENDERS = {
    "serialize": ("jquery", "$(form).on('submit', () => ($.post(form.action, $(form).serialize()), false))"),
    "click": ("jquery", "$('#send').on('click', () => ($.post(form.action, $(form).serialize()), false))"),
    "fetch": (None, f"form.onsubmit = () => (fetch(form.action, {POST}), false)"),
    "json": (
        None,
        """form.onsubmit = () => (fetch(form.action, {method: 'POST', headers: {'content-type':
        'application/json'}, body: JSON.stringify(Object.fromEntries(new FormData(form)))}), false)""",
    ),
    "xhr": (
        None,
        """form.onsubmit = () => { const request = new XMLHttpRequest();
        request.open('POST', form.action); request.send(new FormData(form)); return false }""",
    ),
    "htmx2": ("htmx2", HTMX_FORM),
    "htmx4": ("htmx4", HTMX_FORM),
}
HASTY = {"min_seconds": 600}
"""Under this every post is too fast, however slow the machine."""
CHECKS_EMAIL = {"email_fields": ["email"]}


@pytest.fixture
def scripted(visit, site):
    """A page that runs `code`, with its form as `form`, before our script."""

    def open_page(library, code, policy=(), **options):
        head = HTMX
        if library:
            source = site.add((NODE_MODULES / LIBRARIES[library]).read_text(), path=f"/{library}.js")
            head += f'<script src="{source}"></script>'
        head += f'<script type="module">const form = document.forms[0]; {code}</script>'
        return visit(policy, head=head, **options)

    return open_page


@pytest.mark.parametrize("sender", ["serialize", "htmx2"])
def test_a_page_that_reads_the_elements_sends_the_token_and_signals(scripted, sender):
    one = scripted(*SENDERS[sender])
    one.send()
    (stored,) = one.inbox()
    assert (stored["findings"], list(stored["fields"])) == (
        [],
        ["name", "email", "city", "website", "message"],
    )
    assert not any("challenge.js" in url for url in one.requested)


@pytest.mark.parametrize("sender", SENDERS)
def test_a_hasty_post_by_the_page_gets_through_at_the_first_try(scripted, sender):
    one = scripted(*SENDERS[sender], HASTY)
    one.write("Hello")
    with one.page.expect_response(one.form.url):
        one.page.dblclick("#send")
    assert (one.findings(), one.statuses) == (["too-fast", "captcha-passed"], [200])
    assert one.page.evaluate("`${fetch}${XMLHttpRequest.prototype.send}`").count("[native code]") == 2


def test_a_page_that_posts_under_always_gets_a_new_answer_each_time(scripted):
    one = scripted(*SENDERS["serialize"], {"captcha": {"mode": "always"}})
    for text in ("One", "Two"):
        with one.page.expect_response(one.form.url):
            one.send(text)
    assert (len(one.inbox(2)), one.statuses) == (2, [200, 200])


def test_a_hasty_post_by_a_plain_button_is_finished_by_the_script(scripted):
    own = f"send.type = 'button'; send.onclick = () => {{ fetch(form.action, {POST}); form.reset() }}"
    one = scripted(None, own, HASTY)
    expect(one.page.locator("[name=_gatepost_token]")).not_to_have_value("")
    one.send("Hello")
    one.sent()
    assert (one.inbox()[0]["fields"]["message"], one.statuses[0]) == ("Hello", 428)


def test_a_challenge_that_could_not_be_foreseen_is_finished_by_the_script(scripted):
    one = scripted(*SENDERS["serialize"], robot=True)
    one.send("Two\nlines")
    one.sent()
    assert one.findings() == ["automation", "captcha-passed"]


GUARDS = {
    "on submit": "$(form).on('submit', () => { $('#send').prop('disabled', true).text('Wait') })",
    "later": "$(form).on('submit', () => { setTimeout(() => $(':input').prop('disabled', true)) })",
    "by style": "$(form).on('submit', () => { $('#send').css('pointer-events', 'none') })",
    "on click": "send.onclick = () => { send.disabled = true; form.requestSubmit() }",
}


@pytest.mark.parametrize("guard", GUARDS)
def test_a_double_click_guard_lets_the_correction_be_sent(scripted, guard):
    one = scripted("jquery", GUARDS[guard], CHECKS_EMAIL)
    one.page.fill("[name=email]", "ada@")
    one.send("Hello")
    expect(one.status).to_contain_text("must be an e-mail address")
    expect(one.page.locator("#send")).to_have_text("Send")
    one.page.fill("[name=email]", "ada@example.org")
    one.page.click("#send")
    one.sent()
    assert (len(one.inbox()), one.statuses) == (1, [422, 200])


def test_a_guard_that_cancels_every_later_submit_is_no_dead_end(scripted):
    one = scripted(None, "let count = 0; form.onsubmit = () => !count++", CHECKS_EMAIL)
    one.page.fill("[name=email]", "ada@")
    one.send("Hello")
    expect(one.status).to_contain_text("must be an e-mail address")
    one.page.fill("[name=email]", "ada@example.org")
    one.page.click("#send")
    assert one.violations() == []
    one.page.get_by_role("button", name="Send again").click()
    assert one.inbox()[0]["fields"]["email"] == "ada@example.org"


def test_a_control_that_was_disabled_before_stays_so(visit):
    one = visit(extra="<input id='closed' disabled>")
    one.send("Hello")
    one.sent()
    expect(one.page.locator("#closed")).to_be_disabled()


def test_what_is_typed_during_the_post_is_kept(visit):
    one, waiting = visit(), []
    one.page.route(one.form.url, lambda route: waiting.append(route), times=1)
    with one.page.expect_request(one.form.url):
        one.send("Hello")
    one.page.locator("[name=city]").press_sequentially("Leeds")
    waiting[0].continue_()
    one.sent()
    assert (one.page.input_value("[name=city]"), one.inbox()[0]["fields"]["city"]) == ("Leeds", "")


def test_a_page_that_replaces_the_forms_contents_keeps_its_protection(visit):
    one = visit({"honeypot_fields": ["fax"]})
    expect(one.page.locator("[name=fax]")).to_be_attached()
    one.page.evaluate(
        "(html) => (document.forms[0].innerHTML = html)", f"{INPUTS}<button id=send>Go</button>"
    )
    one.send("Hello")
    one.sent()
    expect(one.page.locator("[name=fax]")).to_be_attached()
    assert one.findings() == []


SHADOW_ROOTS = {
    "at load": "host.attachShadow({mode: 'open'}).append(form)",
    "nested and late": """form.remove(); self.later = () => host.attachShadow({mode: 'open'})
        .appendChild(document.createElement('div')).attachShadow({mode: 'open'}).append(form)""",
}


@pytest.mark.parametrize("when", SHADOW_ROOTS)
def test_a_form_in_a_shadow_root(scripted, when):
    listen = "addEventListener('gatepost:success', () => (self.heard = true))"
    one = scripted(None, f"const host = form.parentNode; host.lang = 'nl'; {listen}; {SHADOW_ROOTS[when]}")
    one.page.evaluate("self.later?.()")
    one.send("Hello")
    one.sent()
    assert (one.findings(), one.page.evaluate("heard")) == ([], True)
    assert one.page.input_value("[name=_language]") == "nl"


def test_a_form_in_a_closed_shadow_root_is_attached_by_hand(scripted):
    code = "self.hidden = form; form.parentNode.attachShadow({mode: 'closed'}).append(form)"
    one = scripted(None, code)
    one.page.evaluate("Gatepost.attach(hidden), hidden.message.focus()")
    one.page.keyboard.type("Hello")
    for key in ("Tab", "Enter"):
        one.page.keyboard.press(key)
    assert (one.findings(), one.statuses) == ([], [200])


@pytest.mark.parametrize(
    ("html", "language"),
    [
        ({}, "en"),
        ({"attributes": 'lang="de-AT"'}, "de-AT"),
        ({"attributes": 'lang="de"', "extra": '<input type="hidden" name="_language" value="fr">'}, "fr"),
    ],
)
def test_the_script_names_the_language_and_shows_the_servers_texts(visit, html, language):
    def translated(route):
        asked = route.request.url.rpartition("language=")[2]
        reply = route.fetch()
        route.fulfill(response=reply, body=json.dumps(reply.json() | {"texts": {"success": f"In {asked}"}}))

    one, waiting = visit(prepare=lambda page: page.route("**/token?*", translated), **html), []
    one.page.route(one.form.url, lambda route: waiting.append(route), times=1)
    with one.page.expect_request(one.form.url) as post:
        one.send("Hello")
    expect(one.status).to_have_text("Sending…")
    assert post.value.post_data.count('name="_language"') == 1
    assert f'name="_language"\r\n\r\n{language}\r\n' in post.value.post_data
    with one.page.expect_response("**/token?*after=*"):
        waiting[0].continue_()
    expect(one.status).to_have_text(f"In {language}")
