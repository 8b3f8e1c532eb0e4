"""`gatepost test-mail`."""

import asyncio

import typer

from ..delivery.retries import DeliveryError, PausingError
from ..manage.delivery.deliveries import TEST_SUBJECT, TEST_TEXT, retry_mail_now
from ..models.mail_account import is_recipient
from ..models.records import Delivery, Target, to_json
from ..models.states import DeliveryKind
from ..services import Services
from ..store.outbox import outbox
from ..worker.attempt import DeliverySender
from .common import fail, opened


def test_mail(recipient: str) -> None:
    """Send a test mail now, and say what the mail server answered."""
    if not is_recipient(recipient):
        fail(f"{recipient!r} is not an e-mail address.")
    with opened(create=True) as services:
        payload = to_json({"subject": TEST_SUBJECT, "text": TEST_TEXT})
        (row,) = outbox.rows_for(None, None, [Target(DeliveryKind.MAIL, recipient)], services.now(), payload)
        try:
            asyncio.run(_send(services, Delivery(**row, finished_at=None, error=None, lease=None)))
        except DeliveryError as error:
            fail(f"{error}\n{error.remedy}" if isinstance(error, PausingError) else str(error))
        retry_mail_now(services)
    typer.echo(f"The mail server accepted a test mail for {recipient}.")


async def _send(services: Services, delivery: Delivery) -> None:
    sender = DeliverySender(services)
    try:
        await sender.deliver(delivery)
    finally:
        await sender.close()
