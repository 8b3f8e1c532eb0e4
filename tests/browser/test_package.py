"""The npm package, as a project that has installed its tarball meets it."""

import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

from harness.http import Loopback

ROOT = Path(__file__).parents[2]
NODE_MODULES = ROOT / "tests/js/node_modules"
APP = """
import { StrictMode } from "react";
import { ContactForm } from "./ContactForm.jsx";
export const app = (action) => <StrictMode><ContactForm action={action} /></StrictMode>;
"""
CLIENT = """
import { hydrateRoot } from "react-dom/client";
import { app } from "./app.jsx";
const root = document.querySelector("main");
hydrateRoot(root, app(root.dataset.action));
"""
RENDER = """
import { renderToString } from "react-dom/server";
import { app } from "./app.jsx";
console.log(renderToString(app("")));
"""
TYPED = """
import { connect } from "gatepost";
import { check, toResponse } from "gatepost/node";
import { getFingerprintCached, useAbuseSignals, useGatepost } from "gatepost/react";
export const texts: (string | undefined)[] = [getFingerprintCached(), useGatepost("/").fieldErrors.email];
export const sent = connect("/", { headers: useAbuseSignals().getHeaders() }).submit({ a: 1 });
export const reply: Response = toResponse(await check({ server: "", form: "", key: "", fields: {} }));
// @ts-expect-error
export const state: number = useGatepost("/").state;
"""
CHECK = """
import { check, toResponse } from "gatepost/node";
const fields = new FormData();
for (const [name, value] of [["message", "Hello"], ["day", "Mon"], ["day", "Tue"], ["cv", new Blob(["x"])]])
  fields.append(name, value);
const headers = new Headers({ "User-Agent": "Firefox", cookie: "session=1", authorization: "Basic x" });
const outcomes = {};
for (const form of FORMS) {
  const told = [];
  const [timeoutMs, onError] = [form == "hangs" ? 200 : 60000, (error) => told.push(error.message)];
  const verdict = await check({
    server: SERVER, form, key: "k", fields, ip: "192.0.2.1", headers, timeoutMs, onError,
  });
  const reply = toResponse(verdict);
  const wait = reply.headers.get("retry-after");
  outcomes[form] = { verdict, told, status: reply.status, body: await reply.json(), wait };
}
console.log(JSON.stringify(outcomes));
"""
TASK = {"provider": "turnstile", "field": "cf-turnstile-response", "site_key": "site"}
FAULT = {"code": "TYPE_EMAIL", "field": "email", "message": "must be an e-mail address"}
REPLIES = {
    "accept": (200, {"action": "accept", "id": "1"}),
    "spam": (200, {"action": "spam", "id": "2", "reason": "content"}),
    "challenge": (200, {"action": "challenge", "challenge": TASK}),
    "invalid": (200, {"action": "reject", "errors": [FAULT]}),
    "limited": (200, {"action": "reject", "errors": [], "retry_after": 30}),
    "too-large": (413, {"detail": "Too large."}),
    "wrong-key": (401, {"detail": "The key is wrong."}),
    "broken": (502, None),
    "not-gatepost": (200, {"hello": "world"}),
    "hangs": (200, {"action": "spam"}),
}


def run(project, *command, source=None):
    done = subprocess.run(command, cwd=project, input=source, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def node(project, source):
    return run(project, "node", "--input-type=module", source=source)


def bundle(project, source, *flags):
    options = ["--bundle", "--format=esm", "--loader=jsx", "--jsx=automatic", *flags]
    return run(project, NODE_MODULES / ".bin/esbuild", *options, source=source)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    (folder / "package.json").write_text('{"type": "module"}')
    tarball = run(folder, "npm", "pack", "--silent", "--offline", ROOT / "js").strip()
    run(folder, "npm", "install", "--offline", "--no-audit", f"./{tarball}")
    for name in ("react", "react-dom", "@types"):
        (folder / "node_modules" / name).symlink_to(NODE_MODULES / name)
    shutil.copy(ROOT / "examples/react/ContactForm.jsx", folder)
    (folder / "app.jsx").write_text(APP)
    return folder


def test_it_is_typed(project):
    (project / "typed.ts").write_text(TYPED)
    options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2022"]
    run(project, NODE_MODULES / ".bin/tsc", *options, "typed.ts")


def test_it_does_nothing_where_there_is_no_page(project):
    source = """import { signals } from "gatepost"; import { getFingerprintCached } from "gatepost/react";
    console.log(JSON.stringify([signals(), getFingerprintCached(), typeof Gatepost]))"""
    assert json.loads(node(project, source)) == [{}, "", "undefined"]


def test_the_react_example_hydrates_and_meets_an_error_and_a_challenge(project, visit, site):
    html = node(project, bundle(project, RENDER, "--packages=external")).strip()
    one = visit({"email_fields": ["email"], "honeypot_fields": ["fax"]}, robot=True, script=False)
    complaints = []
    one.page.on("console", lambda line: "hydrat" in line.text.lower() and complaints.append(line.text))
    script = site.add(bundle(project, CLIENT), path="/react-app.js")
    page = f'<meta charset="utf-8"><main data-action="{one.form.url}">{html}</main>'
    one.page.goto(site.add(f'{page}<script type="module" src="{script}"></script>'))
    expect(one.page.locator("[name=fax]")).to_be_attached()
    expect(one.page.locator("[name=fax]")).to_be_hidden()
    assert sum("/token?" in url for url in one.requested) == 1

    email = one.page.get_by_label("E-mail")
    email.fill("ada@")
    one.write("Hello")
    one.page.get_by_role("button").click()
    expect(email).to_have_attribute("aria-invalid", "true")
    email.fill("ada@example.org")
    one.page.get_by_role("button").dblclick()
    expect(one.page.get_by_role("status")).to_have_text("Thank you. Your message has been sent.")
    expect(email).to_have_value("")
    assert one.inbox()[0]["fields"] == {"email": "ada@example.org", "message": "Hello"}
    assert (one.statuses, complaints) == ([422, 428, 200], [])


def test_a_form_of_your_own_sends_the_signals_and_takes_its_token_from_the_server(
    project, visit, server, site
):
    one = visit(script=False)
    source = """import { createRoot } from "react-dom/client";
    import { useAbuseSignals, useGatepost } from "gatepost/react";
    function Form() {
      const { submit } = useGatepost("/submit/own", { tokenUrl: TOKEN_URL });
      self.abuse = useAbuseSignals();
      return <button onClick={() => submit({ message: "Hello" })}>Send</button>;
    }
    createRoot(document.querySelector("main")).render(<Form />);"""
    source = source.replace("TOKEN_URL", json.dumps(f"{server.url}/token?form={one.form.slug}"))
    script = site.add(bundle(project, source), path="/own-app.js")
    with one.page.expect_response("**/token?*") as token:
        one.page.goto(site.add(f'<main></main><script type="module" src="{script}"></script>'))
    with one.page.expect_request("**/submit/own") as post:
        one.page.get_by_role("button").click()
    assert token.value.json()["token"] in post.value.post_data
    assert json.loads(one.page.evaluate("abuse.getHeaders()")["x-abuse-signals"])["pointer"] > 0


class Checker(Loopback):
    """Gives each reply that a server, or whatever stands in its place, might give to a check."""

    def __init__(self):
        self.requests = []
        self.released = threading.Event()

    def answer(self, method, path, headers, body):
        self.requests.append((path, headers["authorization"], json.loads(body)))
        name = path.split("/")[-2]
        if name == "hangs":
            self.released.wait(60)
        status, reply = REPLIES[name]
        return status, {}, json.dumps(reply).encode() if reply else b"<h1>Bad gateway</h1>"


def outcomes_of(project, server, forms):
    source = CHECK.replace("FORMS", json.dumps(forms)).replace("SERVER", json.dumps(server))
    return json.loads(node(project, source))


@pytest.fixture(scope="module")
def checked(project):
    with Checker() as checker:
        outcomes = outcomes_of(project, f"{checker.url}/forms/", list(REPLIES))
        checker.released.set()
    return outcomes | {"request": checker.requests[0]}


def test_a_check_sends_the_text_and_no_cookie_or_file(checked):
    fields = {"message": "Hello", "day": ["Mon", "Tue"]}
    body = {"fields": fields, "ip": "192.0.2.1", "headers": {"user-agent": "Firefox"}}
    assert checked["request"] == ("/forms/api/v1/forms/accept/check", "Bearer k", body)


def test_a_verdict_becomes_the_reply_that_the_hook_expects(checked):
    names = ["accept", "spam", "challenge", "invalid", "limited"]
    assert [checked[name]["status"] for name in names] == [200, 200, 428, 422, 429]
    assert not any(checked[name]["verdict"]["failedOpen"] or checked[name]["told"] for name in names)
    assert checked["spam"]["body"] == checked["accept"]["body"]
    assert checked["challenge"]["body"]["challenge"] == TASK
    assert (checked["invalid"]["body"]["errors"], checked["limited"]["wait"]) == ([FAULT], "30")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("hangs", "200 ms"), ("wrong-key", "key is wrong"), ("broken", "502"), ("not-gatepost", "no verdict")],
)
def test_a_check_fails_open_and_says_so(checked, name, cause):
    verdict = checked[name]["verdict"]
    assert (verdict["action"], verdict["failedOpen"]) == ("accept", True)
    assert (cause in verdict["error"], checked[name]["told"]) == (True, [verdict["error"]])


def test_a_fault_that_a_sender_can_provoke_does_not_fail_open(checked):
    assert (checked["too-large"]["verdict"]["action"], checked["too-large"]["status"]) == ("reject", 403)
