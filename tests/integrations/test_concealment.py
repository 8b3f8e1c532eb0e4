"""The integrations keep the verdict from the sender, and word their errors as the server does."""

import asyncio
import time

import httpx
import pytest
from flask import Flask
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse

from gatepost import Finding, Gate, Guard, Weight
from gatepost.backends.pacing import Pacer
from gatepost.integrations import flask, starlette
from gatepost.testing import bot, person
from harness.site import PageForm
from tests.integrations.common import MESSAGE, SECRET

KEYWORD = MESSAGE | {"message": "Visit our casino"}
PAGE = {"sec-fetch-mode": "navigate"}


class App:
    def __init__(self, gates=(), **policy):
        self.held, self.delivered = [], 0
        app = Flask(__name__)
        app.secret_key = SECRET
        policy = {"content": False, "keywords": ["casino"]} | policy
        gatepost = flask.Gatepost(
            app, policy=policy, gates=gates, on_held=lambda request, verdict: self.held.append(verdict.reason)
        )
        app.add_url_rule(
            "/", "view", gatepost.protect(success=lambda: "Thanks")(self._view), methods=["POST"]
        )
        self.client = app.test_client()

    def _view(self):
        self.delivered += 1
        return "Thanks"

    def post(self, data, **options):
        return self.client.post("/", data=data, **options)


def fax(submission):
    return Finding("fax", 40) if "fax" in submission.fields else None


@pytest.mark.parametrize("by", ["page", "script"])
@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (MESSAGE, "challenge"),
        (KEYWORD, "content"),
        (bot(MESSAGE), "honeypot"),
        (MESSAGE | {"fax": "1"}, "score"),
    ],
)
def test_spam_is_challenged_like_a_real_post_and_stays_spam(by, fields, reason):
    app = App(gates=[fax])
    asked = app.post(person(fields, secret=SECRET, seconds=0), headers=PAGE if by == "page" else {})
    assert asked.status_code == 428
    if by == "page":
        again = app.post(PageForm(asked.text).answered("0"), headers=PAGE)
        assert again.status_code == 428
        passed = app.post(PageForm(again.text).answered(), headers=PAGE)
    else:
        passed = app.post(person(fields, secret=SECRET, seconds=0, solve=True))
    assert (passed.text, app.held, app.delivered) == ("Thanks", [reason], reason == "challenge")


@pytest.mark.parametrize(
    ("policy", "status"), [({"required_fields": ["phone"]}, 422), ({"captcha": {"mode": "always"}}, 403)]
)
def test_a_trap_changes_no_refusal_though_a_guard_still_calls_it_spam(policy, status):
    real, trapped = (App(**policy).post(fields) for fields in (MESSAGE, bot(MESSAGE)))
    assert (trapped.status_code, trapped.json) == (status, real.json)
    assert Guard(SECRET, policy=policy).check(bot(MESSAGE)).action == "spam"


def test_the_puzzle_costs_the_same_after_spam():
    app, costs = App(), set()
    for fields in (MESSAGE, KEYWORD, bot(MESSAGE)):
        app.post(fields)
        costs.add(app.client.get("/gatepost/puzzle").json["parameters"]["cost"])
    assert len(costs) == 1


@pytest.mark.parametrize(
    ("policy", "fields"),
    [({"required_fields": ["phone"]}, MESSAGE), ({"captcha": {"mode": "always"}}, MESSAGE), ({}, None)],
)
def test_an_error_has_the_servers_shape(server, policy, fields):
    ours = App(**policy).client.post("/", json=fields or {})
    theirs = server.form(policy=policy).post(json=fields or {})
    assert (ours.status_code, ours.content_type, ours.json) == (
        theirs.status_code,
        theirs.headers["content-type"],
        theirs.json(),
    )
    assert ours.json["success"] is False
    assert all(error.get("field", "") is not None for error in ours.json["errors"])


def test_a_held_posts_reply_waits_as_long_as_the_view_took(monkeypatch):
    noted, asked = [], []
    monkeypatch.setattr(Pacer, "note", lambda self, seconds: noted.append(seconds))
    monkeypatch.setattr(Pacer, "delay", lambda self, spent: asked.append(spent) or 0)
    app = Starlette()
    protected = starlette.Gatepost(app, secret=SECRET).protect(success="/thanks")

    async def view(request):
        await protected(request)
        time.sleep(0.02)
        return PlainTextResponse("Thanks")

    async def post_both():
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url="http://a.example"
        ) as client:
            for fields in (MESSAGE, bot(MESSAGE)):
                await client.post("/", data=fields)

    app.add_route("/", view, methods=["POST"])
    asyncio.run(post_both())
    assert (len(noted), len(asked), noted[0] >= 0.02) == (1, 1, True)
    other = App()
    for fields in (MESSAGE, KEYWORD):
        other.post(fields)
    assert (len(noted), len(asked)) == (2, 2)


def test_a_pacer_makes_up_the_difference():
    pacer = Pacer()
    assert pacer.delay() == 0
    pacer.note(0.5)
    assert (pacer.delay(0.125), pacer.delay(2)) == (0.375, 0)


@pytest.mark.parametrize(
    ("about_client", "status", "reason"), [(True, 428, "challenge"), (False, 200, "score")]
)
def test_a_declared_gate_shows_in_the_reply_only_if_it_is_about_the_client(about_client, status, reason):
    app = App(
        gates=[
            Gate(
                "fax",
                lambda _: Finding("fax"),
                {"fax": Weight(55, "adds", "A fax.")},
                about_client=about_client,
            )
        ]
    )
    asked = app.post(person(MESSAGE, secret=SECRET), headers=PAGE)
    assert (asked.status_code, app.held, app.delivered) == (status, [reason], 0)
    if about_client:
        assert app.post(PageForm(asked.text).answered(), headers=PAGE).text == "Thanks"
        assert app.delivered == 1


def test_a_declared_gate_that_convicts_is_hidden_even_under_a_block_threshold():
    gate = Gate("fax", lambda _: Finding("fax"), {"fax": Weight(100, "convicts", "A fax.")})
    app = App(gates=[gate], thresholds={"block": 80}, weights={"fax": 90})
    assert app.post(person(MESSAGE, secret=SECRET)).text == "Thanks"
    assert (app.held, app.delivered) == (["fax"], 0)
