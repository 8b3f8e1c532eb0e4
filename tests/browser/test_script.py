"""embed.js in Chromium, on a page of another origin."""

import json
import re

import pytest
from playwright.sync_api import expect

from harness.site import form_page

MESSAGE = "Do you open on Sundays?"
EVENTS = """<script>
seen = [];
for (const name of ["submit", "challenge", "success", "error"])
  document.addEventListener("gatepost:" + name, (event) => seen.push(name));
</script>"""


def test_the_snippet_alone_delivers_with_default_settings(visit):
    one = visit({"min_seconds": 2, "expect_script": False}, head=EVENTS)
    one.page.wait_for_timeout(2100)
    one.send()
    expect(one.page.get_by_role("status")).to_have_text("Thank you. Your message has been sent.")
    (stored,) = one.inbox()
    assert stored["fields"] == {"name": "", "email": "", "city": "", "website": "", "message": MESSAGE}
    assert (stored["findings"], one.statuses) == ([], [200])
    assert one.page.evaluate("seen") == ["submit", "success"]
    assert one.page.input_value("[name=message]") == ""
    assert one.violations() == []


def test_it_keeps_nothing_and_reports_no_keys(visit, server, site):
    one = visit()
    with one.page.expect_request(lambda request: request.method == "POST") as post:
        one.send()
    one.sent()
    signals = json.loads(re.search(r'_gatepost_signals"\s+(\{.*\})', post.value.post_data)[1])
    assert (signals["key"], signals.pop("automation")) == (len(MESSAGE), [])
    fingerprint = signals.pop("fingerprintHash")
    assert all(type(value) is int for value in signals.values())
    assert one.page.context.storage_state() == {"cookies": [], "origins": []}
    assert {url.split("/")[2] for url in one.requested} == {f"localhost:{site.port}", server.url[7:]}
    assert not any("challenge.js" in url for url in one.requested)
    assert visit().page.evaluate("Gatepost.fingerprint()") == fingerprint
    assert visit(host="other.test").page.evaluate("Gatepost.fingerprint()") != fingerprint


def test_a_filled_trap_is_spam_and_looks_sent(visit):
    one = visit(head="<style>input { display: block }</style>")
    trap = one.page.locator("[name=_gotcha]")
    expect(trap).to_be_attached()
    expect(trap).to_be_hidden()
    trap.evaluate("(input) => (input.value = 'x')")
    one.send()
    one.sent()
    assert one.form.only()["spam_reason"] == "honeypot"


@pytest.mark.parametrize(("traps", "hidden"), [(["fax"], ["fax"]), ([], []), (["website"], [])])
def test_the_trap_follows_the_policy_and_never_doubles_a_field(visit, traps, hidden):
    one = visit({"honeypot_fields": traps})
    one.send()
    assert "_gotcha" not in one.inbox()[0]["fields"]
    assert one.page.eval_on_selector_all("input[hidden]", "(all) => all.map((one) => one.name)") == hidden


def test_files_the_pressed_button_and_awkward_names_are_sent(visit):
    extra = """<input type="file" name="cv"><input name="action" value="a"><input name="submit" value="s">
    <input name="reset" value="r"><button name="topic" value="sales" id="sales">Sales</button>"""
    one = visit(extra=extra)
    one.page.set_input_files("[name=cv]", {"name": "cv.txt", "mimeType": "text/plain", "buffer": b"12345"})
    one.write()
    one.page.click("#sales")
    one.sent()
    (stored,) = one.inbox()
    assert [stored["fields"][name] for name in ("topic", "action", "submit")] == ["sales", "a", "s"]
    assert [(file["name"], file["size"]) for file in stored["files"]] == [("cv.txt", 5)]


@pytest.mark.parametrize(
    "path", ["/v1/f/{}", "/p/1/f/{}", "/ajax/{}", "/submit/{}/", "/submit", "/api/submit"]
)
def test_a_form_added_later_works_on_every_route(visit, server, path):
    one = visit()
    alias = f"{one.form.slug}+a@example.com"
    one.form.update(aliases=[alias])
    key = "" if "{}" in path else f'<input type="hidden" name="access_key" value="{alias}">'
    html = form_page(server.url + path.format(alias.replace("@", "%40")), extra=key)
    one.page.evaluate("(html) => (document.body.innerHTML = html)", html)
    one.send("Hello")
    one.sent()
    assert one.findings() == []


def test_the_owners_thank_you_page_is_followed(visit):
    one = visit(extra='<input type="hidden" name="_next" value="/done">')
    one.send("Hello")
    one.page.wait_for_url("http://localhost:*/done")
    one.inbox()


def test_the_site_sets_the_texts_and_can_take_over(visit):
    one = visit(attributes='data-gatepost-success="<b>Merci</b>"', extra="<p data-gatepost-status></p>")
    one.send("Bonjour")
    expect(one.page.locator("p[role=status]")).to_have_text("<b>Merci</b>")
    one.page.evaluate(
        "addEventListener('gatepost:success', (e) => { e.preventDefault(); self.id = e.detail.id })"
    )
    one.send("Encore")
    one.page.wait_for_function("() => self.id")
    assert one.page.evaluate("self.id") == one.inbox(2)[0]["id"]
    assert one.page.input_value("[name=message]") == "Encore"


def test_the_sites_own_validation_can_cancel(visit):
    one = visit(attributes='onsubmit="return this.message.value.length > 2"')
    one.send("Hi")
    one.send(" there")
    assert one.inbox()[0]["fields"]["message"] == "Hi there"


def test_a_site_that_posts_the_form_itself_gets_a_new_token_each_time(visit):
    own = "fetch(this.action, {method: 'POST', body: new FormData(this)}); return false"
    one = visit(attributes=f'onsubmit="{own}"')
    for count in (1, 2):
        with one.page.expect_response(re.compile(r"after=\d")):
            one.send("A message that takes a while to type. ")
        assert one.inbox(count)[0]["findings"] == []


def test_a_lost_reply_keeps_the_text_and_a_retry_makes_no_copy(visit):
    one = visit()

    def lose_the_reply(route):
        route.fetch()
        route.abort()

    one.page.route(one.form.url, lose_the_reply, times=1)
    one.send()
    expect(one.status).to_contain_text("was not sent")
    assert one.page.input_value("[name=message]") == MESSAGE
    one.page.click("#send")
    one.sent()
    one.inbox(1)


def test_a_refusal_is_read_out_and_keeps_the_text(visit):
    one = visit(spec={"paused": True})
    one.send()
    expect(one.page.get_by_role("status")).to_have_text("This form is not taking messages right now.")
    assert one.page.input_value("[name=message]") == MESSAGE


def test_a_double_click_sends_once(visit):
    # With the page's clock stopped, the second click is in time however slow the machine is.
    one = visit(prepare=lambda page: page.clock.set_fixed_time("2030-01-01"))
    one.write()
    one.page.dblclick("#send", delay=40)
    one.sent()
    one.inbox(1)
    assert one.statuses == [200]


@pytest.mark.parametrize("broken", ["**/embed.js", "**/token?*"])
def test_the_form_still_posts_without_the_script_or_its_token(visit, broken):
    one = visit(prepare=lambda page: page.route(broken, lambda route: route.abort()))
    one.send("Hello")
    one.inbox()


def test_a_strict_csp_is_not_violated_even_by_a_challenge(visit, server):
    csp = f"default-src 'none'; script-src {server.url}; connect-src {server.url}; form-action 'none'"
    watch = "broken = []; addEventListener('securitypolicyviolation', (e) => broken.push(e.blockedURI))"
    one = visit(
        robot=True,
        headers={"content-security-policy": f"{csp}; require-trusted-types-for 'script'"},
        prepare=lambda page: page.add_init_script(watch),
    )
    expect(one.page.locator("[name=_gotcha]")).to_be_hidden()
    one.send()
    one.sent()
    assert (one.statuses, one.page.evaluate("broken")) == ([428, 200], [])
    one.inbox()


def test_a_csp_that_bars_fetch_leaves_the_post_to_the_browser(visit, server):
    csp = f"default-src 'self'; script-src {server.url}"
    one = visit(
        headers={"content-security-policy": csp}, extra='<button name="b" value="1" id="b">B</button>'
    )
    one.write()
    one.page.click("#b")
    one.page.wait_for_url("**/thanks")
    assert one.inbox()[0]["fields"]["b"] == "1"


def test_an_old_token_is_renewed_without_being_too_fast(visit):
    one = visit({"min_seconds": 1}, spec={"preset": "silent"}, prepare=lambda page: page.clock.install())
    expect(one.status).to_be_attached()
    one.page.wait_for_timeout(1500)
    one.page.clock.fast_forward("26:00:00")
    one.send("Hello")
    assert one.findings() == []
    assert any(re.search(r"after=\d", url) for url in one.requested[: one.requested.index(one.form.url)])


def test_a_slow_token_is_not_held_against_the_visitor(visit):
    waiting = []
    one = visit(
        {"min_seconds": 1},
        prepare=lambda page: page.route("**/token?*", lambda route: waiting.append(route), times=1),
    )
    one.page.wait_for_timeout(1000)
    one.send("Hello")
    waiting[0].continue_()
    assert "too-fast" not in one.findings()
