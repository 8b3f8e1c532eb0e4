"""Fixtures for all tests.

`services` is the application in this process, on a new database. `server` is one real server that many tests
share: each makes its own form and uses its own IP addresses, so none sees another's posts.
"""

import gc
import sys

import pytest
from hypothesis import HealthCheck, settings

from harness.databases import new_services
from harness.engines import S3, Postgres, Redis
from harness.forking import Launcher
from harness.http import Receiver, Vendor
from harness.owner import PASSWORD, Owner
from harness.patience import lengthen_limits
from harness.server import Server
from harness.smtp import Smtp
from harness.waiting import Clock

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
lengthen_limits()


def pytest_collection_finish():
    """What is imported by now lives to the end, and each full collection would spend 0.2 s on walking it."""
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="module", autouse=True)
def _collect_garbage():
    """An unclosed socket fails the test that is running when it is collected. Keep that in its own file."""
    yield
    gc.collect()


@pytest.fixture(scope="session", autouse=True)
def _fork_servers():
    if sys.platform == "linux":  # On macOS a fork without `exec` is unsafe.
        Server.launcher = Launcher()
    yield
    if Server.launcher:
        Server.launcher.close()


@pytest.fixture(scope="session")
def smtp():
    with Smtp() as running:
        yield running


@pytest.fixture(scope="session")
def receiver():
    with Receiver() as running:
        yield running


@pytest.fixture(scope="session")
def vendor():
    with Vendor() as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with Postgres(fsync=False) as running:
        yield running


@pytest.fixture(scope="session")
def redis():
    with Redis() as running:
        yield running


@pytest.fixture(scope="session")
def s3():
    with S3() as running:
        yield running


@pytest.fixture(scope="session")
def server(tmp_path_factory, smtp, vendor):
    options = {"smtp_url": smtp.url, "mail_from": "forms@gatepost.example", "outbound_allow": "127.0.0.1"}
    with Server(tmp_path_factory.mktemp("server") / "data", **options, **vendor.settings) as running:
        yield running
    assert "Traceback" not in running.output, running.output


@pytest.fixture
def form(server):
    return server.form()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture(params=["sqlite", "postgres"])
def services(request, tmp_path, clock):
    """The server's parts in this process, on each database, with a clock that the test moves."""
    url = request.getfixturevalue("postgres").migrated_database() if request.param == "postgres" else None
    opened = new_services(tmp_path / "data", clock, database_url=url)
    yield opened
    opened.close()


@pytest.fixture(scope="session")
def owner(server):
    server.cli("users", "add", "console@example.com", input=PASSWORD + "\n")
    with Owner(server) as signed_in:
        assert signed_in.sign_in("console@example.com").url.path == "/console"
        yield signed_in


@pytest.fixture
def stranger(server):
    with Owner(server) as nobody:
        yield nobody


@pytest.fixture
def colleague(server, owner):
    """A user of this test's own, signed in."""
    email, link = owner.invite()
    with Owner(server) as signed_in:
        signed_in.sign_in(email, path=link)
        yield signed_in
