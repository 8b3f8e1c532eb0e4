"""Each limit at its edge, on a server whose limits are small."""

import json
import socket

import pytest

from harness.server import Server

URLENCODED = {"content-type": "application/x-www-form-urlencoded"}


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    limits = {"max_fields_bytes": 2000, "max_fields": 5, "max_json_depth": 3, "max_files": 2}
    limits |= {"max_file_bytes": 5000, "max_spam_file_bytes": 6000, "trusted_proxies": None}
    # Not forked, so that it has the real time limits: a refusal must not wait for the body.
    with Server(tmp_path_factory.mktemp("small") / "data", fork=False, **limits) as running:
        yield running


@pytest.fixture
def form(small):
    return small.form()


def nested(depth):
    return {"a": nested(depth - 1)} if depth else "x"


@pytest.mark.parametrize(
    ("body", "most"),
    [
        (lambda n: {"content": b"m=" + b"x " * (n // 2 - 1) + b"x" * (n % 2), "headers": URLENCODED}, 2000),
        (lambda n: {"content": iter([b"m=", b"x" * (n - 2)]), "headers": URLENCODED}, 2000),
        (lambda n: {"content": iter([json.dumps({"m": "x" * (n - 9)}).encode()])}, 2000),
        (lambda n: {"files": {"m": (None, "x" * (n - 1))}}, 2000),
        (lambda n: {"data": {"m": ["x"] * n}}, 5),
        (lambda n: {"json": {f"m{i}": "x" for i in range(n)}}, 5),
        (lambda n: {"files": [("m", (None, "x"))] * n}, 5),
        (lambda n: {"json": nested(n)}, 3),
        (lambda n: {"files": [("f", ("a.txt", b"x"))] * n}, 2),
        (lambda n: {"files": {"f": ("a.txt", b"x" * n)}}, 5000),
    ],
)
def test_a_limit_admits_its_value_and_refuses_one_more(form, body, most):
    assert form.post(**body(most + 1)).status_code == 413
    assert form.submissions() == []
    assert form.post(**body(most)).status_code == 200


def status_after(form, head, body=b""):
    with socket.create_connection(("127.0.0.1", form.server.port), 30) as connection:
        lines = f"POST {form.path} HTTP/1.1\r\nHost: localhost\r\n{head}\r\n\r\n"
        connection.sendall(lines.encode() + body)
        return int(connection.recv(100).split()[1])


def test_a_refusal_does_not_wait_for_the_body(form):
    assert status_after(form, "Content-Length: 999999999") == 413
    assert status_after(form, "Transfer-Encoding: chunked", b"1000\r\n" + b"x" * 0x1000 + b"\r\n") == 413
    form.update(policy={"rate_limit": "1/minute"})
    assert status_after(form, "Content-Length: 100") == 429


def test_a_forged_forwarding_header_is_no_way_round_the_limit_and_the_owner_is_told(form):
    assert [form.post({"n": n}).status_code for n in range(21)] == [200] * 20 + [429]
    assert "GATEPOST_TRUSTED_PROXIES" in form.warnings()["untrusted-proxy"]["remedy"]


def test_spam_keeps_its_files_up_to_the_cap_and_the_inbox_always_does(form):
    form.update(policy={"keywords": ["casino"]})
    for message in ("casino one", "casino two", "Here is the plan."):
        form.post({"message": message}, files={"f": ("a.txt", b"x" * 4000)})
    assert [item["files"][0]["url"] is not None for item in form.submissions()] == [True, False, True]
