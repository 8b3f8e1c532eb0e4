"""Made-up posts, each from an address of its own, and a record of what became of them."""

import asyncio
import itertools
import json
import random
import re
import threading
import time
from collections import Counter
from contextlib import closing, suppress

from harness.waiting import free_port

_numbers, _addresses = itertools.count(1), itertools.count(1)
_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)
_TEXT = "Hello, my parcel has not arrived yet and the tracking page shows nothing new. " * 3
_URLENCODED = "application/x-www-form-urlencoded"
_BOUNDARY = "between-the-parts-of-a-post"


def head(path, framing, content_type=_URLENCODED, *, one_sender=False):
    # The address is only a header: nothing connects to it.
    address = ".".join(map(str, (0 if one_sender else next(_addresses)).to_bytes(3)))
    lines = (f"POST {path} HTTP/1.1", "host: x", f"x-forwarded-for: 10.{address}", framing)
    return "\r\n".join((*lines, f"content-type: {content_type}", "", "")).encode()


def file_of(number):
    """The file that the post with this number has: up to 64 KB that no other has."""
    chance = random.Random(number)
    return chance.randbytes(chance.randint(1, 65_536))


def _body(number, extra, with_file):
    """A post's content type and body."""
    fields = {"email": f"ada{number}@example.org", "message": f"{_TEXT}Order {number}", **extra}
    if not with_file:
        return _URLENCODED, "&".join(map("=".join, fields.items())).replace(" ", "+").encode()
    start = f"--{_BOUNDARY}\r\ncontent-disposition: form-data; name="
    text = "".join(
        f'{start}"{name}"\r\n\r\n{value}\r\n' for name, value in (*fields.items(), ("attached", number))
    )
    text += f'{start}"scan"; filename="scan.bin"\r\n\r\n'
    body = text.encode() + file_of(number) + f"\r\n--{_BOUNDARY}--\r\n".encode()
    return f"multipart/form-data; boundary={_BOUNDARY}", body


async def message(reader):
    """The head and the body of a request or a reply."""
    top = await reader.readuntil(b"\r\n\r\n")
    return top, await reader.readexactly(int(_LENGTH.search(top)[1]))


class Running:
    """Runs `main` in a thread for as long as the `with` lasts."""

    def __enter__(self):
        self.stopping = False
        self.started = time.monotonic()
        self.thread = threading.Thread(target=lambda: asyncio.run(self.main()))
        self.thread.start()
        return self

    def __exit__(self, *error):
        self.stopping = True
        self.thread.join()
        self.seconds = time.monotonic() - self.started


class Load(Running):
    """Each connection posts again as soon as it has its answer, or after `pause`.

    With `files`, every tenth post has one, and its number in the field `attached`.
    """

    def __init__(
        self, form, connections, *, most=200_000, pause=0, extra=None, files=False, one_sender=False
    ):
        self._form, self._connections, self._pause, self._extra = form, connections, pause, extra or {}
        self._files, self._one_sender = files, one_sender
        self._turns = iter(range(most))
        self.ids, self.waits, self.statuses = [], [], Counter()

    async def main(self):
        await asyncio.gather(*(self._sender() for _ in range(self._connections)))

    async def _sender(self):
        writer = None
        for _ in self._turns:
            if self.stopping:
                break
            number, sent = next(_numbers), time.monotonic()
            kind, body = _body(number, self._extra, self._files and number % 10 == 0)
            start = head(self._form.path, f"content-length: {len(body)}", kind, one_sender=self._one_sender)
            try:
                if writer is None:
                    reader, writer = await asyncio.open_connection("127.0.0.1", self._form.server.port)
                writer.write(start + body)
                top, reply = await asyncio.wait_for(message(reader), 60)
            except (OSError, asyncio.IncompleteReadError):
                self.statuses["no answer"] += 1
                writer = writer and writer.close()
                await asyncio.sleep(0.1)
                continue
            self.waits.append(time.monotonic() - sent)
            self.statuses[status := int(top[9:12])] += 1
            if status == 200:
                self.ids.append(json.loads(reply)["id"])
            if self._pause:
                await asyncio.sleep(self._pause)
        if writer:
            writer.close()

    def __str__(self):
        waits = sorted(self.waits)
        p99, worst = waits[len(waits) * 99 // 100] * 1000, waits[-1] * 1000
        rate = len(self.ids) / self.seconds
        return f"{dict(self.statuses)}, {rate:,.0f} stored a second, p99 {p99:,.0f} ms, worst {worst:,.0f} ms"


class Sink(Running):
    """A webhook receiver that is quicker than the server. `seen` has the delivery ids of each submission."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.seen = {}

    async def main(self):
        async with await asyncio.start_server(self._serve, "127.0.0.1", self.port):
            while not self.stopping:
                await asyncio.sleep(0.1)

    async def _serve(self, reader, writer):
        with closing(writer), suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            while True:
                top, body = await message(reader)
                submission = re.search(rb'"id": ?"([0-9a-f]{26})"', body)[1].decode()
                self.seen.setdefault(submission, []).append(re.search(rb"(?i)webhook-id: (\S+)", top)[1])
                writer.write(b"HTTP/1.1 200 OK\r\ncontent-length: 0\r\n\r\n")


def exported(form):
    """Every stored submission, by its id."""
    rows = map(json.loads, form.export("jsonl", status="all").content.splitlines())
    return {row["id"]: row for row in rows}
