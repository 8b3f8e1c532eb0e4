"""The integrations' shared options, and the parts of Flask and Starlette that the examples leave out."""

import asyncio

import httpx
import pytest
from flask import Flask, render_template_string, request
from starlette.applications import Starlette
from starlette.responses import JSONResponse, PlainTextResponse
from starlette.routing import Mount

from gatepost.integrations import flask, starlette
from gatepost.testing import bot, person
from harness.site import PageForm
from tests.integrations.common import MESSAGE, SECRET


def flask_client(**options):
    gatepost, app = flask.Gatepost(), Flask(__name__)
    app.config.update(SECRET_KEY=SECRET, GATEPOST=options)
    gatepost.init_app(app)
    for name in ("form", *options.get("forms", ())):
        view = gatepost.protect(success=lambda: "held", name=name)(lambda: request.get_data())
        app.add_url_rule(f"/{name}", name, view, methods=["POST", "PUT"])
    return app.test_client()


@pytest.mark.parametrize("encoding", ["data", "json"])
def test_flask_leaves_the_body_readable_whatever_the_method(encoding):
    client = flask_client()
    assert b"Sundays" in client.post("/form", **{encoding: MESSAGE}).data
    assert client.put("/form", **{encoding: bot(MESSAGE)}).data == b"held"


def test_a_forwarding_header_counts_only_from_a_trusted_proxy():
    client = flask_client(trusted_proxies="127.0.0.0/8", policy={"rate_limit": "1/hour"})
    chains = ["192.0.2.1", "192.0.2.2", "198.51.100.9, 192.0.2.2"]
    statuses = [
        client.post("/form", data=MESSAGE, headers={"x-forwarded-for": c}).status_code for c in chains
    ]
    assert statuses == [200, 200, 429]


def test_named_forms_have_their_own_policy_and_tokens():
    client = flask_client(forms={"signup": {"policy": {"honeypot_fields": ["fax"], "min_seconds": 0}}})
    opening = client.get("/gatepost/token?form=signup").json
    data = MESSAGE | {"_gatepost_token": opening["token"]}
    assert opening["trap"] == "fax"
    assert [client.post(path, data=data).data == b"held" for path in ("/signup", "/form")] == [False, True]
    assert "parameters" in client.get("/gatepost/puzzle?form=signup").json
    assert [client.get(f"/gatepost/{path}").status_code for path in ("token?form=x", "types.d.ts")] == [
        404,
        404,
    ]
    with client.application.test_request_context():
        html = render_template_string('{{ gatepost("signup", nonce="n0nce") }}')
    assert (PageForm(html).boxes, '<script nonce="n0nce"' in html) == (["fax"], True)


def test_a_failing_hook_is_no_success_and_a_missing_one_is_logged(caplog):
    assert (
        flask_client(on_held=lambda request, verdict: 1 / 0).post("/form", data=bot(MESSAGE)).status_code
        == 500
    )
    caplog.clear()
    flask_client().post("/form", data=bot(MESSAGE))
    assert caplog.messages == ["A post was held (honeypot), and there is no on_held hook to keep it."]


def test_a_silent_flood_reaches_the_hook_only_up_to_its_cap():
    held = []
    client = flask_client(preset="personal", on_held=lambda request, verdict: held.append(verdict.reason))
    assert {client.post("/form", data=MESSAGE).status_code for _ in range(15)} == {200}
    assert held == ["rate-limit"] * 10


def test_plain_starlette_under_a_mount():
    app, held = Starlette(), []

    async def keep(request, verdict):
        held.append(await (await request.form())["cv"].read())

    gatepost = starlette.Gatepost(app, secret=SECRET, on_held=keep)
    protected = gatepost.protect(success=lambda request: JSONResponse("held"))

    async def contact(request):
        if await protected(request) is None:
            return PlainTextResponse(gatepost.fields(request))
        return JSONResponse(len(await request.body()))

    app.add_route("/", contact, methods=["GET", "POST"])

    async def visit():
        transport = httpx.ASGITransport(Starlette(routes=[Mount("/app", app)]))
        async with httpx.AsyncClient(transport=transport, base_url="http://site.test/app") as http:
            assert 'src="/app/gatepost/embed.js"' in (await http.get("/")).text
            assert (await http.get("/gatepost/embed.js")).status_code == 200
            assert (await http.post("/", data=person(MESSAGE, secret=SECRET))).json() > 50
            assert (await http.post("/", json=MESSAGE)).json() > 50
            assert (await http.post("/", data=bot(MESSAGE), files={"cv": ("cv", b"text")})).json() == "held"

    asyncio.run(visit())
    assert held == [b"text"]


def test_a_named_forms_policy_is_laid_over_the_shared_one():
    client = flask_client(policy={"expect_script": True}, forms={"b": {"policy": {"keywords": ["casino"]}}})
    posts = [MESSAGE, *(person({"message": text}, secret=SECRET, name="b") for text in ("A casino", "Hello"))]
    assert [client.post("/b", data=data).data == b"held" for data in posts] == [True, True, False]


def test_a_post_past_the_silent_cap_is_logged(caplog):
    held = []
    client = flask_client(preset="personal", on_held=lambda request, verdict: held.append(verdict))
    for _ in range(13):
        client.post("/form", data=MESSAGE)
    assert (len(held), caplog.text.count("past the silent cap")) == (10, 2)
