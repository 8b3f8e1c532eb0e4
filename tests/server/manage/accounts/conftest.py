import pytest

from gatepost.server.manage.accounts import workspaces
from harness.databases import new_services
from harness.in_process import InProcess


@pytest.fixture
def open_site(tmp_path, clock):
    """Opens the application on SQLite, with the workspaces `acme` and `bolt`."""
    opened = []

    def open_(**settings):
        opened.append(
            services := new_services(tmp_path / "data", clock, trusted_proxies="127.0.0.1", **settings)
        )
        for slug in ("acme", "bolt"):
            workspaces.create(services, slug, slug.title())
        return InProcess(services)

    yield open_
    for services in opened:
        services.close()


@pytest.fixture
def site(open_site, smtp):
    """Mail is set up, and stays in the outbox."""
    return open_site(smtp_url=smtp.url)
