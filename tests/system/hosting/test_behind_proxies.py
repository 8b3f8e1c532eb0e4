"""Gatepost behind real nginx and Caddy, and with the headers that platforms send."""

import json
import tomllib
from urllib.parse import urljoin

import httpx
import pytest

from gatepost.server.runtime.gate_log import NO_FORM
from gatepost.server.store.forms import notices
from gatepost.server.web.visitors import Visitors
from harness.proxies import DEPLOY, Caddy, Nginx
from harness.server import ADMIN_TOKEN
from tests.hosted import hosted_server, needs_nginx


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    with hosted_server(tmp_path_factory.mktemp("hosted") / "data") as server:
        yield server


@pytest.fixture(params=[False, True], ids=["path kept", "path stripped"])
def site(request, hosted):
    with Nginx(hosted.url, port=hosted.public_port, strip=request.param):
        yield hosted.public_url


@needs_nginx
def test_scripts_the_api_and_the_doctor_under_the_path(hosted, site):
    form, auth = hosted.form(), {"authorization": f"Bearer {ADMIN_TOKEN}"}
    with httpx.Client(base_url=site, trust_env=False, timeout=60) as client:
        reply = client.post(form.path, json={"message": "Do you ship to Norway?"})
        assert reply.json()["id"] == form.only()["id"]
        assert urljoin(site, reply.json()["next"]).startswith(f"{site}/")
        assert site + form.path in client.get(f"/api/v1/forms/{form.slug}", headers=auth).text
    lines = {line["check"]: line for line in json.loads(hosted.cli("doctor", "--json").stdout)}
    assert "leads to this server" in lines["Public address"]["detail"]
    assert lines["Proxy headers"]["health"] == "ok"


@pytest.mark.skipif(not Caddy.executable(), reason="Caddy is not installed")
def test_the_caddy_recipe_gives_each_visitor_a_limit_that_no_header_escapes(server):
    form = server.form(policy={"rate_limit": "1/hour"})

    def post(visitor, claimed):
        transport = httpx.HTTPTransport(local_address=visitor)
        with httpx.Client(transport=transport, trust_env=False, timeout=60) as client:
            data, headers = {"message": f"Hello from {claimed}"}, {"x-forwarded-for": claimed}
            return client.post(caddy.url + form.path, data=data, headers=headers).status_code

    with Caddy(server.url) as caddy:
        visits = [("127.0.0.2", "192.0.2.1"), ("127.0.0.2", "192.0.2.2"), ("127.0.0.3", "192.0.2.3")]
        assert [post(*visit) for visit in visits] == [200, 429, 200]


def five_visitors(services, peer, headers, **settings):
    """The addresses that they are given, and the notices that they cause."""
    services.settings = services.settings.model_copy(update=settings)
    visitors = Visitors(services)
    found = {
        visitors.address({"client": (peer, 1)}, {"user-agent": f"Browser {n}", **headers(n)}).text
        for n in range(5)
    }
    services.gate_log.flush()
    with services.db.read() as connection:
        return found, {notice.kind: notice.detail for notice in notices.since(connection, [NO_FORM], 0)}


def from_fly(n):
    return {"fly-client-ip": f"192.0.2.{n}", "x-forwarded-for": f"192.0.2.{n}, 66.241.124.1"}


on_sqlite = pytest.mark.parametrize("services", ["sqlite"], indirect=True)


@on_sqlite
@pytest.mark.parametrize(
    ("peer", "headers", "trusted", "kinds"),
    [
        ("10.0.0.2", lambda n: {}, "", ["shared-address"]),
        ("10.0.0.2", lambda n: {"x-real-ip": f"192.0.2.{n}"}, "10.0.0.2", ["shared-address"]),
        ("172.16.1.2", from_fly, "172.16.0.0/12", ["shared-address"]),
        ("::ffff:10.0.0.2", from_fly, "", ["untrusted-proxy"]),
        ("10.0.0.2", lambda n: {"x-forwarded-for": f"192.0.2.{n}"}, "10.0.0.2", []),
        ("66.241.124.1", lambda n: {"fly-client-ip": f"192.0.2.{n}"}, "", []),
    ],
)
def test_visitors_who_share_an_address_are_noticed(services, peer, headers, trusted, kinds):
    assert list(five_visitors(services, peer, headers, trusted_proxies=trusted)[1]) == kinds


@on_sqlite
def test_the_fly_recipe_tells_visitors_apart(services):
    env = tomllib.loads((DEPLOY / "fly.toml").read_text())["env"]
    settings = {name.removeprefix("GATEPOST_").lower(): value for name, value in env.items()}
    assert five_visitors(services, "172.16.1.2", from_fly, **settings) == (
        {f"192.0.2.{n}" for n in range(5)},
        {},
    )
