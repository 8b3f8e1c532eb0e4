"""Queues mail about an account. Its links come from the settings, never from a request's Host header."""

import sqlalchemy as sa

from ..models.records import Target, to_json
from ..models.states import DeliveryKind
from ..services import Services
from ..store import outbox


def queue(services: Services, connection: sa.Connection, to: str, subject: str, *paragraphs: str) -> None:
    """Call `services.wake` once the transaction has ended."""
    payload = to_json({"subject": subject, "text": "\n\n".join(paragraphs) + "\n"})
    target = Target(DeliveryKind.MAIL, to)
    outbox.add(connection, outbox.rows_for(None, None, [target], services.now(), payload))
