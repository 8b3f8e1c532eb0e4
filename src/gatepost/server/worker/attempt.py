"""Makes one attempt at one delivery: loads its submission, builds the mail or payload, and sends it."""

import asyncio
import json
import os
from contextlib import closing
from email.message import EmailMessage
from functools import cached_property, partial
from typing import TYPE_CHECKING

from ...engine.hosts import host_of
from ...engine.mailboxes import canonical
from ..delivery import compose, payloads
from ..delivery.mail import Mailer
from ..delivery.retries import DeliveryError, Gone
from ..delivery.spooled_message import SpooledMessage
from ..manage.forms import disable_webhook
from ..models.form import Form
from ..models.records import Delivery, StoredSubmission
from ..models.states import DeliveryKind, Label, Status
from ..services import Services
from ..settings import networks, reveal
from ..store import submissions
from ..store.counters import DatabaseCounters

if TYPE_CHECKING:
    from ..delivery.outbound import Outbound

_DAY = 86_400


class DeliveryCancelled(Exception):
    """The delivery is no longer wanted. The message says why."""


class DeliverySender:
    """Connects the store to the transports in `delivery/`, which know nothing of the database."""

    def __init__(self, services: Services) -> None:
        self._services = services
        settings = services.settings
        sender = settings.mail_from or f"gatepost@{host_of(settings.public_url or '') or 'localhost'}"
        self.mailer = Mailer(reveal(settings.smtp_url), sender) if settings.smtp_url else None

    @cached_property
    def _outbound(self) -> "Outbound":
        from ..delivery.outbound import Outbound  # With its TLS roots, 10 MB that many servers never need.

        return Outbound(networks(self._services.settings.outbound_allow))

    async def close(self) -> None:
        if "_outbound" in self.__dict__:
            await self._outbound.close()

    async def deliver(self, delivery: Delivery) -> None:
        """Send it. Raises DeliveryError if that fails, or DeliveryCancelled if it is no longer wanted."""
        form, submission = await asyncio.to_thread(self._load, delivery)
        if delivery.kind == DeliveryKind.WEBHOOK:
            assert form is not None
            await self._webhook(delivery, form, submission)
        else:
            await self._mail(delivery, form, submission)

    def _load(self, delivery: Delivery) -> tuple[Form | None, StoredSubmission | None]:
        if delivery.form_id is None:
            return None, None
        forms = self._services.forms
        form = forms.by_id(delivery.form_id)
        # Another node may have changed the form more lately than we have looked.
        if form is None or (delivery.kind != DeliveryKind.MAIL and not form.webhook(delivery.destination)):
            forms.refresh()
            form = forms.by_id(delivery.form_id)
        if form is None:
            raise DeliveryCancelled("The form was deleted.")
        if delivery.submission_id is None:
            return form, None
        with self._services.db.read() as connection:
            submission = submissions.get(connection, delivery.submission_id)
        if submission is None or submission.status != Status.INBOX:
            raise DeliveryCancelled("The submission is no longer in the inbox.")
        return form, submission

    async def _webhook(self, delivery: Delivery, form: Form, submission: StoredSubmission | None) -> None:
        from ..delivery import webhooks

        services = self._services
        hook = form.webhook(delivery.destination)
        if hook is None:
            raise DeliveryCancelled("The webhook was removed.")
        if submission is None:
            text = json.loads(delivery.payload or "{}")["text"]
            payload = payloads.for_test(hook.format, form.spec, text, delivery.created_at)
        elif hook.disabled:
            raise DeliveryError("The webhook is disabled.", permanent=True)
        else:
            payload = payloads.for_submission(hook.format, form.spec, submission, services.base_url)
        try:
            await webhooks.send(self._outbound, hook, delivery.id, payload, services.clock())
        except Gone:
            await asyncio.to_thread(disable_webhook, services, form, hook.id)
            raise

    async def _mail(self, delivery: Delivery, form: Form | None, submission: StoredSubmission | None) -> None:
        if self.mailer is None:
            raise DeliveryError("Mail is not set up. Set GATEPOST_SMTP_URL and GATEPOST_MAIL_FROM.")
        write = partial(self._compose, self.mailer.sender, delivery, form, submission)
        with closing(await asyncio.to_thread(write, attach=True)) as spooled:
            try:
                return await self.mailer.send(spooled)
            except DeliveryError as error:
                if not (error.permanent and spooled.has_files):
                    raise
        # Servers refuse files for their size or kind. The message itself must still arrive.
        with closing(await asyncio.to_thread(write, attach=False)) as spooled:
            return await self.mailer.send(spooled)

    def _compose(
        self,
        sender: str,
        delivery: Delivery,
        form: Form | None,
        submission: StoredSubmission | None,
        *,
        attach: bool,
    ) -> SpooledMessage:
        services = self._services
        if form is None or submission is None:
            return SpooledMessage(compose.plain(sender, delivery, **json.loads(delivery.payload or "{}")))
        if delivery.kind == DeliveryKind.AUTO_REPLY:
            return SpooledMessage(self._auto_reply(sender, delivery, form, submission))
        stand_ins = {}
        room = services.settings.max_attachment_bytes
        for file in submission.files if attach else ():
            if file.stored and file.size <= room:
                stand_ins[file.id] = os.urandom(18)
                room -= file.size
        message = compose.notification(sender, delivery, form.spec, submission, stand_ins, services.base_url)
        try:
            bodies = {stand_in: services.file_storage.read(id) for id, stand_in in stand_ins.items()}
            return SpooledMessage(message, bodies, str(services.settings.data_dir))
        except OSError:
            if not stand_ins:
                raise
        # The text must not wait for the file store, so the files are linked instead.
        return self._compose(sender, delivery, form, submission, attach=False)

    def _auto_reply(
        self, sender: str, delivery: Delivery, form: Form, submission: StoredSubmission
    ) -> EmailMessage:
        services, reply = self._services, form.spec.auto_reply
        if reply is None:
            raise DeliveryCancelled("The auto-reply was turned off.")
        if submission.meta.get("imported"):
            raise DeliveryCancelled("The submission was imported.")
        if submission.label != Label.LEGIT and any(one["id"] == "monitor" for one in submission.findings):
            raise DeliveryCancelled("Only monitor mode let this message through.")
        if not delivery.destination.isascii():
            raise DeliveryCancelled("The address has letters outside ASCII, which few mail servers take.")
        # Always counted in the database: a restart must not lift a cap that protects third parties.
        counters = DatabaseCounters(services.db, services.clock)
        key = f"{form.setup.scope}:replies"
        counted = f"{key}:counted:{delivery.id}"
        if counters.read([counted]) == [0]:
            recipient = services.keys.hash(canonical(delivery.destination))
            if counters.add(f"{key}:{recipient}", _DAY)[0] > reply.per_recipient:
                raise DeliveryCancelled("This mailbox has had its auto-replies for the day.")
            if counters.add(key, _DAY)[0] > reply.per_form:
                raise DeliveryCancelled("The form has sent its auto-replies for the day.")
            counters.add(counted, _DAY)
        return compose.plain(sender, delivery, reply.subject, reply.text)
