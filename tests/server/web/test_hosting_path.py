"""A server under a path answers alike whether or not its proxy strips that path."""

import asyncio
import re
from contextlib import closing

import httpx
import pytest

from gatepost.server.app import create_app
from gatepost.server.manage.forms import forms
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.web.console.pages import templates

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


def test_every_link_in_the_consoles_templates_starts_with_the_hosting_path():
    links = re.compile(r'\b(?:href|src|action|formaction|data-place)="((?:/|\{\{ )[^"]*)')
    rooted = re.compile(r"\{\{ (root |with_root\()")
    absolute = re.compile(r"\{\{ (base_url|address|reply_to) ")
    found = [
        (name, link)
        for name in templates.list_templates()
        for link in links.findall(templates.loader.get_source(templates, name)[0])
    ]
    assert len(found) > 100
    assert [(name, link) for name, link in found if not (rooted.match(link) or absolute.match(link))] == []
