"""One real server for most tests. Each test makes its own form and addresses, so none sees another's."""

import pytest
from hypothesis import settings
from playwright.sync_api import sync_playwright

from harness import chromium
from harness.engines import S3, Postgres, Redis
from harness.http import Receiver, Vendor
from harness.owner import PASSWORD, Owner
from harness.server import Server
from harness.smtp import Smtp
from harness.waiting import Clock

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")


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
    from gatepost.server.settings import Settings
    from gatepost.server.startup import open_services

    url = request.getfixturevalue("postgres").database() if request.param == "postgres" else None
    opened = open_services(Settings(data_dir=tmp_path / "data", database_url=url), clock=clock)
    yield opened
    opened.close()


# For a module only: while Playwright runs it holds the thread's event loop, and `asyncio.run` would fail.
@pytest.fixture(scope="module")
def playwright():
    with sync_playwright() as running:
        yield running


@pytest.fixture(scope="module")
def browser(playwright):
    launched = chromium.launch(playwright)
    yield launched
    launched.close()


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
