"""What the server depends on stops, or hangs."""

import time
from functools import partial

from harness.engines import S3, Postgres, Redis, frozen, stopped
from harness.server import Form
from harness.waiting import until

from .servers import Measured
from .traffic import Load, exported


def outages(folder, options):
    with Postgres() as postgres, Redis() as redis, S3() as s3:
        urls = {"database_url": postgres.database(), "redis_url": redis.url, "files_url": s3.bucket()}
        node = partial(Measured, env=s3.env, secret_key="shared by both nodes", **urls)
        with node(folder / "one") as server, node(folder / "other") as other:
            form = server.form()
            for name, engine in (("Redis", redis), ("PostgreSQL", postgres)):
                for fault in (stopped, frozen):
                    _outage(f"{name} {fault.__name__}", form, fault(engine))
            with Load(Form(other, form.created), 32):
                time.sleep(1)
                _outage("Another node frozen under load", form, frozen(other))
            for fault in (frozen, stopped):
                with fault(s3):
                    reply = form.post({"message": "My CV"}, files={"cv": ("cv.txt", b"My life")})
                print(f"S3 {fault.__name__}: {reply.status_code} after {reply.elapsed.total_seconds():.1f} s")
                assert reply.status_code == 503
            slowest = max(_spread(form, other, paused) for paused in (True, False) * 10)
            print(f"The slowest of 20 settings reached the other node in {slowest:.2f} s")
            assert slowest < 2


def _outage(name, form, fault):
    with Load(form, 8, pause=0.05) as load:
        time.sleep(1)
        with fault:
            time.sleep(15)
        mended = time.monotonic()
        until(lambda: form.post({"message": f"Are you back at {time.time()}?"}).status_code == 200)
        back = time.monotonic() - mended
    lost = set(load.ids) - exported(form).keys()
    print(f"{name} for 15 s: {load}; taking posts {back:.1f} s after; {len(lost)} lost", flush=True)
    assert not lost
    time.sleep(5)  # Until the shared counters are in use again.


def _spread(form, other, paused):
    form.update(paused=paused)
    saved, there = time.monotonic(), Form(other, form.created)
    until(lambda: (there.post({"message": "Hello"}).status_code == 403) == paused)
    return time.monotonic() - saved
