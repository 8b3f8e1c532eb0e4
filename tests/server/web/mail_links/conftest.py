"""The application and a worker in this process, sending to the real SMTP server."""

import asyncio
from functools import cached_property

import pytest

from gatepost.server.app import create_app
from gatepost.server.worker import digest
from gatepost.server.worker.loop import Worker
from harness.databases import new_services
from harness.in_process import InProcess
from tests.server.web.mail_links.reading import DAY


class Site(InProcess):
    def __init__(self, services, smtp):
        self.services, self.smtp = services, smtp

    @cached_property
    def app(self):
        return create_app(self.services)

    def mails(self, address):
        """Send what is due, and give all that `address` has had."""

        async def work():
            worker = Worker(self.services)
            while await worker.step():
                await worker.drain()
            await worker.close()

        asyncio.run(work())
        return self.smtp.to(address)

    def next_morning(self):
        self.services.clock.advance(DAY)
        digest.send_if_due(self.services)


@pytest.fixture
def site(tmp_path, clock, smtp):
    services = new_services(
        tmp_path / "data",
        clock,
        smtp_url=smtp.url,
        mail_from="forms@gatepost.example",
        public_url="http://gatepost.test/forms",
        max_attachment_bytes=20_000,
    )
    yield Site(services, smtp)
    services.close()
