"""The three example applications, each on its own server, under the same cases."""

import itertools
import re

import altcha
import httpx
import pytest

from gatepost.testing import bot, person
from harness.site import PageForm
from tests.example_apps import COMMANDS, running_example
from tests.integrations.common import MESSAGE, PITCH, ROOT, SECRET

_peers = (f"127.0.0.{number}" for number in itertools.count(2))


@pytest.fixture(scope="module", params=COMMANDS)
def app(request, tmp_path_factory):
    with running_example(request.param, tmp_path_factory.mktemp("example")) as running:
        yield running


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
    # Sent too fast, a filled trap is challenged like any other post.
    assert visitor.send_form(bot(person(MESSAGE, secret=SECRET, seconds=-600))).status_code == 428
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
