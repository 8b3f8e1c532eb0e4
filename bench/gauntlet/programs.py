"""The bots that need no browser. Each is given an HTTP client, the target and its message."""

import asyncio
import json

from harness.site import PageForm

_PATIENCE_SECONDS = 2.5
_AS_A_PAGE = {"accept": "text/html"}


async def direct_post(http, target, fields):
    await http.post(target.action, data=fields)


async def form_filler(http, target, fields):
    """Fills in every box of the page, and of any form that comes back."""
    reply = await http.get(target.page)
    for _ in range(3):
        form = PageForm(reply.text)
        if not form.boxes:
            return
        data = form.hidden | {name: fields.get(name, "Hello") for name in form.boxes}
        reply = await http.post(reply.url.join(form.action), data=data, headers=_AS_A_PAGE)


async def token_harvester(http, target, fields):
    """Fetches a fresh token for each message, and waits until it is old enough."""
    token = (await http.get(target.token)).json()["token"]
    await asyncio.sleep(_PATIENCE_SECONDS)
    await http.post(target.action, data=fields | {"_gatepost_token": token})


async def signal_forger(http, target, fields):
    signals = {"pointer": 31, "key": len(fields["message"]), "focus": 4, "fingerprintHash": fields["email"]}
    await token_harvester(http, target, fields | {"_gatepost_signals": json.dumps(signals)})
