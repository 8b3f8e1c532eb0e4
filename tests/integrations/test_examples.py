"""The three example applications, each on its own server, under the same cases."""

import itertools
import json
import os
import re
import subprocess
import sys

import altcha
import httpx
import pytest
from playwright.sync_api import expect

from gatepost.testing import bot, person
from harness.site import PageForm
from harness.waiting import free_port, until
from tests.integrations.common import MESSAGE, PITCH, ROOT, SECRET

COMMANDS = {
    "django": "app.py runserver --noreload 127.0.0.1:{}",
    "flask": "-m flask run --port {}",
    "fastapi": "-m uvicorn app:app --no-proxy-headers --no-access-log --port {}",
}
_peers = (f"127.0.0.{number}" for number in itertools.count(2))


class App:
    def __init__(self, name, url, output):
        self.name, self.url, self._output = name, url, output
        self._seen = 0

    def delivered(self):
        """What the view has printed since the last call."""
        lines = [line for line in self._output.read_text().splitlines() if line.startswith("{")]
        new, self._seen = lines[self._seen :], len(lines)
        return list(map(json.loads, new))


@pytest.fixture(scope="module", params=COMMANDS)
def app(request, tmp_path_factory):
    port, output = free_port(), tmp_path_factory.mktemp("example") / "output"
    command = [sys.executable, *COMMANDS[request.param].format(port).split()]
    env = os.environ | {"SECRET_KEY": SECRET}
    with output.open("w") as log:
        process = subprocess.Popen(
            command, cwd=ROOT / "examples" / request.param, env=env, stdout=log, stderr=log
        )

    def answers():
        assert process.poll() is None, output.read_text()
        try:
            return httpx.get(f"http://127.0.0.1:{port}/thanks", trust_env=False, verify=False)
        except httpx.TransportError:
            return False

    try:
        until(answers, 90)
        yield App(request.param, f"http://127.0.0.1:{port}", output)
    finally:
        process.terminate()
        process.wait(30)
    assert "Traceback" not in output.read_text()


@pytest.fixture
def visitor(app):
    """Someone at a loopback address of their own, who has opened the form."""
    app.delivered()
    transport = httpx.HTTPTransport(local_address=next(_peers), verify=False)
    with httpx.Client(
        base_url=app.url, transport=transport, headers={"accept": "text/html"}, timeout=60
    ) as http:
        http.hidden = PageForm(http.get("/").text).hidden
        http.send_form = lambda data, **more: http.post("/", data=http.hidden | data, **more)
        yield http


def looks(reply):
    headers = {name: value for name, value in reply.headers.items() if name not in ("date", "set-cookie")}
    return reply.status_code, headers, reply.content


def test_protection_adds_at_most_five_lines(app):
    files = [ROOT / "examples" / app.name / name for name in ("app.py", "templates/contact.html")]
    lines = [line for file in files for line in file.read_text().splitlines()]
    assert 0 < sum(bool(re.search(r"(?i)gatepost|@protect", line)) for line in lines) <= 5


def test_a_person_with_an_upload(app, visitor):
    reply = visitor.send_form(person(MESSAGE, secret=SECRET), files={"attachment": ("a.txt", b"12345")})
    assert reply.headers["location"] == "/thanks"
    assert app.delivered() == [{"message": MESSAGE["message"], "attached": 5}]


def test_a_trap_and_spam_text_get_the_ordinary_success(app, visitor):
    ordinary = looks(visitor.send_form(person(MESSAGE, secret=SECRET)))
    assert len(app.delivered()) == 1
    assert looks(visitor.send_form(bot(person(PITCH | {"message": "Hello"}, secret=SECRET)))) == ordinary
    # Sent at once, with the page's own token, a filled trap is challenged like any other post.
    assert visitor.send_form(bot(MESSAGE)).status_code == 428
    assert looks(visitor.send_form(person(PITCH, secret=SECRET))) == ordinary
    assert app.delivered() == []


def test_too_fast_gets_a_page_that_a_person_passes_once_for_that_message(app, visitor):
    text = 'Two "lines" & <b>\r\nhere'
    reply = visitor.send_form(person(MESSAGE | {"message": text}, secret=SECRET, seconds=-60))
    page = PageForm(reply.text)
    assert (reply.status_code, "<b>" in reply.text) == (428, False)
    for wrong in (page.answered("1"), page.answered() | {"message": "Another"}):
        assert visitor.post("/", data=wrong).status_code == 428
    assert app.delivered() == []
    assert visitor.post("/", data=page.answered()).headers["location"] == "/thanks"
    assert visitor.post("/", data=page.answered()).status_code == 428
    assert [item["message"] for item in app.delivered()] == [text]


def test_a_script_gets_a_428_and_posts_again(app, visitor):
    data = person(MESSAGE, secret=SECRET)
    headers = {"accept": "application/json", "x-abuse-signals": '{"key": 9, "webdriver": true}'}
    asked = visitor.send_form(data, headers=headers).json()
    assert (asked["status"], asked["error"]["code"], app.delivered()) == (428, "CHALLENGE_REQUIRED", [])
    puzzle = altcha.Challenge.from_dict(asked["challenge"]["puzzle"])
    token = altcha.Payload(puzzle, altcha.solve_challenge(puzzle)).to_base64()
    visitor.send_form(data | {asked["challenge"]["field"]: token}, headers=headers)
    assert len(app.delivered()) == 1


def test_a_flood_is_counted_by_the_socket_peer(app, visitor):
    for number in range(21):
        headers = {"x-forwarded-for": f"203.0.113.{number}"}
        reply = visitor.send_form(person(MESSAGE, secret=SECRET), headers=headers)
    assert (reply.status_code, len(app.delivered())) == (429, 20)
    assert int(reply.headers["retry-after"]) > 0
    assert MESSAGE["message"] in reply.text


def test_a_correction_right_after_the_applications_own_error(app, visitor):
    reply = visitor.send_form(person(MESSAGE | {"email": "ada"}, secret=SECRET))
    assert "Please give your e-mail address" in reply.text
    assert visitor.post("/", data=PageForm(reply.text).hidden | MESSAGE).headers["location"] == "/thanks"
    assert len(app.delivered()) == 1


def test_an_empty_form_is_left_to_the_view(visitor):
    assert "Please give your e-mail address" in visitor.send_form({"message": ""}).text


def test_csrf_protection_still_holds(app, visitor):
    status = visitor.post("/", data=person(MESSAGE, secret=SECRET)).status_code
    assert status == {"django": 403, "flask": 400, "fastapi": 303}[app.name]


@pytest.mark.parametrize("upload", [False, True])
def test_chromium_passes_a_challenge_unaided(app, browser, upload):
    """It shows marks of automation, so it is challenged. A file cannot go through the page."""
    app.delivered()
    with browser.new_context() as context:
        page, statuses = context.new_page(), []
        page.on("response", lambda reply: reply.request.method == "POST" and statuses.append(reply.status))
        with page.expect_response("**/gatepost/token?*"):
            page.goto(app.url)
        expect(page.locator("[name=_gotcha]")).to_be_hidden()
        if upload:
            page.set_input_files("[type=file]", {"name": "a.txt", "mimeType": "text/plain", "buffer": b"123"})
        page.get_by_label("E-mail").press_sequentially("ada@example.org", delay=70)
        page.get_by_label("Message").press_sequentially("Open on\nSundays?", delay=70)
        page.get_by_role("button", name="Send").click()
        page.wait_for_url("**/thanks", timeout=90_000)
    assert app.delivered() == [{"message": "Open on\r\nSundays?", "attached": 3 * upload}]
    assert statuses[:-1] == ([] if upload else [428])
