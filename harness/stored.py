"""Putting submissions into the in-process `services`, through the real intake."""

import asyncio

from gatepost.engine.addresses import parse_address
from gatepost.engine.submission import Client
from gatepost.server.intake.post import Post
from gatepost.server.intake.receive import Intake
from gatepost.server.manage.forms import forms
from harness.server import fresh_address


def make_form(services, slug="contact", **values):
    """With the content model off, so that only keywords and traps decide what is spam."""
    policy = {"content": False, "keywords": ["casino"], **values.pop("policy", {})}
    return forms.create(services, {"slug": slug, "policy": policy, **values}).form


def post(services, form, fields, uploads=(), headers=None):
    async def send():
        intake = Intake(services)
        services.clock.advance(1)
        client = Client(form.compiled, parse_address(fresh_address()), headers or {}, services.clock())
        try:
            return (await intake.receive(Post(form, client, fields, uploads, False), None)).id
        finally:
            await intake.close()

    return asyncio.run(send())
