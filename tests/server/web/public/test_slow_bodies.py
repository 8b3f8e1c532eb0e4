"""A body's time limit, on an event loop whose clock the test moves forward."""

import asyncio

import pytest

from gatepost.server.app import create_app
from harness.stored import make_form

LIMIT = 60


class SkippingLoop(asyncio.SelectorEventLoop):
    skipped = 0

    def time(self):
        return super().time() + self.skipped


@pytest.mark.parametrize(("words", "status"), [(3000, 200), (1, 408)], ids=["steady", "dripping"])
def test_a_body_may_outlast_the_limit_if_it_keeps_a_pace(sqlite, words, status):
    make_form(sqlite)
    sqlite.settings = sqlite.settings.model_copy(update={"body_timeout": LIMIT})
    parts, sent = [b"part%d=%s&" % (number, b"word+" * words) for number in range(12)], []

    async def receive():
        await asyncio.sleep(0)
        asyncio.get_running_loop().skipped += LIMIT / 10
        await asyncio.sleep(0.001)
        return {"type": "http.request", "body": parts.pop(0), "more_body": bool(parts)}

    async def send(message):
        sent.append(message)

    headers = [(b"content-type", b"application/x-www-form-urlencoded"), (b"transfer-encoding", b"chunked")]
    scope = {"type": "http", "method": "POST", "scheme": "http", "path": "/f/contact", "query_string": b""}
    scope |= {"headers": headers, "client": ("192.0.2.1", 1), "state": {}}
    with asyncio.Runner(loop_factory=SkippingLoop) as runner:
        runner.run(create_app(sqlite)(scope, receive, send))
    assert sent[0]["status"] == status
