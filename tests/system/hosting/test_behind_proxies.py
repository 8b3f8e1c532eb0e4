"""Gatepost behind real nginx and Caddy, and with the headers that platforms send."""

import html
import json
import re
import sys
import tomllib
from urllib.parse import urljoin

import httpx
import pytest

from gatepost.server.runtime.gate_log import NO_FORM
from gatepost.server.store.forms import notices
from gatepost.server.web.visitors import Visitors
from harness.owner import PASSWORD, setup_link
from harness.proxies import DEPLOY, Caddy, Nginx
from harness.server import ADMIN_TOKEN, Server
from harness.waiting import free_port

needs_nginx = pytest.mark.skipif(not Nginx.executable(), reason="nginx is not installed")
_LINK = re.compile(r'(?:href|src|action|formaction|data-place)="([^"#]+)')


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    """Started as a platform would, with its port in PORT."""
    public, own = free_port(), free_port()
    url = f"http://127.0.0.1:{public}/forms"
    command = (
        "sh",
        "-c",
        'if [ "$1" = serve ]; then set serve; fi; exec "$0" -m gatepost "$@"',
        sys.executable,
    )
    data = tmp_path_factory.mktemp("hosted") / "data"
    with Server(data, command=command, env={"PORT": str(own)}, public_url=url) as server:
        assert server.port == own
        server.public_port, server.public_url = public, url
        yield server
    assert "Traceback" not in server.output, server.output


@pytest.fixture(params=[False, True], ids=["path kept", "path stripped"])
def site(request, hosted):
    with Nginx(hosted.url, port=hosted.public_port, strip=request.param):
        yield hosted.public_url


def sign_in(page, server):
    page.goto(setup_link(server))
    if not page.locator("[name=password]").count():
        page.goto(f"{server.public_url}/console/login")
    page.fill("[name=email]", "owner@example.com")
    page.fill("[name=password]", PASSWORD)
    with page.expect_navigation():
        page.press("[name=password]", "Enter")


@needs_nginx
def test_a_visitor_and_an_owner_stay_under_the_path(hosted, site, browser):
    form = hosted.form(policy={"thresholds": {"suspicious": 1, "challenge": 1}, "expect_script": True})
    with browser.new_context() as context:
        page, strays = context.new_page(), []
        page.on("response", lambda reply: reply.status == 418 and strays.append(reply.url))
        page.set_content(
            f'<form method="post" action="{site}{form.path}" enctype="multipart/form-data">'
            '<input name="message" value="Are you open on Sunday?"><input type="file" name="plan"><button>'
        )
        page.set_input_files("[name=plan]", {"name": "plan.txt", "mimeType": "text/plain", "buffer": b"plan"})
        page.click("button")
        page.wait_for_url(f"{site}/**/thanks*")
        assert [event["outcome"] for event in form.events()].count("challenged") == 1

        sign_in(page, hosted)
        assert page.url.startswith(f"{site}/console")
        waiting, seen = [f"{site}/", f"{site}/console/forms/{form.slug}", f"{site}/api/v1/forms/"], set()
        while waiting:
            reply = context.request.get(url := waiting.pop())
            assert reply.status not in (418, 500), url
            if "text/html" in reply.headers.get("content-type", ""):
                for link in {urljoin(reply.url, html.unescape(one)) for one in _LINK.findall(reply.text())}:
                    if link.startswith("http://127.0.0.1"):
                        assert link.startswith(f"{site}/"), f"{link} on {url}"
                        if (path := link.partition("?")[0]) not in seen:
                            seen.add(path)
                            waiting.append(link)
        assert {f"{site}/console/doctor", f"{site}/console/submissions/{form.only('inbox')['id']}"} <= seen
        assert any("/console/files/" in path for path in seen)
        assert [url for url in strays if not url.endswith("favicon.ico")] == []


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
