"""Lists, resends and tests deliveries, and updates the queued ones when a form's destinations change."""

from typing import Any

import sqlalchemy as sa

from ...errors import Conflict, NotFound
from ...models.encryption import is_encrypted
from ...models.form import Form, FormSpec
from ...models.records import Delivery, Target, iso, to_json
from ...models.states import DeliveryKind, DeliveryState, Status
from ...models.webhook import Webhook
from ...services import Services
from ...store.outbox import outbox, pauses, rerouting
from .. import access
from ..inbox import submissions
from . import webhook_urls

TEST_SUBJECT = "A test from Gatepost"
TEST_TEXT = "This is a test. Real messages will arrive the same way."


def submission_deliveries(services: Services, submission_id: str) -> list[Delivery]:
    with services.db.read() as connection:
        return outbox.submission_deliveries(connection, submission_id)


def get(services: Services, id: str) -> Delivery:
    with services.db.read() as connection:
        if delivery := outbox.get(connection, submissions.checked_id(id, "delivery")):
            return delivery
    raise NotFound("There is no such delivery.")


def describe(services: Services, delivery: Delivery) -> dict[str, Any]:
    form = services.forms.by_id(delivery.form_id or 0)
    pending = delivery.state == DeliveryState.PENDING
    destination, error, due_at = delivery.destination, delivery.error, delivery.due_at
    if form and delivery.kind == DeliveryKind.WEBHOOK and (hook := form.webhook(destination)):
        destination = webhook_urls.shown(form, hook)
        error = error and webhook_urls.redact_error(form, hook, error)
    if pending and delivery.kind != DeliveryKind.WEBHOOK and (pause := services.mail.pause()):
        # While mail is paused, most of it is never tried, so show the pause's error.
        error = pause.error if access.current().admin else "All mail is paused."
        due_at = max(due_at, pause.retry_at)
    return {
        "id": delivery.id,
        "kind": delivery.kind,
        "destination": destination,
        "state": delivery.state,
        "attempts": delivery.attempts,
        "error": error,
        "next_attempt_at": iso(due_at) if pending else None,
        "finished_at": iso(delivery.finished_at) if delivery.finished_at and not pending else None,
    }


def resend(services: Services, id: str) -> Delivery:
    delivery = get(services, id)
    if not (delivery.submission_id or delivery.payload):
        raise Conflict("That mail's text is no longer kept.")
    if delivery.submission_id and submissions.get(services, delivery.submission_id).status != Status.INBOX:
        raise Conflict("Spam is not delivered. Mark it as legit instead.")
    with services.db.write() as connection:
        outbox.resend(connection, id, services.now())
    if delivery.kind != DeliveryKind.WEBHOOK:
        retry_mail_now(services)
    services.wake()
    return get(services, id)


def resend_dead(services: Services, form: Form) -> int:
    with services.db.write() as connection:
        ids = outbox.dead(connection, form.id)
        for id in ids:
            outbox.resend(connection, id, services.now())
    services.wake()
    return len(ids)


def webhook_pause_name(services: Services, hook: Webhook) -> str:
    """The key of a webhook's pause. It hashes the URL, since forms that share a receiver share its limit."""
    return "webhook:" + services.keys.hash(hook.secret if is_encrypted(hook.secret) else hook.url)


def retry_mail_now(services: Services) -> None:
    """If mail is paused, try the account at once: its owner may have mended it at the provider."""
    if services.mail.pause() and (account := services.mail.account()):
        with services.db.write() as connection:
            pauses.retry_at(connection, services.mail.pause_name(account), services.now())


def send_test(services: Services, form: Form | None, target: Target) -> Delivery:
    """Queue a test to a recipient or a webhook. Its result shows on the delivery that is returned."""
    payload = to_json({"subject": TEST_SUBJECT, "text": TEST_TEXT})
    rows = outbox.rows_for(form.id if form else None, None, [target], services.now(), payload)
    with services.db.write() as connection:
        outbox.add(connection, rows)
    if target.kind == DeliveryKind.MAIL:
        retry_mail_now(services)
    services.wake()
    return get(services, rows[0]["id"])


def update_queued(connection: sa.Connection, form_id: int, old: FormSpec, new: FormSpec, now: int) -> None:
    """Bring queued deliveries into line with a form's new settings.

    Those for a removed recipient or webhook are cancelled. If exactly one was removed and one added, that is
    taken as a correction, and they go to the new one.
    """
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
