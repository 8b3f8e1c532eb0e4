"""Keeps a form's unsent deliveries in step with a change to its recipients and webhooks."""

import sqlalchemy as sa

from ..models.form import FormSpec
from ..models.records import Target
from ..models.states import DeliveryKind
from ..store import outbox, rerouting


def follow_change(connection: sa.Connection, form_id: int, old: FormSpec, new: FormSpec, now: int) -> None:
    """Cancel what waits for a removed destination. Swapping exactly one is taken as a corrected address."""
    has_rules = old.notify_rules or new.notify_rules
    if has_rules and (old.notify, old.notify_rules) != (new.notify, new.notify_rules):
        rerouting.reroute(connection, form_id, new.recipients_for, now)
    for kind, before, after in (
        (DeliveryKind.MAIL, set(old.recipients), set(new.recipients)),
        (DeliveryKind.WEBHOOK, {hook.id for hook in old.webhooks}, {hook.id for hook in new.webhooks}),
    ):
        gone = [Target(kind, one) for one in before if not new.has_destination(Target(kind, one))]
        if len(gone) == len(added := after - before) == 1:
            outbox.readdress(connection, form_id, gone[0], Target(kind, *added), now)
        for target in gone:
            outbox.cancel_destination(connection, form_id, target, now)
