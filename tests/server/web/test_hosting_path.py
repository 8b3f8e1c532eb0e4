"""A server under a path answers alike whether or not its proxy strips that path."""

import asyncio
from contextlib import closing

import httpx
import pytest

from gatepost.server.app import create_app
from gatepost.server.manage.forms import forms
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services

# A paused form's 403 shows that a post found it.
ANSWERS = {
    ("POST", "/f/contact"): 403,
    ("POST", "/v1/f/contact"): 403,
    ("POST", "/api/submit"): 400,
    ("GET", "/"): 303,
    ("GET", "/api/v1/forms"): 401,
    ("GET", "/console"): 303,
    ("GET", "/console/login"): 200,
    ("GET", "/embed.js"): 200,
    ("GET", "/healthz"): 200,
}


@pytest.mark.parametrize("root", ["/forms", "/f", "/api", "/console"])
def test_every_kind_of_address_is_found(root, tmp_path):
    async def ask(app):
        transport = httpx.ASGITransport(lambda scope, *channels: app(scope | {"state": {}}, *channels))
        async with httpx.AsyncClient(transport=transport, base_url="http://a.example") as http:
            for kept in (root, ""):
                replies = {
                    (how, path): await http.request(how, kept + path, json={}) for how, path in ANSWERS
                }
                assert {asked: reply.status_code for asked, reply in replies.items()} == ANSWERS
                assert replies["GET", "/console"].headers["location"] == f"{root}/console/login"

    with closing(
        open_services(Settings(data_dir=tmp_path, public_url=f"http://a.example{root}"))
    ) as services:
        forms.create(services, {"slug": "contact", "paused": True})
        asyncio.run(ask(create_app(services)))
