"""Which requests go through which proxy. Every socket is on loopback, and no name is looked up."""

import asyncio
import os
from contextlib import closing, suppress
from unittest import mock
from urllib.parse import quote

import pytest
import trustme
import uvloop

from gatepost import Guard
from gatepost.backends.http import proxies
from gatepost.backends.http.client import HttpClient
from gatepost.backends.http.replies import HttpError, NotSent
from gatepost.backends.http.requests import parse_url
from gatepost.engine.addresses import Networks
from gatepost.server.delivery.mail.microsoft import MicrosoftTokens
from gatepost.server.delivery.outbound import GuardedNetwork
from gatepost.server.errors import Invalid
from gatepost.server.models.mail_account import from_url
from gatepost.server.settings import load_settings
from harness.mail_providers import KEY, Entra, Resend
from harness.outbound_proxy import OutboundProxy
from harness.server import Server
from tests.backends.http.test_client import over_tls
from tests.server.stored_form import StoredForm


@pytest.fixture
def proxy(monkeypatch):
    for name in list(os.environ):
        if name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    with OutboundProxy() as running:
        yield running


@pytest.fixture
def authority(tmp_path, monkeypatch):
    (authority := trustme.CA()).cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return authority


@pytest.fixture(params=["HTTP_PROXY=http://", "http_proxy=", "ALL_PROXY=socks5://"])
def proxy_in_environment(request, proxy, monkeypatch):
    variable, _, scheme = request.param.partition("=")
    monkeypatch.setenv(variable, scheme + proxy.address)
    monkeypatch.setenv("NO_PROXY", "fd00::/8,.internal,10.0.0.0/8,[::1]")
    return proxy


def captcha_findings(vendor):
    captcha = {"provider": "turnstile", "mode": "always", "secret": vendor.SECRET, "site_key": "site"}
    with mock.patch.dict(os.environ, GATEPOST_TURNSTILE_VERIFY_URL=f"{vendor.url}/turnstile"):
        guard = Guard("s" * 32, policy={"captcha": captcha})
    with closing(guard._gate_runner):
        verdict = guard.check({"message": "Are you open?", "cf-turnstile-response": vendor.token()})
    return {finding.id: finding.detail for finding in verdict.findings}


def test_a_captcha_check_obeys_the_variables(proxy_in_environment, vendor):
    assert "captcha-passed" in captcha_findings(vendor)
    assert proxy_in_environment.asked == [f"127.0.0.1:{vendor.port}"]


def test_a_proxy_that_cannot_be_used_is_an_outage_with_its_cause(proxy, vendor, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", f"ftp://me:hunter2@{proxy.address}")
    detail = captcha_findings(vendor)["captcha-down"]
    assert "ALL_PROXY must be" in detail and "hunter2" not in detail
    monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.address}")
    monkeypatch.setattr(proxies, "find_spec", lambda name: None)
    assert "httpx[socks]" in captcha_findings(vendor)["captcha-down"]
    monkeypatch.setenv("NO_PROXY", "::1/128,127.0.0.0/8")
    assert "captcha-passed" in captcha_findings(vendor)
    assert proxy.asked == []


def test_a_server_stores_a_post_whatever_the_variables_say(proxy, vendor, tmp_path):
    env = {"ALL_PROXY": f"socks5://{proxy.address}", "NO_PROXY": "fd00::/8,::1/128"}
    captcha = {"provider": "turnstile", "mode": "always", "secret": vendor.SECRET, "site_key": "site"}
    with Server(tmp_path / "data", env=env, **vendor.settings) as server:
        form = server.form(policy={"captcha": captcha})
        reply = form.post({"message": "Are you open on Sunday?", "cf-turnstile-response": vendor.token()})
        assert server.api.get(f"/submissions/{reply.json()['id']}").json()["status"] == "inbox"
    assert proxy.asked == [f"127.0.0.1:{vendor.port}"]


def test_a_mail_api_obeys_the_variables_and_a_webhook_does_not(proxy_in_environment, sqlite, node, receiver):
    StoredForm(sqlite, webhooks=[{"url": receiver.hook().url}]).post()
    with Resend() as api:
        assert node(sqlite, smtp_url=f"resend://{quote(KEY)}", mail_api_url=api.url).work() == ["sent"] * 2
    assert proxy_in_environment.asked == [f"127.0.0.1:{api.port}"]


def test_microsofts_sign_in_obeys_the_variables(proxy_in_environment):
    async def sign_in(tokens):
        try:
            return await tokens.get()
        finally:
            await tokens.close()

    account = from_url(f"microsoft://app:{quote(KEY)}@contoso", "forms@example.com")
    with Entra() as entra:
        assert [asyncio.run(sign_in(MicrosoftTokens(account, entra.url)))] == entra.received
    assert proxy_in_environment.asked == [f"127.0.0.1:{entra.port}"]


def test_https_goes_through_a_tunnel(proxy, authority, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", f"http://me:p%40ss@{proxy.address}")

    async def call():
        async with over_tls(authority, "127.0.0.1") as receiver:
            receiver.client = HttpClient()
            port = receiver.server.sockets[0].getsockname()[1]
            return await receiver.client.post(f"https://127.0.0.1:{port}/", {}, b"{}")

    assert asyncio.run(call()).body == b"fine"
    assert proxy.heads[0].startswith("CONNECT") and "Basic bWU6cEBzcw==" in proxy.heads[0]


@pytest.mark.parametrize(
    ("no_proxy", "url", "direct"),
    [
        ("*", "https://api.example", True),
        ("other.example, Mail.Example", "https://api.mail.example", True),
        (".mail.example", "https://mail.example", True),
        ("mail.example", "https://gmail.example", False),
        ("mail.example:8443", "https://mail.example:8443", True),
        ("mail.example:8443", "https://mail.example", False),
        ("fd00::/8", "https://[fd00::1]", True),
        ("[::1]", "https://[::1]", True),
        ("10.0.0.0/8", "https://10.1.2.3", True),
        ("10.0.0.0/8,::/0,/,:,.", "https://mail.example", False),
    ],
)
def test_no_proxy(proxy, monkeypatch, no_proxy, url, direct):
    monkeypatch.setenv("HTTPS_PROXY", proxy.url)
    monkeypatch.setenv("NO_PROXY", no_proxy)
    assert (proxies.from_environment(parse_url(url).origin) is None) == direct


def test_a_webhook_uses_its_own_proxy_and_the_address_check_still_holds(proxy, sqlite, node, receiver):
    form = StoredForm(sqlite, notify=[], webhooks=[{"url": (hook := receiver.hook()).url}])
    form.post()
    assert node(sqlite, webhook_proxy=proxy.url, outbound_allow="").work() == ["dead"]
    assert proxy.asked == hook.calls == []
    form.post()
    assert node(sqlite, webhook_proxy=proxy.url).work() == ["dead", "sent"]
    assert (proxy.asked, len(hook.calls)) == ([f"127.0.0.1:{receiver.port}"], 1)


def test_the_webhook_proxy_is_given_the_checked_address_and_tls_checks_the_name(proxy, authority):
    def call(receiver, *addresses):
        async def post():
            async with receiver:
                receiver.addresses, url = addresses, f"http://me:p%40ss@{proxy.address}"
                network = GuardedNetwork(Networks(["127.0.0.2"]), proxy=url, resolve=receiver.resolve)
                receiver.client = HttpClient(network)
                return await receiver.post()

        return asyncio.run(post())

    with pytest.raises(NotSent):
        call(over_tls(authority), "127.0.0.1")
    assert call(over_tls(authority), "127.0.0.1", "127.0.0.2").body == b"fine"
    (head,) = proxy.heads
    assert head.startswith("CONNECT 127.0.0.2:") and "Basic bWU6cEBzcw==" in head
    assert "hooks.example" not in head
    with pytest.raises(HttpError, match="mismatch"):
        call(over_tls(authority, "127.0.0.2"), "127.0.0.2")
    proxy.refuse = True
    with pytest.raises(HttpError, match="the proxy answered 403"):
        call(over_tls(authority), "127.0.0.2")


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run], ids=["asyncio", "uvloop"])
@pytest.mark.parametrize("webhook", [True, False])
def test_a_proxy_may_itself_be_reached_by_https(proxy, authority, monkeypatch, run, webhook):
    async def copy(reader, writer):
        with closing(writer), suppress(OSError):
            while data := await reader.read(65_536):
                writer.write(data)

    async def post(receiver):
        done = asyncio.Event()

        async def decrypt(reader, writer):
            inner_reader, inner_writer = await asyncio.open_connection(*proxy.address.split(":"))
            await asyncio.gather(copy(reader, inner_writer), copy(inner_reader, writer))
            done.set()

        front = await asyncio.start_server(decrypt, "127.0.0.1", 0, ssl=over_tls(authority, "127.0.0.1").tls)
        url = f"https://127.0.0.1:{front.sockets[0].getsockname()[1]}"
        monkeypatch.setenv("HTTPS_PROXY", url)
        try:
            async with receiver:
                network = GuardedNetwork(Networks(["127.0.0.1"]), proxy=url)
                receiver.client = HttpClient(network if webhook else None)
                port = receiver.server.sockets[0].getsockname()[1]
                return await receiver.client.post(f"https://127.0.0.1:{port}/", {}, b"{}")
        finally:
            front.close()
            await asyncio.wait_for(done.wait(), 10)

    assert run(post(over_tls(authority, "127.0.0.1"))).body == b"fine"
    with pytest.raises(HttpError, match="mismatch"):
        run(post(over_tls(authority, "other.example")))
    assert len(proxy.heads) == 2


def test_the_webhook_proxy_is_checked_at_start(monkeypatch):
    monkeypatch.setenv("GATEPOST_WEBHOOK_PROXY", "socks5://me:hunter2@127.0.0.1:1080")
    with pytest.raises(Invalid, match=r"^GATEPOST_WEBHOOK_PROXY: must start with http:// or https://$"):
        load_settings()
