"""Makes one attempt at one delivery: checks that it is still wanted, and sends it as mail or to a webhook."""

import asyncio
import json
from typing import TYPE_CHECKING, Any

from ...backends.http.certificates import tls_context
from ..delivery.channels.channel import Message
from ..delivery.messages import RealMessage, SampleMessage
from ..delivery.retries import BRIEF, DeliveryCancelled, DeliveryError, Gone, PausingError
from ..manage.forms.forms import disable_webhook
from ..manage.warnings.delivery_warnings import UNLOCK
from ..models.form import Form
from ..models.records import Delivery, StoredSubmission, Target
from ..models.states import DeliveryKind, Status
from ..services import Services
from ..settings import networks, reveal
from ..store.outbox import outbox
from ..store.submissions import submissions
from .mail_attempt import MailSender

if TYPE_CHECKING:
    from ...backends.http.client import HttpClient


class DeliverySender:
    """Connects the store to the transports in `delivery/`, which know nothing of the database."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._mail = MailSender(services)
        self._clients: dict[bool, HttpClient] = {}
        self._warm = False

    def warm(self) -> None:
        """Load the HTTP client once a form has a webhook, so that the first call need not. This blocks."""
        if not self._warm and any(form.spec.webhooks for form in self._services.forms.all()):
            self._client(public_only=False)
            tls_context()
            self._warm = True

    async def close(self) -> None:
        await self._mail.close()
        for client in self._clients.values():
            await client.close()

    async def deliver(self, delivery: Delivery, submission: StoredSubmission | None = None) -> None:
        """Send it. Raises DeliveryError if that fails, or DeliveryCancelled if it is no longer wanted.

        `submission` saves a query, if the caller has just loaded it.
        """
        if delivery.submission_id:
            submission = submission or await asyncio.to_thread(self._load, delivery.submission_id)
            if submission is None or submission.status != Status.INBOX:
                raise DeliveryCancelled("The submission is no longer in the inbox.")
        form = await self._form(delivery, submission.fields if submission else None)
        if delivery.kind == DeliveryKind.WEBHOOK:
            assert form is not None
            await self._webhook(delivery, form, submission)
        else:
            await self._mail.send(delivery, form, submission)

    async def _form(self, delivery: Delivery, fields: dict[str, Any] | None) -> Form | None:
        if delivery.form_id is None:
            return None
        forms, target = self._services.forms, Target(delivery.kind, delivery.destination)
        form = forms.by_id(delivery.form_id)
        hook = form.webhook(delivery.destination) if form else None
        # Another node may have changed the form more lately than we have looked.
        if form is None or not form.spec.has_destination(target, fields) or (hook and hook.disabled):
            await asyncio.to_thread(forms.refresh)
            form = forms.by_id(delivery.form_id)
        if form is None:
            raise DeliveryCancelled("The form was deleted.")
        if not form.spec.has_destination(target, fields):
            turned_off = delivery.kind == DeliveryKind.AUTO_REPLY
            raise DeliveryCancelled("The auto-reply was turned off." if turned_off else outbox.REMOVED)
        return form

    def _load(self, id: str) -> StoredSubmission | None:
        with self._services.db.read() as connection:
            return submissions.get(connection, id)

    async def _webhook(self, delivery: Delivery, form: Form, submission: StoredSubmission | None) -> None:
        from ..delivery import webhooks

        services, hook = self._services, form.webhook(delivery.destination)
        assert hook is not None
        if submission is None:
            text = json.loads(delivery.payload or "{}")["text"]
            message: Message = SampleMessage(form.spec, text, delivery.created_at)
        elif hook.disabled:
            raise DeliveryError("The webhook is disabled.", permanent=True)
        else:
            message = RealMessage(form.spec, submission, services.base_url)
        if hook.is_locked:
            raise PausingError("Its secret was encrypted under another secret key.", UNLOCK, BRIEF)
        try:
            await webhooks.send(self._client(hook.public_only), hook, delivery.id, message, services.clock())
        except Gone:
            await asyncio.to_thread(disable_webhook, services, form, hook.id)
            raise

    def _client(self, public_only: bool) -> "HttpClient":
        """Two clients, so that a connection into a private network is never reused for the wrong webhook."""
        if public_only not in self._clients:
            # Megabytes that a server with no webhook never needs.
            from ...backends.http.client import HttpClient
            from ..delivery.outbound import ALLOW_IT, ASK_ADMINISTRATOR, GuardedNetwork

            settings = self._services.settings
            allowed, remedy = ("", ASK_ADMINISTRATOR) if public_only else (settings.outbound_allow, ALLOW_IT)
            network = GuardedNetwork(networks(allowed), proxy=reveal(settings.webhook_proxy), remedy=remedy)
            self._clients.setdefault(public_only, HttpClient(network))
        return self._clients[public_only]
