"""The server's parts in this process: stored forms, mail servers, and workers stepped by hand."""

import asyncio
import dataclasses

import pytest
import trustme

from gatepost.server.settings import Settings
from gatepost.server.store import schema
from gatepost.server.worker.loop import Worker
from harness.databases import new_services
from harness.mail_providers import certificate
from harness.smtp import Smtp
from tests.server.stored_form import StoredForm, everything


class Node:
    def __init__(self, services, **settings):
        settings = {"outbound_allow": "127.0.0.1", "mail_from": "forms@example.com", **settings}
        self.services = dataclasses.replace(
            services, settings=Settings(data_dir=services.settings.data_dir, **settings)
        )
        self.worker = Worker(self.services)
        self.runner = asyncio.Runner()

    def work(self):
        """Until nothing is due."""

        async def steps():
            while await self.worker.step():
                await self.worker.drain()

        self.runner.run(steps())
        return self.states()

    def work_for(self, seconds):
        for _ in range(seconds):
            self.work()
            self.services.clock.advance(1)
        return self.work()

    def deliveries(self):
        return everything(self.services, schema.deliveries)

    def states(self):
        return sorted(delivery.state for delivery in self.deliveries())

    def close(self):
        self.runner.run(self.worker.close())
        self.runner.close()


@pytest.fixture
def sqlite(tmp_path, clock):
    """As `services`, for tests that do not depend on the database."""
    opened = new_services(tmp_path / "data", clock)
    yield opened
    opened.close()


@pytest.fixture
def node():
    """`node(services, **settings)` gives another worker on the same database."""
    started = []
    yield lambda services, **settings: started.append(Node(services, **settings)) or started[-1]
    for one in started:
        one.close()


@pytest.fixture
def own_smtp():
    with Smtp() as running:
        yield running


@pytest.fixture
def tls(tmp_path, monkeypatch):
    """A server's context, with a certificate that the client trusts."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return certificate(authority)


@pytest.fixture
def stored_form(services):
    return StoredForm(services)
