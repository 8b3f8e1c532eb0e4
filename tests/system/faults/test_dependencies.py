"""A node whose database, counters or file store fail under it, and come back."""

import itertools

import psycopg
import pytest

from harness.engines import S3, Postgres, Redis, frozen, stopped
from harness.server import Server, fresh_address
from harness.waiting import free_port, until

_numbers = itertools.count()


def note():
    return {"message": f"When will order {next(_numbers)} be shipped?"}


@pytest.fixture(scope="module")
def engines():
    """Not the session's, which other tests need to stay up."""
    with Postgres() as postgres, Redis() as redis, S3() as s3:
        yield postgres, redis, s3


@pytest.fixture(scope="module")
def server(tmp_path_factory, engines):
    postgres, redis, s3 = engines
    urls = {"database_url": postgres.database(), "redis_url": redis.url, "files_url": s3.bucket()}
    with Server(tmp_path_factory.mktemp("node") / "data", env=s3.env, fork=False, **urls) as running:
        yield running
    assert "Traceback" not in running.output, running.output


def test_without_redis_posts_go_on_under_local_limits(server, engines):
    form = server.form(policy={"rate_limit": "3/hour"})

    def on_local_limits(reply):
        findings = server.api.get(f"/submissions/{reply.json()['id']}").json()["findings"]
        return "counters-down" in [finding["id"] for finding in findings]

    for fault in (frozen, stopped):
        with fault(engines[1]):
            ip = fresh_address()
            replies = [form.post(note(), ip=ip) for _ in range(4)]
            assert [reply.status_code for reply in replies] == [200, 200, 200, 429]
            assert on_local_limits(replies[0])
            assert server.http.get("/healthz").status_code == 200
        until(lambda: not on_local_limits(form.post(note())))
    assert 'dependency_failures_total{dependency="counters"}' in server.api.get(f"{server.url}/metrics").text


def test_without_the_database_the_answer_is_503_until_it_is_back(server, form, engines):
    before = form.post(note()).json()["id"]
    with stopped(engines[0]):
        for options in ({}, {"files": {"cv": ("cv.txt", b"x")}}):
            reply = form.post(note(), **options)
            assert (reply.status_code, reply.json()["ok"]) == (503, False)
            assert "retry-after" in reply.headers
        page = form.post({"message": "Please keep these words."}, headers={"accept": "text/html"})
        assert page.status_code == 503
        assert "Please keep these words." in page.text
        assert server.http.get("/healthz").status_code == server.api.get("/forms").status_code == 503
    after = form.post(note()).json()["id"]
    assert [one["id"] for one in form.submissions()] == [after, before]
    assert server.http.get("/healthz").status_code == 200


def test_a_read_only_database_is_unhealthy(server, form):
    url = server.env["GATEPOST_DATABASE_URL"]
    name = url.rpartition("/")[2]
    others = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = %s"
    with psycopg.connect(url, dbname="postgres", autocommit=True) as connection:
        for read_only, status in (("on", 503), ("off", 200)):
            connection.execute(f"ALTER DATABASE {name} SET default_transaction_read_only = {read_only}")
            connection.execute(others, [name])
            assert form.post(note()).status_code == server.http.get("/healthz").status_code == status


def test_a_database_that_is_down_at_the_start_is_named_without_its_password(tmp_path):
    server = Server(tmp_path / "data", database_url=f"postgresql://me:hunter2@127.0.0.1:{free_port()}/forms")
    refused = server.cli("serve", "--port", "0", check=False, timeout=90)
    assert refused.returncode == 1
    assert refused.stderr.startswith("Error: The database cannot be used")
    assert "hunter2" not in refused.stderr


def test_without_s3_only_posts_with_files_are_refused(form, engines):
    with stopped(engines[2]):
        assert form.post(note(), files={"cv": ("cv.txt", b"x")}).status_code == 503
        assert form.post(note()).json()["id"] == form.only()["id"]
