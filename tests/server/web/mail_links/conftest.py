"""The application and a worker in this process, sending to the real SMTP server."""

import asyncio
import re
from functools import cached_property

import pytest

from gatepost.server.app import create_app
from gatepost.server.worker import digest
from gatepost.server.worker.loop import Worker
from harness.databases import new_services
from harness.in_process import InProcess

DAY = 86_400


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


def text(mail, kind="plain"):
    return mail.get_body((kind,)).get_content()


def links(mail, purpose):
    """Those of the plain part, which must be those of the HTML part too."""
    found = [
        re.findall(rf'http[^\s"]+/links/{purpose}-[^\s"]+', text(mail, kind)) for kind in ("plain", "html")
    ]
    assert found[0] == found[1]
    return found[0]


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
