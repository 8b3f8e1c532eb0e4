"""`kill -9` under load, on one server and among four nodes. Every tenth post has a file."""

import random
import time
from contextlib import ExitStack

from harness.engines import S3, Postgres, Redis
from harness.server import Form, fresh_address
from harness.waiting import until

from .servers import Restarting
from .traffic import Load, Sink, exported, file_of

_NODES = 4
_QUOTA = 100
_LIMIT = 10


def one_server(folder, options):
    chance = random.Random(1)
    with Sink() as sink, Restarting(folder / "data", outbound_allow="127.0.0.1") as server:
        form = server.form(webhooks=[{"url": sink.url}])
        with Load(form, 32, most=1_000_000, files=True) as load:
            for _ in range(options.kills):
                _kill_under_load(server, load, chance)
        _account_for(options.kills, form, load.ids, sink)


def cluster(folder, options):
    chance, kills = random.Random(1), max(options.kills // 10, _NODES)
    with Postgres() as postgres, Redis() as redis, S3() as s3, Sink() as sink, ExitStack() as running:
        shared = {"database_url": postgres.database(), "redis_url": redis.url, "files_url": s3.bucket()}
        shared |= {"env": s3.env, "secret_key": "shared by all the nodes", "outbound_allow": "127.0.0.1"}
        nodes = [running.enter_context(Restarting(folder / f"node-{n}", **shared)) for n in range(_NODES)]
        form, capped = nodes[0].form(webhooks=[{"url": sink.url}]), nodes[1].form(monthly_quota=_QUOTA)
        with ExitStack() as loading:
            loads = [loading.enter_context(Load(Form(n, form.created), 8, files=True)) for n in nodes]
            beside = [loading.enter_context(Load(Form(n, capped.created), 2, pause=0.05)) for n in nodes]
            for turn in range(kills):
                _kill_under_load(nodes[turn % _NODES], loads[turn % _NODES], chance)
            until(lambda: sum(len(load.ids) for load in beside) > _QUOTA, 60)
        _account_for(kills, form, [id for load in loads for id in load.ids], sink)
        inbox = len(capped.submissions("inbox"))
        print(f"A quota of {_QUOTA}: {inbox} in the inbox, of {len(capped.submissions()):,} stored")
        assert inbox == _QUOTA
        _act_as_one(nodes)


def _kill_under_load(server, load, chance):
    before = len(load.ids)
    until(lambda: len(load.ids) > before, 60)
    time.sleep(chance.uniform(0, 0.4))
    server.kill()


def _account_for(kills, form, acknowledged, sink):
    """Whatever was acknowledged is stored, and whatever is stored has its whole file and is delivered."""
    rows = exported(form)
    lost = set(acknowledged) - rows.keys()
    print(f"{kills} kills: {len(acknowledged):,} acknowledged, {len(rows):,} stored, {len(lost)} lost")
    with_files = [row for row in rows.values() if "attached" in row["fields"]]
    damaged = [row["id"] for row in with_files if not _has_its_file(form.server, row)]
    print(f"{len(with_files):,} with a file, {len(damaged)} of them missing or damaged", flush=True)
    assert with_files
    assert not lost
    assert not damaged
    assert all(row["status"] == "inbox" for row in rows.values())
    until(lambda: rows.keys() <= sink.seen.keys(), 600)
    repeated = [ids for ids in list(sink.seen.values()) if len(ids) > 1]
    unstable = sum(len(set(ids)) > 1 for ids in repeated)
    print(f"{len(sink.seen):,} delivered, {len(repeated):,} more than once, {unstable} under another id")
    assert not unstable


def _has_its_file(server, row):
    paths = [f"/files/{file['url'].rpartition('/')[2]}" for file in row["files"] if file["url"]]
    return [server.api.get(path).content for path in paths] == [file_of(int(row["fields"]["attached"]))]


def _act_as_one(nodes):
    created = nodes[0].form(policy={"rate_limit": f"{_LIMIT}/hour"}).created
    time.sleep(1)  # Until every node has the form.
    forms, address = [Form(node, created) for node in nodes], fresh_address()
    replies = [form.post({"message": f"Question {n}"}, ip=address) for n, form in enumerate(forms * _LIMIT)]
    taken = sum(reply.status_code == 200 for reply in replies)
    ids = {form.post({"message": "Once"}, headers={"idempotency-key": "once"}).json()["id"] for form in forms}
    print(f"A rate limit of {_LIMIT}: {taken} of {len(replies)} taken")
    print(f"One idempotency key at each node: {len(ids)} stored")
    assert taken == _LIMIT
    assert len(ids) == 1
