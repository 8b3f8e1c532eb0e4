"""The whole application in this process, without its background jobs, so that a test can move its clock."""

import asyncio
import json
import re
import secrets
from unittest.mock import patch

import httpx
from argon2 import PasswordHasher

from gatepost.engine.addresses import parse_address
from gatepost.server.app import create_app
from gatepost.server.manage.accounts import keys, passwords, sessions, users
from gatepost.server.store import schema
from harness.owner import PASSWORD, Owner
from harness.server import fresh_address

_CHEAP_HASHER = PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)
"""For users who are only a test's setting. A password that a test sets gets the real hasher."""


class _Transport(httpx.BaseTransport):
    def __init__(self, app):
        self._inner = httpx.ASGITransport(lambda scope, *streams: app({**scope, "state": {}}, *streams))

    def handle_request(self, request):
        async def send():
            reply = await self._inner.handle_async_request(request)
            return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

        return asyncio.run(send())


class _Visitor(Owner):
    def __init__(self, http):
        self.http = http


class InProcess:
    def __init__(self, services):
        self.services = services
        self.app = create_app(services)

    def client(self, path="", **headers):
        headers = {"x-forwarded-for": fresh_address(), **headers}
        return httpx.Client(
            transport=_Transport(self.app), base_url=f"http://gatepost.test{path}", headers=headers
        )

    def visitor(self):
        """At the console, and not signed in."""
        return _Visitor(self.client())

    def user(self, role=None, workspace=None):
        """A new user, signed in. With no arguments, an administrator."""
        email, grant = f"user-{secrets.token_hex(4)}@example.com", users.Grant.checked(role, workspace)
        with patch.object(passwords, "_hasher", _CHEAP_HASHER):
            user, visitor = users.create(self.services, email, PASSWORD, grant=grant), self.visitor()
        token = sessions.start(self.services, user, "", parse_address(fresh_address()))
        visitor.http.cookies.set("gatepost_session", token, "gatepost.test", "/console")
        visitor.email = email
        return visitor

    def api(self, role=None, workspace=None, form=None):
        """A client of the API with a new key. With no arguments, an administrator's."""
        made = keys.create(self.services, "test", role, workspace, form)
        client = self.client("/api/v1", authorization=f"Bearer {made['key']}")
        client.key_id = made["id"]
        return client

    def mail_to(self, address):
        """The texts that wait in the outbox for this address, oldest first."""
        query = schema.deliveries.select().where(schema.deliveries.c.destination == address).order_by("id")
        with self.services.db.read() as connection:
            return [json.loads(row.payload)["text"] for row in connection.execute(query) if row.payload]

    def link_for(self, address):
        """The console path of the last link that was mailed."""
        return re.search(rf"{re.escape(self.services.base_url)}/console(/\S+)", self.mail_to(address)[-1])[1]
