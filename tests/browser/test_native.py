"""With embed.js, a form's own attributes mean what they mean without it."""

import pytest
from playwright.sync_api import expect

from harness.site import form_page

FILE = {"name": "cv.txt", "mimeType": "text/plain", "buffer": b"12345"}


def button(attributes):
    return f'<button id="other" {attributes}>Other</button>'


@pytest.mark.parametrize(
    "html",
    [
        {"attributes": 'target="_top"'},
        {"extra": button('formtarget="_parent"')},
        {"head": '<base target="_top">'},
    ],
)
def test_a_target_moves_the_page_around_the_frame(visit, server, site, html):
    one = visit(spec={"redirect": "/done"})
    inner = site.add(form_page(one.form.url, script=server.url, **html))
    one.page.goto(site.add(f'<iframe src="{inner}" width="900" height="400"></iframe>'))
    frame = one.page.frame_locator("iframe")
    frame.locator("[name=message]").press_sequentially("Hello")
    frame.locator("button").first.click()
    one.page.wait_for_url("**/done")
    assert one.findings() == []


def test_a_new_window_gets_the_reply_and_the_file_is_sent(visit):
    one = visit(attributes='target="_blank"', extra='<input type="file" name="cv"><input name="target">')
    one.page.set_input_files("[name=cv]", FILE)
    with one.page.context.expect_page() as opened:
        one.send("Hello")
    expect(opened.value.get_by_role("heading")).to_have_text("Thank you")
    assert [file["size"] for file in one.inbox()[0]["files"]] == [5]


@pytest.mark.parametrize("attributes", ['target="_top"', 'target="_self"', 'enctype="text/plain"'])
def test_attributes_that_change_nothing_leave_the_post_to_the_script(visit, attributes):
    one = visit(attributes=attributes)
    one.send("Hello")
    one.sent()
    assert (one.inbox()[0]["fields"]["message"], one.statuses) == ("Hello", [200])


@pytest.mark.parametrize("method", ["get", "post"])
def test_a_button_that_leads_elsewhere_takes_none_of_our_fields(visit, method):
    one = visit(extra=button(f'formaction="/preview" formmethod="{method}" formenctype="text/plain"'))
    one.write("Hello")
    with one.page.expect_request("**/preview*") as asked:
        one.page.click("#other")
    sent = asked.value.post_data or asked.value.url
    assert (asked.value.method, "message=Hello" in sent, "_" in sent) == (method.upper(), True, False)
    assert one.form.submissions() == []


def test_a_button_that_leads_to_another_form_sends_no_foreign_token(visit, server):
    other = server.form(policy={"min_seconds": 0})
    one = visit(extra=button(f'formaction="{other.url}"'))
    one.write("Hello")
    one.page.click("#other")
    one.page.wait_for_url("**/thanks")
    assert (other.only("inbox")["findings"], one.form.submissions()) == ([], [])


def test_a_dialogs_cancel_button_sends_nothing(visit):
    one = visit(extra=button('formmethod="dialog"'))
    one.page.evaluate("""() => {
      const dialog = document.body.appendChild(document.createElement("dialog"));
      dialog.append(document.forms[0]);
      dialog.showModal();
    }""")
    one.write("Hello")
    one.page.click("#other")
    expect(one.page.locator("dialog")).to_be_hidden()
    assert one.statuses == []


@pytest.mark.parametrize(("attributes", "pressed"), [("novalidate", "#send"), ("", "#other")])
def test_validation_is_the_browsers_even_for_a_held_submission(visit, attributes, pressed):
    extra = '<input name="phone" required>' + button("formnovalidate")
    one = visit({"min_seconds": 600}, attributes=attributes, extra=extra)
    one.write("Hello")
    if not attributes:
        one.page.click("#send")
        expect(one.page.locator("[name=phone]")).to_be_focused()
    one.page.click(pressed)
    one.sent()
    assert one.statuses == [200]


def test_the_fields_are_those_that_the_browser_would_send(visit):
    extra = """<input type="hidden" name="_charset_"><input name="note" dirname="note.dir" value="日本 €">
    <input name="elements" value="e"><fieldset disabled><input name="off" value="1"></fieldset>
    <input type="image" name="map" id="other" alt="Send" style="width: 40px; height: 40px">
    <input type="submit" name="unpressed" value="1">"""
    fields = []
    for script in (False, True):
        attributes = 'id="f" accept-charset="shift_jis"'
        one = visit({"expect_script": False}, script=script, attributes=attributes, extra=extra)
        outside = "<input form=f name=outside value=o>"
        one.page.evaluate("(html) => document.body.insertAdjacentHTML('beforeend', html)", outside)
        one.write("Two\nlines")
        one.page.click("#other", position={"x": 7, "y": 9})
        fields.append(list(one.inbox()[0]["fields"].items()))
    # Shift JIS has no euro sign, which the browser alone therefore sends as a character reference.
    assert fields[1] == [(name, value.replace("&#8364;", "€")) for name, value in fields[0]]
    assert {"note.dir", "map.x", "outside"} < dict(fields[1]).keys()


@pytest.mark.parametrize(("root", "folder"), [("/forms", "/forms"), ("/v1", "/v1"), ("/a/forms", "")])
def test_a_server_that_is_hosted_under_a_path(visit, server, site, root, folder):
    """The browser's routing plays the proxy. With no `folder`, the script is the site's own copy."""
    one = visit(robot=True)
    public = f"http://localhost:{site.port}{root}"
    proxied = []

    def proxy(route):
        proxied.append(route.request.url.removeprefix(public).partition("?")[0])
        route.fulfill(response=route.fetch(url=route.request.url.replace(public, server.url)))

    one.page.route(f"{public}/**", proxy)
    one.page.goto(site.add(form_page(root + one.form.path, script=folder or server.url)))
    one.send("Hello")
    one.sent()
    assert one.findings() == ["automation", "captcha-passed"]
    assert [path for path in proxied if not path.endswith(".js")][:3] == ["/token", *[one.form.path] * 2]
    one.page.unroute_all(behavior="wait")
