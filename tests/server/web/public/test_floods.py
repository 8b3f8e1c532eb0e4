"""A flood on one form leaves room for the others."""

import asyncio

import httpx

from gatepost.server.app import create_app
from harness.stored import make_form


def test_a_post_passes_another_form_s_flood_and_is_not_shed_with_it(services):
    flooded, quiet = (make_form(services, slug=slug, policy={"rate_limit": "off"}) for slug in "ab")
    services.settings = services.settings.model_copy(update={"max_in_flight": 200})
    app, stored = create_app(services), []
    transport = httpx.ASGITransport(lambda scope, *streams: app({**scope, "state": {}}, *streams))

    async def post(http, form, number):
        fields = {"message": f"Has order {number} been sent?"}
        reply = await http.post(f"/f/{form.spec.slug}", data=fields)
        if reply.status_code == 200:
            stored.append(form)
        return reply.status_code

    async def flood():
        async with httpx.AsyncClient(transport=transport, base_url="http://gatepost.test") as http:
            return await asyncio.gather(*(post(http, flooded, n) for n in range(250)), post(http, quiet, 0))

    *theirs, ours = asyncio.run(flood())
    assert ours == 200
    assert (theirs.count(200), theirs.count(503)) == (180, 70)
    assert stored.index(quiet) <= 128
