"""Too many senders, and senders that never finish."""

import asyncio
import resource
import time
from collections import Counter
from contextlib import closing, suppress

import psutil

from gatepost.engine import pipeline
from gatepost.engine.addresses import client_address
from gatepost.engine.submission import Client
from gatepost.server.manage import forms
from gatepost.server.settings import Settings, networks
from gatepost.server.startup import open_services
from harness.server import Server

from .traffic import Load, head, megabytes, peak_megabytes, stored

_SPAM_CAP = 32 * 2**20


def addresses(folder):
    """What remembers an address, in this process and without HTTP: the rate limit and the gate log."""
    with closing(open_services(Settings(data_dir=folder))) as services:
        form, proxies = forms.create(services, {"slug": "flooded"}).form, networks("")
        for number in range(1_000_001):
            address = client_address(f"2001:db8:{number >> 16:x}:{number & 0xFFFF:x}::1", None, proxies)
            services.gate_runner.run(pipeline.admit(form.setup, Client(form.setup, address, {}, time.time())))
            services.log.record(form.id, "shape", "refused", "too-large", address, {})
            if number % 250_000 == 0:
                services.log.flush()
                print(f"{number:,} addresses: {psutil.Process().memory_info().rss / 1e6:.0f} MB", flush=True)


def flood(folder, seconds):
    """A million posts with the honeypot filled, from a million addresses."""
    with Server(folder / "data", max_spam_bytes=_SPAM_CAP) as server:
        with Load(server.form(), 64, most=1_000_000, extra="&_gotcha=x") as load:
            shown = 0
            while load.thread.is_alive() and time.monotonic() - load.started < seconds:
                load.thread.join(1)
                if len(load.waits) >= shown + 50_000:
                    shown += 50_000
                    disk = sum(path.stat().st_size for path in server.data_dir.glob("gatepost.db*")) / 1e6
                    print(
                        f"{shown:,} posts: {megabytes(server):.0f} MB in memory, {disk:.0f} MB on disk",
                        flush=True,
                    )
        print(f"{load}; at most {peak_megabytes(server):.0f} MB in memory")


def senders(folder):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 8192), hard))
    piece = b"4000\r\n" + b"x" * 0x4000 + b"\r\n"
    for name, count, framing, data, pause in (
        ("a byte a second", 900, "content-length: 9000", b"x", 1),
        ("endless", 200, "transfer-encoding: chunked", piece, 0.005),
        ("declared too large", 200, "content-length: 1000000000", piece, 0.005),
    ):
        with Server(folder / "data") as server:
            form = server.form()
            with Load(form, 1, pause=0.1) as beside:
                answers = asyncio.run(_misbehave(form, count, framing, data, pause))
            statuses, slowest = Counter(status for status, _ in answers), max(took for _, took in answers)
            print(f"{count} bodies, {name}: {dict(statuses)} within {slowest:.1f} s", end=", ")
            print(f"{peak_megabytes(server):.0f} MB\n  a person meanwhile: {beside}", flush=True)
            assert set(statuses) <= {408, 413, 503}
    with Server(folder / "data") as server:
        form = server.form()
        with Load(form, 3000) as load:
            time.sleep(10)
        print(f"3,000 connections for 10 s: {load}, {peak_megabytes(server):.0f} MB")
        assert stored(form) == set(load.ids)


async def _misbehave(form, count, framing, data, pause):
    async def keep_sending(writer):
        with suppress(OSError):
            while True:
                writer.write(data)
                await writer.drain()
                await asyncio.sleep(pause)

    async def one():
        reader, writer = await asyncio.open_connection("127.0.0.1", form.server.port)
        with closing(writer):
            writer.write(head(form.path, framing))
            started, sending = time.monotonic(), asyncio.create_task(keep_sending(writer))
            line = await asyncio.wait_for(reader.readline(), 60)
            sending.cancel()
        return int(line[9:12]), time.monotonic() - started

    return await asyncio.gather(*(one() for _ in range(count)))
