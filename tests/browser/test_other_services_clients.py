"""The old services' own npm packages, and a real browser, against our server."""

import json
import os
import subprocess
import uuid
from pathlib import Path

import pytest
from playwright.sync_api import expect

from harness.http import Loopback
from harness.server import fresh_address

JS = Path(__file__).parents[1] / "js"
MESSAGE = {"email": "ann@example.org", "message": "Do you open on Sundays?"}
RULES = {"required_fields": ["message"], "email_fields": ["email"]}
CORE = """
import { createClient } from "@formspree/core";
const [endpoint, posts] = JSON.parse(process.argv[1]);
const results = [];
for (const [project, key, fields] of posts) {
  const result = await createClient({ project }).submitForm(key, fields, { endpoint });
  const sent = result.kind === "success";
  results.push(sent ? result.next : [result.getFormErrors(), result.getAllFieldErrors()]);
}
console.log(JSON.stringify(results));
"""


class Site(Loopback):
    """The owner's site, on another origin than the server."""

    def __init__(self):
        self.pages = {}

    def answer(self, method, path, headers, body):
        media, content = self.pages.get(path.partition("?")[0], ("text/html", b"<p>Another page</p>"))
        return 200, {"content-type": media}, content


@pytest.fixture(scope="module")
def site():
    source = Path(__file__).with_name("clients.jsx")
    command = [JS / "node_modules/.bin/esbuild", source, "--bundle", "--jsx=automatic", "--minify"]
    env = os.environ | {"NODE_PATH": str(JS / "node_modules")}
    with Site() as running:
        running.pages["/app.js"] = ("text/javascript", subprocess.check_output(command, env=env))
        running.pages["/"] = (
            "text/html",
            b'<meta charset="utf-8"><main></main><script src="/app.js"></script>',
        )
        yield running


@pytest.fixture
def page(browser):
    with browser.new_context() as context:
        yield context.new_page()


def test_formspree_core_sees_success_and_each_kind_of_error(server):
    form, paused = server.form(policy=RULES, redirect="https://site.example/sent"), server.form(paused=True)
    posts = [
        ["", form.slug, MESSAGE],
        ["12345", form.slug, MESSAGE | {"guests": 2}],
        ["", form.slug, {"email": "ann"}],
        ["", "no-such-form", MESSAGE],
        ["", paused.slug, MESSAGE],
    ]
    command = ["node", "--input-type=module", "-e", CORE, json.dumps([server.url, posts])]
    plain, in_project, invalid, missing, inactive = json.loads(subprocess.check_output(command, cwd=JS))

    assert plain == in_project == "https://site.example/sent"
    assert [one["fields"] for one in form.submissions("inbox")] == [MESSAGE | {"guests": 2}, MESSAGE]
    codes = {field: error["code"] for field, (error,) in invalid[1]}
    assert codes == {"message": "REQUIRED_FIELD_MISSING", "email": "TYPE_EMAIL"}
    assert (missing[0][0]["code"], inactive[0][0]["code"]) == ("FORM_NOT_FOUND", "INACTIVE")


@pytest.mark.parametrize("client", ["formspree", "web3forms", "formspark"])
def test_a_react_client_on_another_origin_sees_a_field_error_and_then_success(server, site, page, client):
    key = str(uuid.uuid4())
    form = server.form(aliases=[key], policy=RULES | {"allowed_origins": ["site.test"]})
    # Playwright answers preflights by itself only when requests are intercepted, and here none is.
    methods = []
    network = page.context.new_cdp_session(page)
    network.on("Network.requestWillBeSent", lambda event: methods.append(event["request"]["method"]))
    network.send("Network.enable")
    page.goto(f"http://site.test:{site.port}/?server={server.url}&key={key}")
    box = page.locator(f"#{client}")

    for email, shown in (("ann", "must be an e-mail address"), (MESSAGE["email"], "sent")):
        box.locator("[name=email]").fill(email)
        box.locator("[name=message]").fill(MESSAGE["message"])
        box.locator("button").click()
        expect(box.locator("output")).to_contain_text(shown, timeout=30_000)

    assert "OPTIONS" in methods
    assert (form.only()["fields"], form.only()["origin"]) == (MESSAGE, "site.test")


@pytest.mark.parametrize("enctype", ["application/x-www-form-urlencoded", "multipart/form-data"])
@pytest.mark.parametrize(
    ("charset", "extra", "text"),
    [
        ("windows-1252", "", "“café” €5"),
        ("windows-1251", '<input type="hidden" name="_charset_">', "Привет, café 你好"),
    ],
)
def test_an_old_page_without_a_script(form, site, page, enctype, charset, extra, text):
    html = (
        f'<form action="{form.url}" method="post" enctype="{enctype}">{extra}<input name="m" id="m">'
        """<input name='a"b\\' value="1"><input type="hidden" name="_next" value="/sent"></form>"""
    )
    site.pages["/old"] = (f"text/html; charset={charset}", html.encode())
    page.set_extra_http_headers({"x-forwarded-for": fresh_address()})
    page.goto(f"{site.url}/old")
    page.fill("#m", text)
    page.evaluate("document.forms[0].submit()")
    page.wait_for_url(f"{site.url}/sent")
    assert form.only("inbox")["fields"] == {"m": text, 'a"b\\': "1"}
