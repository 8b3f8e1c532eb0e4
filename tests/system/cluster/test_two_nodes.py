"""Two servers on PostgreSQL, Redis and S3, each with a data folder of its own."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor

import altcha
import psycopg
import pytest

from gatepost.backends import proof_of_work
from gatepost.engine.tokens import Keys
from harness.server import Form, Server, fresh_address
from harness.smtp import new_mailbox
from harness.waiting import until
from tests.system.cluster.patient_node import COMMAND

SECRET = "the-secret-that-the-nodes-share"


@pytest.fixture(scope="module")
def nodes(tmp_path_factory, postgres, redis, s3, smtp):
    redis_url = f"{redis.url}/1?socket_timeout=50&socket_connect_timeout=50"
    shared = {"database_url": postgres.database(), "redis_url": redis_url, "files_url": s3.bucket()}
    shared |= {"secret_key": SECRET, "smtp_url": smtp.url, "outbound_allow": "127.0.0.1"}
    both = [
        Server(tmp_path_factory.mktemp("node") / "data", env=s3.env, command=COMMAND, **shared)
        for _ in range(2)
    ]
    try:
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(Server.start, both))
        yield both
    finally:
        for node in both:
            node.stop()
    for node in both:
        assert "Traceback" not in node.output, node.output


def on_both(nodes, **values):
    here = nodes[0].form(**values)
    there = Form(nodes[1], here.created)
    there.read()
    return here, there


def note(number):
    return {"email": f"ada{number}@example.com", "message": f"Could you send me a copy of invoice {number}?"}


def at_once(forms, count, post):
    with ThreadPoolExecutor(10) as pool:
        return list(pool.map(lambda number: post(forms[number % 2], number), range(count)))


def test_nodes_that_start_together_on_an_empty_database_make_one_first_form(nodes):
    for node in nodes:
        assert node.api.get("/forms/contact").status_code == 200


def test_a_limit_is_shared(nodes):
    forms, ip = on_both(nodes, policy={"rate_limit": "5/hour"}), fresh_address()
    replies = at_once(forms, 30, lambda form, number: form.post(note(number), ip=ip))
    assert sorted(reply.status_code for reply in replies) == [200] * 5 + [429] * 25


def test_a_solved_puzzle_works_on_any_node_and_once(nodes, monkeypatch):
    forms = on_both(nodes, policy={"captcha": {"provider": "altcha", "mode": "always"}})
    with psycopg.connect(nodes[0].env["GATEPOST_DATABASE_URL"]) as connection:
        (id,) = connection.execute(
            "SELECT form_id FROM form_names WHERE name = %s", [forms[0].slug]
        ).fetchone()
    monkeypatch.setattr(proof_of_work, "_COST", 1)
    puzzle = altcha.Challenge.from_dict(proof_of_work.issue(Keys(SECRET), f"f{id}", time.time()))
    token = altcha.Payload(puzzle, altcha.solve_challenge(puzzle)).to_base64()
    replies = at_once(forms, 10, lambda form, number: form.post(note(number) | {"altcha": token}))
    assert sorted(reply.status_code for reply in replies) == [200] + [403] * 9


@pytest.mark.parametrize("same", [{"ip": "192.0.2.7"}, {"headers": {"idempotency-key": "k"}}])
def test_a_repeat_on_another_node_is_one_submission(nodes, same):
    forms = on_both(nodes)
    replies = at_once(forms, 10, lambda form, number: form.post(note(1), **same))
    assert {reply.json()["id"] for reply in replies} == {forms[1].only()["id"]}


def test_the_quota_is_shared(nodes):
    forms = on_both(nodes, monthly_quota=7)
    at_once(forms, 30, lambda form, number: form.post(note(number)))
    assert (len(forms[0].submissions("inbox")), len(forms[1].submissions("spam"))) == (7, 23)


def test_a_setting_reaches_the_other_node_by_itself(nodes):
    here, there = on_both(nodes)
    here.update(paused=True)
    until(lambda: there.post(note(1)).status_code == 403)


def test_what_one_node_is_taught_the_other_knows(nodes):
    here, there = on_both(nodes)
    pitch = (
        "Our rambling club walks past your office on the way to the old canal bridge, and would love it if "
        "you and your colleagues came along with us for tea and cakes next %s."
    )
    id = here.post({"message": pitch % "Monday"}).json()["id"]
    assert here.submissions("spam") == []
    here.label(id, "spam")
    assert len(here.submissions("spam")) == 1

    def caught():
        id = there.post({"message": pitch % "Friday"}).json()["id"]
        return nodes[0].api.get(f"/submissions/{id}").json()["status"] == "spam"

    until(caught)


def test_a_file_sent_to_one_node_is_read_and_deleted_on_the_other(nodes, s3):
    here, there = on_both(nodes)
    content = random.Random(1).randbytes(6_000_000)  # Large enough to go to S3 in parts.
    id = here.post(note(1), files={"cv": ("cv.pdf", content)}).json()["id"]
    url = there.only()["files"][0]["url"]
    assert nodes[1].api.get(url).content == content
    assert not any((node.data_dir / "uploads").exists() for node in nodes)
    bucket = nodes[0].env["GATEPOST_FILES_URL"]
    assert s3.count(bucket) == 1
    assert nodes[1].api.delete(f"/submissions/{id}").is_success
    assert nodes[1].api.get(url).status_code == 404
    assert s3.count(bucket) == 0


def test_each_delivery_is_made_once(nodes, receiver, smtp):
    hook, owner = receiver.hook(), new_mailbox()
    forms = on_both(nodes, notify=[owner], webhooks=[{"url": hook.url}])
    ids = [reply.json()["id"] for reply in at_once(forms, 40, lambda form, number: form.post(note(number)))]
    for id in ids:
        assert [(one["state"], one["attempts"]) for one in forms[0].settled(id)] == [("sent", 1)] * 2
    assert len(hook.calls) == len({headers["webhook-id"] for headers, _ in hook.calls}) == 40
    assert len(smtp.to(owner)) == 40


def test_a_node_with_a_secret_of_its_own_making_is_refused(nodes, tmp_path):
    stranger = Server(tmp_path / "data", database_url=nodes[0].env["GATEPOST_DATABASE_URL"])
    refused = stranger.cli("serve", "--port", "0", check=False, timeout=90)
    assert refused.returncode == 1
    assert "Set GATEPOST_SECRET_KEY to the same value on every node" in refused.stderr


def test_a_serving_sqlite_installation_moves_to_postgres_and_s3(server, postgres, s3, tmp_path):
    form = server.form()
    form.post(note(1), files={"cv": ("cv.txt", b"my life")})
    before = form.only()
    assert "Backed up" in server.cli("backup", tmp_path / "all.zip").stdout
    urls = {"database_url": postgres.database(), "files_url": s3.bucket()}
    moved = Server(tmp_path / "data", args=["--no-deliver"], env=s3.env, **urls)
    assert "Warning" not in moved.cli("restore", tmp_path / "all.zip").stderr
    with moved:
        form = Form(moved, form.created)
        after = form.only()
        assert json.dumps(after).replace(moved.url, server.url) == json.dumps(before)
        assert moved.api.get(after["files"][0]["url"]).content == b"my life"
        assert form.post(note(2)).status_code == 200
