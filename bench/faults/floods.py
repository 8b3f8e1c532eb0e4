"""Too many senders, and senders that never finish."""

import asyncio
import os
import resource
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing, suppress
from multiprocessing import get_context
from statistics import median
from types import SimpleNamespace

import psutil

from gatepost.engine import pipeline
from gatepost.engine.addresses import client_address
from gatepost.engine.submission import Client
from gatepost.server.manage.forms import forms
from gatepost.server.settings import Settings, networks
from gatepost.server.startup import open_services
from harness.waiting import until

from .servers import Measured, peak_of, peaks
from .traffic import Load, exported, head

_SPAM_CAP = 32 * 2**20
_MOST_DELAY = 0.1
_HONEYPOT = {"_gotcha": "x"}
_FLOODS = {
    "64 connections": {"connections": 64},
    "512 connections": {"connections": 512},
    "1,500 connections": {"connections": 1500},
    "512 connections, honeypot filled": {"connections": 512, "extra": _HONEYPOT},
    "64 connections, one address": {"connections": 64, "one_sender": True},
}


def neighbour(folder, options):
    """How much longer a post to a quiet form takes while another form is flooded."""
    _allow_many_connections()
    delays = []
    with Measured(folder / "data") as server, _other_process() as person:
        quiet = SimpleNamespace(path=server.form().path, server=SimpleNamespace(port=server.port))
        usual = median(person.submit(_waits, quiet, 2).result())
        print(f"With no flood a post takes {usual * 1000:.0f} ms")
        for name, kind in _FLOODS.items():
            with Load(server.form(), most=1_000_000, **kind) as load:
                until(lambda: len(load.waits) > 4000, 120)  # Until every connection is open.
                later = [wait - usual for wait in person.submit(_waits, quiet, options.seconds).result()]
            delays.append(p99 := later[len(later) * 99 // 100])
            print(f"{name}: {load}")
            print(
                f"  the other form's {len(later)} posts: {median(later) * 1000:.0f} ms later at the median",
                end="",
            )
            print(f", {p99 * 1000:.0f} at p99, {later[-1] * 1000:.0f} at worst", flush=True)
    assert max(delays) < _MOST_DELAY


def _waits(form, seconds):
    with Load(form, 1, pause=0.02) as person:
        time.sleep(seconds)
    assert set(person.statuses) == {200}, person
    return sorted(person.waits)


def _other_process():
    """For what is measured, so that neither the load's threads nor its records count toward it."""
    return ProcessPoolExecutor(1, get_context("spawn"))


def addresses(folder, options):
    """What remembers an address, without HTTP: the rate limit and the gate log."""
    with _other_process() as process:
        peaks.append(process.submit(_remember, folder, options.posts).result())


def _remember(folder, count):
    with closing(open_services(Settings(data_dir=folder))) as services:
        form, proxies = forms.create(services, {"slug": "flooded"}).form, networks("")
        for number in range(count + 1):
            address = client_address(f"2001:db8:{number >> 16:x}:{number & 0xFFFF:x}::1", None, proxies)
            services.gate_runner.run(
                pipeline.admit(form.compiled, Client(form.compiled, address, {}, time.time()))
            )
            services.gate_log.record(form.id, "shape", "refused", "too-large", address, {})
            if number % max(count // 4, 1) == 0:
                services.gate_log.flush()
                print(f"{number:,} addresses: {psutil.Process().memory_info().rss / 1e6:.0f} MB", flush=True)
    return peak_of(os.getpid())


def flood(folder, options):
    """Posts with the honeypot filled, each from an address of its own."""
    with Measured(folder / "data", max_spam_bytes=_SPAM_CAP) as server:
        with Load(server.form(), 64, most=options.posts, extra=_HONEYPOT) as load:
            shown = 0
            while load.thread.is_alive() and time.monotonic() - load.started < options.minutes * 60:
                load.thread.join(1)
                if len(load.waits) >= shown + 50_000:
                    shown += 50_000
                    disk = sum(path.stat().st_size for path in server.data_dir.glob("gatepost.db*")) / 1e6
                    print(
                        f"{shown:,} posts: {server.megabytes():.0f} MB in memory, {disk:.0f} MB on disk",
                        flush=True,
                    )
        print(load)


def _allow_many_connections():
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 8192), hard))


def senders(folder, options):
    _allow_many_connections()
    piece = b"4000\r\n" + b"x" * 0x4000 + b"\r\n"
    for name, count, framing, data, pause in (
        ("a byte a second", 900, "content-length: 9000", b"x", 1),
        ("endless", 200, "transfer-encoding: chunked", piece, 0.005),
        ("declared too large", 200, "content-length: 1000000000", piece, 0.005),
    ):
        with Measured(folder / "data") as server:
            form = server.form()
            with Load(form, 1, pause=0.1) as beside:
                answers = asyncio.run(_misbehave(form, count, framing, data, pause))
            statuses, slowest = Counter(status for status, _ in answers), max(took for _, took in answers)
            print(f"{count} bodies, {name}: {dict(statuses)} within {slowest:.1f} s", end=", ")
            print(f"{server.peak_megabytes():.0f} MB\n  a person meanwhile: {beside}", flush=True)
            assert set(statuses) <= {408, 413, 503}
    with Measured(folder / "data") as server:
        form = server.form()
        with Load(form, 3000) as load:
            time.sleep(options.seconds)
        print(f"3,000 connections for {options.seconds:g} s: {load}, {server.peak_megabytes():.0f} MB")
        assert exported(form).keys() == set(load.ids)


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
