"""The doctor's checks. Every address and the resolver are stand-ins on loopback."""

import os
import threading
from collections import namedtuple

import pytest
from pydantic import SecretStr

from gatepost.backends.redis import RedisCounters
from gatepost.engine.tokens import Keys
from gatepost.server.manage import doctor
from gatepost.server.manage.delivery import mail_check, mail_settings
from gatepost.server.manage.doctor import address, machine, mail, stores
from gatepost.server.runtime.proxies import Arrival
from harness.engines import Redis
from harness.http import Loopback
from harness.stand_ins import Dns
from harness.waiting import free_port

on_sqlite = pytest.mark.parametrize("services", ["sqlite"], indirect=True)


@pytest.fixture
def resolver():
    with Dns() as running:
        yield running


def configure(services, **settings):
    services.settings = services.settings.model_copy(update=settings)


def said(result):
    return f"{result.health}: {result.detail} {result.remedy}"


def test_a_healthy_installation(services, smtp, resolver):
    resolver.records = {"shop.example": ["v=spf1 mx ~all"], "_dmarc.shop.example": ["v=DMARC1; p=none"]}
    configure(services, smtp_url=SecretStr(smtp.url), mail_from="a@shop.example", dns_server=resolver.address)
    results = doctor.examine(services, mail_check.check, Arrival("192.0.2.1", {}))
    unwell = {name for name, result in results.items() if result.health != "ok"}
    assert unwell - {"Disk space", "Versions"} == {"Public address"}, results
    assert not [path for path in (services.settings.data_dir / "uploads").rglob("*") if path.is_file()]


@on_sqlite
@pytest.mark.parametrize(
    ("check", "records", "words"),
    [
        (mail.spf, {"mail.shop.example": ["other=1"]}, "v=spf1 include:_spf.google.com ~all"),
        (mail.spf, {"mail.shop.example": ["v=spf1 mx ~all", "v=spf1 a ~all"]}, "failed: "),
        (mail.spf, {"mail.shop.example": ["v=spf1 -all"]}, "sends no mail"),
        (mail.spf, {"mail.shop.example": ["v=spf1 +all"]}, "anyone"),
        (mail.spf, {"mail.shop.example": ["v=spf1 mx -all"]}, "Add include:_spf.google.com"),
        (mail.spf, {"mail.shop.example": ['v=spf1 include:_spf." "google.com ~all']}, "ok: "),
        (mail.dmarc, {}, "_dmarc.mail.shop.example: v=DMARC1; p=none"),
        (mail.dmarc, {"_dmarc.shop.example": ["v=DMARC1;p=reject"]}, "ok: shop.example"),
        (mail.dmarc, {"_dmarc.shop.example": ["v=DMARC1; sp=none"]}, "no policy"),
    ],
)
def test_the_senders_records(services, resolver, check, records, words):
    resolver.records = records
    gmail = SecretStr("smtp://smtp.gmail.com")  # These checks ask only the resolver.
    configure(services, smtp_url=gmail, mail_from="a@mail.shop.example", dns_server=resolver.address)
    assert words in said(check(services))


@on_sqlite
def test_with_no_network_each_line_says_so(services, resolver, monkeypatch):
    monkeypatch.setattr(mail, "WAIT_SECONDS", 0.3)
    resolver.silent, closed = True, f"127.0.0.1:{free_port()}"
    configure(services, public_url=f"http://{closed}", smtp_url=SecretStr(f"smtp://{closed}"))
    configure(services, mail_from="a@shop.example", dns_server=resolver.address)
    results = doctor.examine(services, mail_check.check)
    assert "cannot be reached" in results["Public address"].detail
    assert (results["Mail"].health, results["Proxy headers"].health) == ("failed", "skipped")
    assert "no answer" in results["SPF"].detail
    assert "no answer" in results["DMARC"].detail


def test_a_check_that_hangs_or_breaks_hides_no_other(monkeypatch):
    monkeypatch.setattr(doctor, "_DEADLINE_SECONDS", 0.5)
    released = threading.Event()
    results = doctor._run({"hangs": released.wait, "breaks": lambda: 1 / 0})
    released.set()
    assert "no answer" in results["hangs"].detail
    assert "division by zero" in results["breaks"].detail


@on_sqlite
@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ((200, {}, b"<h1>Welcome</h1>"), "not as this installation"),
        ((502, {}, b"[]"), "answered 502"),
        ((301, {"location": "/elsewhere/healthz/echo"}, b""), "redirects to /elsewhere,"),
    ],
)
def test_a_public_address_that_leads_elsewhere(services, reply, words):
    with Loopback() as other:
        other.answer = lambda *request: reply
        configure(services, public_url=other.url)
        assert words in said(address.public_address(services, address.RoundTrip(services)))


@on_sqlite
@pytest.mark.parametrize(
    ("trusted", "headers", "words"),
    [
        ("", {"x-forwarded-for": "192.0.2.1"}, "Add 10.0.0.2 to GATEPOST_TRUSTED_PROXIES"),
        ("10.0.0.2", {}, "Have the proxy set X-Forwarded-For"),
        ("10.0.0.2", {"x-real-ip": "192.0.2.1"}, "GATEPOST_CLIENT_IP_HEADER=X-Real-IP"),
        ("10.0.0.2", {"x-forwarded-for": "192.0.2.9", "fly-client-ip": "192.0.2.1"}, "=Fly-Client-IP"),
        ("10.0.0.2", {"x-forwarded-for": "192.0.2.1", "host": "upstream"}, "pass Host on"),
        ("10.0.0.2", {"x-forwarded-for": "192.0.2.1"}, "ok: "),
    ],
)
def test_proxy_headers(services, trusted, headers, words):
    configure(services, trusted_proxies=trusted, public_url="https://forms.example")
    arrival = Arrival("10.0.0.2", {"host": "forms.example"} | headers)
    assert words in said(address.proxy_headers(services, arrival))


@on_sqlite
def test_redis_and_its_eviction_policy(services):
    with Redis() as redis:
        services.counters = counters = RedisCounters(redis.url, timeout=10)
        assert "no limit" in said(stores.counters(services))
        counters._client.config_set("maxmemory", "64mb")
        for policy, health in (
            ("volatile-ttl", "warning"),
            ("noeviction", "warning"),
            ("volatile-lru", "ok"),
        ):
            counters._client.config_set("maxmemory-policy", policy)
            assert stores.counters(services).health == health
    assert said(stores.counters(services)).startswith("failed: Redis failed")


@on_sqlite
def test_a_full_disk_an_old_package_and_a_changed_key(services, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: namedtuple("Usage", "free")(5 << 20))
    assert said(machine.disk_space(services.settings)).startswith("failed: 5 MB")
    monkeypatch.setattr("importlib.metadata.requires", lambda name: ["typer>=999", "not-installed>=1"])
    assert "is not >=999" in said(machine.versions())
    account = {"provider": "smtp", "host": "127.0.0.1", "port": "587", "security": "starttls"}
    mail_settings.save(
        services, account | {"username": "me", "secret": "hunter2", "sender": "a@shop.example"}
    )
    services.keys = Keys("another")
    assert "the mail password" in said(stores.secrets(services))


@on_sqlite
@pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
def test_root_leaves_no_folder_that_the_server_cannot_write_to(services):
    os.chown(services.settings.data_dir, 65534, 65534)
    assert stores.file_store(services).health == "skipped"
    assert not (services.settings.data_dir / "uploads").exists()
