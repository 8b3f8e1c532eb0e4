import re
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.server import fresh_address
from harness.smtp import new_mailbox

MESSAGE = {"message": "Do you open on Sundays?"}
PAGE = {"accept": "text/html,application/xhtml+xml", "origin": "https://site.example"}


def assert_problem(reply, status, slug):
    document = reply.json()
    assert (reply.status_code, document["status"]) == (status, status)
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.headers["access-control-allow-origin"] == "*"
    assert document["type"].endswith(f"/{slug}")
    assert (document["ok"], document["success"]) == (False, False)
    assert all(isinstance(document[key], str) for key in ("title", "detail", "message", "error"))
    assert all(error["code"] and error["message"] for error in document["errors"])


@pytest.mark.parametrize("prefix", ["", "/v1"])
@pytest.mark.parametrize(
    "body", [{"data": MESSAGE}, {"json": MESSAGE}, {"files": {"message": (None, MESSAGE["message"])}}]
)
def test_success_means_stored(form, prefix, body):
    document = form.post(path=prefix + form.path, **body).json()
    stored = form.only("inbox")
    assert stored["fields"] == MESSAGE
    assert document == {
        "ok": True,
        "success": True,
        "id": stored["id"],
        "next": f"{form.server.url}/thanks",
        "message": "Your message has been sent.",
    }


@pytest.mark.parametrize("headers", [{}, PAGE])
def test_a_bot_gets_the_reply_that_a_person_gets(server, headers):
    def shape(reply):
        sent = {name: value for name, value in reply.headers.items() if name != "date"}
        return reply.status_code, sent, reply.content and {**reply.json(), "id": None}

    form = server.form(policy={"keywords": ["casino"]})
    dropping = server.form(policy={"keep_spam_days": 0})
    person = shape(form.post(MESSAGE, headers=headers))
    assert shape(form.post({"message": "casino"}, headers=headers)) == person
    assert shape(form.post({**MESSAGE, "_hp": "x"}, headers=headers)) == person
    assert shape(dropping.post({**MESSAGE, "_hp": "x"}, headers=headers)) == person
    assert dropping.submissions() == []
    assert [event["outcome"] for event in dropping.events()] == ["dropped"]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        (PAGE, 303),
        ({"sec-fetch-mode": "navigate"}, 303),
        ({**PAGE, "sec-fetch-mode": "cors"}, 200),
        ({"accept": "application/json, text/html"}, 200),
    ],
)
def test_who_is_redirected(form, headers, status):
    assert form.post(MESSAGE, headers=headers).status_code == status


def test_thank_you_pages(server, form):
    page = form.post(MESSAGE, headers={**PAGE, "referer": "https://site.example/"}, follow_redirects=True)
    assert "Thank you" in page.text
    assert 'href="https://site.example/"' in page.text
    form.update(redirect="https://site.example/merci")
    assert form.post(MESSAGE, headers=PAGE).headers["location"] == "https://site.example/merci"


def test_refusals_are_problems_and_are_logged_without_field_values(server):
    policy = {"rate_limit": "1/minute", "allowed_origins": ["site.example"], "required_fields": ["name"]}
    form, ip = server.form(policy=policy), fresh_address()
    secret, site = {"message": "my-private-words"}, {"origin": "https://site.example"}
    assert_problem(server.http.get(form.path), 405, "method-not-allowed")
    assert_problem(
        form.post(content="<a/>", headers={"content-type": "text/xml"}), 415, "unsupported-media-type"
    )
    assert_problem(form.post(secret, path="/f/no-such-form"), 404, "form-not-found")
    assert_problem(form.post(secret, headers={"origin": "https://other.example"}), 403, "origin-not-allowed")
    assert_problem(form.post(secret, headers=site, ip=ip), 422, "invalid-fields")
    for _ in range(5):
        assert_problem(limited := form.post(secret, headers=site, ip=ip), 429, "rate-limited")
        assert 0 < int(limited.headers["retry-after"]) <= 61
    form.update(paused=True)
    assert_problem(form.post(secret), 403, "form-not-live")

    assert form.submissions() == []
    events = form.events()
    counts = {
        gate: sum(e["count"] for e in events if e["gate"] == gate) for gate in {e["gate"] for e in events}
    }
    assert counts == {"shape": 3, "origin": 1, "fields": 1, "rate-limit": 5}
    assert "my-private-words" not in str(events)
    assert ip not in str(events)


@pytest.mark.parametrize("change", [{"policy": {"required_fields": ["name"]}}, {"paused": True}])
def test_a_refused_person_gets_their_text_back_as_text(form, change):
    form.update(**change)
    page = form.post({"message": "<b>mine</b>", "_gatepost_token": "a-token"}, headers=PAGE)
    assert page.headers["content-type"].startswith("text/html")
    assert "&lt;b&gt;mine&lt;/b&gt;" in page.text
    assert "a-token" not in page.text


def test_a_flood_is_held_to_its_own_form_and_a_change_applies_to_the_next_post(server, form):
    flooded, ip = server.form(policy={"rate_limit": "1/hour"}), fresh_address()
    assert [flooded.post({"n": n}, ip=ip).status_code for n in range(4)] == [200, 429, 429, 429]
    assert form.post(MESSAGE, ip=ip).status_code == 200
    flooded.update(policy={"rate_limit": "10/hour"})
    assert flooded.post(MESSAGE, ip=ip).status_code == 200


def test_a_flooder_is_still_refused_while_another_post_is_in_hand(server, form):
    flooded, ip = server.form(policy={"rate_limit": "1/hour"}), fresh_address()
    with socket.create_connection(("127.0.0.1", server.port), 30) as slow:
        kind = "Content-Type: application/x-www-form-urlencoded"
        slow.sendall(f"POST {form.path} HTTP/1.1\r\nHost: x\r\n{kind}\r\nContent-Length: 3\r\n\r\n".encode())
        assert [flooded.post({"n": n}, ip=ip).status_code for n in range(4)] == [200, 429, 429, 429]
        slow.sendall(b"a=1")
        assert slow.recv(100).startswith(b"HTTP/1.1 200")


def test_a_flooders_connection_stays_in_step_and_each_refusal_is_like_the_first(server):
    form, ip = server.form(policy={"rate_limit": "1/hour"}), fresh_address()
    form.post(MESSAGE, ip=ip)
    first, later = form.post(MESSAGE, ip=ip), form.post(MESSAGE, ip=ip)
    assert (later.status_code, later.json().keys()) == (429, first.json().keys())
    assert set(later.headers) == set(first.headers)

    lines = (f"POST {form.path} HTTP/1.1", "Host: x", f"X-Forwarded-For: {ip}", "Content-Length: 3", "", "")
    head = "\r\n".join(lines).encode()
    with socket.create_connection(("127.0.0.1", server.port), 30) as connection:
        connection.sendall(head)
        replies = connection.recv(65536)
        connection.sendall(b"a=1" + (head + b"a=1") * 2 + b"GET /healthz HTTP/1.0\r\n\r\n")
        while piece := connection.recv(65536):
            replies += piece
    assert re.findall(rb"HTTP/1.1 (\d+)", replies) == [b"429", b"429", b"429", b"200"]
    assert sum(event["count"] for event in form.events()) == 5


def test_a_silent_flood_is_stored_up_to_its_cap_and_then_counted(server):
    form, ip = server.form(preset="personal"), fresh_address()
    assert {form.post({"n": n}, ip=ip).status_code for n in range(15)} == {200}
    assert [item["spam_reason"] for item in form.submissions()] == ["rate-limit"] * 10 + [None]
    assert sum(event["count"] for event in form.events() if event["outcome"] == "dropped") == 4


@pytest.mark.parametrize("preset", ["balanced", "personal", "verified"])
def test_a_double_click_is_one_submission_and_one_mail(server, smtp, vendor, preset):
    owner, ip = new_mailbox(), fresh_address()
    form = server.form(preset=preset, notify=[owner], policy={"captcha": {"secret": vendor.SECRET}})
    body = {**MESSAGE, "cf-turnstile-response": vendor.token()} if preset == "verified" else MESSAGE
    with ThreadPoolExecutor(4) as pool:
        ids = set(pool.map(lambda _: form.post(body, ip=ip).json()["id"], range(4)))
    assert ids == {form.only()["id"]} == {form.only("inbox")["id"]}
    form.settled(*ids)
    assert len(smtp.to(owner)) == 1


def test_the_same_words_from_two_people_are_two_submissions(form):
    assert form.post(MESSAGE).json()["id"] != form.post(MESSAGE).json()["id"]


def test_an_idempotency_key_makes_one_submission_and_never_swallows_another(server, form):
    key = {"idempotency-key": "order-17"}
    assert form.post(MESSAGE, headers=key).json()["id"] == form.post(json=MESSAGE, headers=key).json()["id"]
    assert_problem(form.post({"message": "Something else"}, headers=key), 422, "idempotency-key-reused")
    assert form.only()["fields"] == MESSAGE
    other = server.form()
    assert other.post(MESSAGE, headers=key).json()["id"] == other.only()["id"]


def test_spam_does_not_use_the_quota_and_what_is_over_it_is_held(server, smtp):
    owner = new_mailbox()
    form = server.form(monthly_quota=2, notify=[owner])
    for _ in range(3):
        form.post({**MESSAGE, "_gotcha": "x"})
    with ThreadPoolExecutor(5) as pool:
        assert set(pool.map(lambda _: form.post(MESSAGE).status_code, range(5))) == {200}
    held = [item for item in form.submissions("spam") if item["spam_reason"] == "quota"]
    assert (len(form.submissions("inbox")), len(held)) == (2, 3)
    assert "quota" in form.warnings()
    form.label(held[0]["id"], "legit")
    assert [delivery["state"] for delivery in form.settled(held[0]["id"])] == ["sent"]


def test_monitor_mode_delivers_and_logs(server, smtp):
    owner = new_mailbox()
    form = server.form(notify=[owner], policy={"monitor": True})
    form.post({**MESSAGE, "_gotcha": "x"})
    smtp.wait(owner)
    assert form.only("inbox")["score"] == 100
    assert [(event["gate"], event["outcome"]) for event in form.events()] == [("honeypot", "monitored")]


def test_a_wrong_captcha_secret_loses_nothing_and_is_shown_to_the_owner(server, vendor):
    form = server.form(preset="verified", policy={"captcha": {"secret": "mistyped"}})
    form.post({**MESSAGE, "cf-turnstile-response": vendor.token()})
    assert form.only("inbox")["fields"] == MESSAGE
    assert "invalid-input-secret" in form.warnings()["captcha-misconfigured"]["detail"]
    assert "mistyped" not in server.output
    form.update(policy={"captcha": {"secret": vendor.SECRET}})
    assert "captcha-misconfigured" not in form.warnings()


def test_a_preflight_allows_what_is_asked(server, form):
    asked = {
        "origin": "https://site.example",
        "access-control-request-headers": "x-abuse-signals,idempotency-key",
    }
    reply = server.http.options(form.path, headers=asked)
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (204, "*")
    assert reply.headers["access-control-allow-headers"] == "x-abuse-signals,idempotency-key"
