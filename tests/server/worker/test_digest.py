import asyncio
import json
import re

import pytest

from gatepost.server.manage.accounts import users
from gatepost.server.manage.inbox import erasure
from gatepost.server.models.records import Delivery
from gatepost.server.settings import Settings
from gatepost.server.store import schema
from gatepost.server.worker import digest
from gatepost.server.worker.attempt import DeliverySender
from harness.owner import PASSWORD
from harness.smtp import new_mailbox
from harness.stored import make_form, post

DAY = 86400
PITCH = "casino https://spam.example/x www.x.io spam.example ｓpam．example me@spam.example <a href=//x>"


@pytest.fixture
def reader(services, smtp):
    services.settings = Settings(data_dir=services.settings.data_dir, smtp_url=smtp.url)
    return users.create(services, new_mailbox(), PASSWORD)


def queued(services):
    digest.send_if_due(services)
    with services.db.read() as connection:
        rows = connection.execute(schema.deliveries.select().order_by("created_at")).mappings()
        return [Delivery(**row) for row in rows]


def test_doubtful_spam_is_mailed_once_with_no_link_but_ours(services, clock, smtp, reader):
    form = make_form(services)
    users.set_digest(services, users.create(services, new_mailbox(), PASSWORD), False)
    doubtful = post(services, form, {"name": "spam.example", "message": PITCH})
    sure = post(services, form, {"message": "hello", "_gotcha": "bot"})
    assert queued(services) == []
    clock.advance(DAY)
    queued(services)
    (delivery,) = queued(services)

    async def deliver():
        courier = DeliverySender(services)
        await courier.deliver(delivery)
        await courier.close()

    asyncio.run(deliver())
    mail = smtp.wait(reader.email)
    assert mail["subject"] == "1 held message may be real"
    for body in (mail.get_body([kind]).get_content() for kind in ("plain", "html")):
        assert f"{services.base_url}/console/submissions/{doubtful}" in body
        assert sure not in body
        assert "casino" in body
        assert "spam.example" not in body
        assert all(link.startswith(services.base_url) for link in re.findall(r"\w+://\S+", body))
    assert "<a href=//" not in mail.get_body(["html"]).get_content()
    clock.advance(DAY)
    assert len(queued(services)) == 1


def test_days_when_the_server_was_down_are_covered_and_erasure_reaches_a_waiting_digest(
    services, clock, reader
):
    form = make_form(services)
    queued(services)
    for number in range(12):
        post(services, form, {"email": "ada@example.org", "message": f"casino {number}"})
    clock.advance(3 * DAY)
    (delivery,) = queued(services)
    mail = json.loads(delivery.payload)
    assert mail["subject"].startswith("12 held messages")
    assert "2 more: " in mail["text"]
    erasure.erase(services, "ada@example.org")
    assert queued(services) == []
