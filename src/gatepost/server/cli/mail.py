"""`gatepost test-mail`."""

import asyncio

import typer

from ..delivery.retries import DeliveryError
from ..manage.deliveries import TEST_SUBJECT, TEST_TEXT
from ..models.records import Delivery, Target, to_json
from ..models.states import DeliveryKind
from ..store import outbox
from ..worker.attempt import DeliverySender
from .common import fail, opened


def test_mail(recipient: str) -> None:
    """Send a test mail now, and say what the mail server answered."""
    if "@" not in recipient.strip("@") or not recipient.isprintable():
        fail(f"{recipient!r} is not an e-mail address.")
    with opened(create=True) as services:
        payload = to_json({"subject": TEST_SUBJECT, "text": TEST_TEXT})
        (row,) = outbox.rows_for(None, None, [Target(DeliveryKind.MAIL, recipient)], services.now(), payload)
        try:
            asyncio.run(
                DeliverySender(services).deliver(Delivery(**row, finished_at=None, error=None, lease=None))
            )
        except DeliveryError as error:
            fail(str(error))
    typer.echo(f"The mail server accepted a test mail for {recipient}.")
