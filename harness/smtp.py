"""A real SMTP server that keeps what it is sent."""

import asyncio
import email
import email.policy
import secrets
import weakref

from aiosmtpd.controller import Controller

from .waiting import free_port, until


def new_mailbox():
    return f"owner-{secrets.token_hex(4)}@example.com"


class _Controller(Controller):
    """Hangs up on its clients as it stops, as a real server does."""

    def __init__(self, *args, **options):
        super().__init__(*args, **options)
        self._sessions = weakref.WeakSet()

    def factory(self):
        self._sessions.add(session := super().factory())
        return session

    def stop(self):
        async def hang_up():
            for session in list(self._sessions):
                if session.transport:
                    session.transport.abort()
            await asyncio.sleep(0.01)

        asyncio.run_coroutine_threadsafe(hang_up(), self.loop).result()
        super().stop()


class Smtp:
    def __init__(self, **options):
        self.port = free_port()
        self.url = f"smtp://127.0.0.1:{self.port}"
        self.received = []
        self.refuse = {}
        """What to answer to RCPT, by address."""
        self.refuse_data = None
        """What to answer to every mail's content."""
        self.greetings = []
        """The name in each connection's EHLO, once it has sent a mail."""
        self.attempts = 0
        self._options = options
        self._controller = None

    async def handle_RCPT(self, server, session, envelope, address, options):
        self.attempts += 1
        if address in self.refuse:
            return self.refuse[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.refuse_data:
            return self.refuse_data
        if not hasattr(session, "greeted"):
            session.greeted = self.greetings.append(session.host_name)
        message = email.message_from_bytes(
            envelope.content.replace(b"\r\n", b"\n"), policy=email.policy.default
        )
        self.received.append((envelope.rcpt_tos, message))
        return "250 OK"

    def to(self, address):
        return [message for recipients, message in self.received if address in recipients]

    def notifications(self, address):
        """The mails about submissions. A console user may also get the digest, depending on the hour."""
        return [message for message in self.to(address) if "X-Gatepost-Submission" in message]

    def wait(self, address):
        """The first mail to `address`."""
        return until(lambda: self.to(address))[0]

    def start(self):
        self._controller = _Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=30, **self._options
        )
        self._controller.start()
        return self

    def stop(self):
        if self._controller:
            self._controller.stop()
            self._controller = None

    __enter__ = start

    def __exit__(self, *error):
        self.stop()
