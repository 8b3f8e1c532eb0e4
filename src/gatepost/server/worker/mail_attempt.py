"""Makes one attempt at one mail, through whichever account is set up at the time."""

import asyncio
import json
import os
import time
from contextlib import closing
from email.message import EmailMessage
from functools import partial

from ...engine.mailboxes import canonical
from ...engine.verdict import caution_in
from ..delivery.mail import compose
from ..delivery.mail.mailer import Mailer, limits_of
from ..delivery.mail.spooled_message import SpooledMessage
from ..delivery.retries import DeliveryCancelled, DeliveryError, PausingError
from ..manage.delivery import mail_links
from ..manage.delivery.mail_check import mailer_for
from ..manage.delivery.mail_links import Purpose
from ..models import embedded
from ..models.form import Form
from ..models.mail_account import MailAccount
from ..models.records import Delivery, StoredSubmission
from ..models.states import DeliveryKind, Label
from ..services import Services
from ..store.counters import DatabaseCounters

_DAY_SECONDS = 86_400


class MailSender:
    """Keeps the account's connections between mails, and spaces the mails as its provider asks."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._current: tuple[MailAccount, Mailer] | None = None
        self._sent_at = float("-inf")

    async def close(self) -> None:
        current, self._current = self._current, None
        if current:
            await current[1].close()

    async def send(self, delivery: Delivery, form: Form | None, submission: StoredSubmission | None) -> None:
        account = await asyncio.to_thread(self._services.mail.account)
        mailer = await self._mailer(account)
        assert account is not None
        write = partial(self._compose, mailer, account.sender, delivery, form, submission)
        with closing(await asyncio.to_thread(write, attach=True)) as spooled:
            try:
                return await self._send(account, mailer, spooled)
            except DeliveryError as error:
                maybe_the_files = error.permanent or (isinstance(error, PausingError) and not error.certain)
                if not (maybe_the_files and spooled.has_files):
                    raise
        # Servers refuse files for their size or kind. The message itself must still arrive.
        with closing(await asyncio.to_thread(write, attach=False)) as spooled:
            return await self._send(account, mailer, spooled)

    async def _mailer(self, account: MailAccount | None) -> Mailer:
        if self._current and self._current[0] == account:
            return self._current[1]
        mailer = mailer_for(self._services, account)
        assert account is not None
        old, self._current = self._current, (account, mailer)
        if old:
            await old[1].close()
        return mailer

    async def _send(self, account: MailAccount, mailer: Mailer, spooled: SpooledMessage) -> None:
        await asyncio.sleep(max(0, self._sent_at + limits_of(account).seconds_between - time.monotonic()))
        try:
            await mailer.send(spooled)
        finally:
            self._sent_at = time.monotonic()

    def _compose(
        self,
        mailer: Mailer,
        sender: str,
        delivery: Delivery,
        form: Form | None,
        submission: StoredSubmission | None,
        *,
        attach: bool,
    ) -> SpooledMessage:
        services = self._services
        if form is None or submission is None:
            written, name = json.loads(delivery.payload or "{}"), form.spec.from_name if form else None
            return mailer.spool(compose.plain(sender, delivery, **written, from_name=name), {}, None)
        if delivery.kind == DeliveryKind.AUTO_REPLY:
            return mailer.spool(self._auto_reply(sender, delivery, form, submission), {}, None)
        shown, contents = embedded.as_files(submission)
        stand_ins = {}
        room = services.settings.max_attachment_bytes
        for file in shown.files if attach else ():
            if file.stored and file.size <= room:
                stand_ins[file.id] = os.urandom(18)
                room -= file.size
        settings, links = form.compiled.layout.settings, self._links(delivery.destination, shown)
        message = compose.notification(
            sender, delivery, form.spec, shown, stand_ins, services.base_url, settings, links
        )
        try:
            bodies = {
                stand_in: [contents[id]] if id in contents else services.file_storage.read(id)
                for id, stand_in in stand_ins.items()
            }
            return mailer.spool(message, bodies, str(services.settings.data_dir))
        except OSError:
            if not stand_ins:
                raise
        # The text must not wait for the file store, so the files are linked instead.
        return self._compose(mailer, sender, delivery, form, submission, attach=False)

    def _links(self, recipient: str, submission: StoredSubmission) -> compose.Links:
        url = partial(mail_links.url, self._services, recipient=recipient, submission_id=submission.id)
        files = {file.id: url(Purpose.FILE, file_id=file.id) for file in submission.files}
        return compose.Links(url(Purpose.SPAM), files, mail_links.DAYS)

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
        # By the findings, which a label does not clear: an answer tells a scammer that the form is read.
        if caution := caution_in([one["id"] for one in submission.findings]):
            raise DeliveryCancelled(f"A message that may be a {caution} gets no auto-reply.")
        if not delivery.destination.isascii():
            raise DeliveryCancelled("The address has letters outside ASCII, which few mail servers take.")
        # Always counted in the database: a restart must not lift a cap that protects third parties.
        counters = DatabaseCounters(services.db, services.clock)
        key = f"{form.compiled.scope}:replies"
        counted = f"{key}:counted:{delivery.id}"
        if counters.read([counted]) == [0]:
            recipient = services.keys.hash(canonical(delivery.destination))
            if counters.add(f"{key}:{recipient}", _DAY_SECONDS)[0] > reply.per_recipient:
                raise DeliveryCancelled("This mailbox has had its auto-replies for the day.")
            if counters.add(key, _DAY_SECONDS)[0] > reply.per_form:
                raise DeliveryCancelled("The form has sent its auto-replies for the day.")
            counters.add(counted, _DAY_SECONDS)
        return compose.auto_reply(sender, delivery, form.spec, reply)
