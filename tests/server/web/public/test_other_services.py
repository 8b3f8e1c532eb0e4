"""The old services' addresses, control fields and replies."""

import socket
import uuid

import pytest

from harness.server import fresh_address

MESSAGE = {"name": "Ann", "email": "ann@example.org", "message": "Do you open on Sundays?"}


@pytest.mark.parametrize("route", ["/f/{}", "/f/{}/", "/v1/f/{}", "/p/12345/f/{}", "/ajax/{}", "/submit/{}"])
def test_a_path_names_the_form_by_slug_or_alias(server, route):
    alias = f"{uuid.uuid4().hex}@example.com"
    form = server.form(aliases=[alias])
    for name in (form.slug, alias, alias.upper().replace("@", "%40")):
        reply = form.post(MESSAGE, path=route.format(name)).json()
        assert reply["success"] == ("true" if "ajax" in route else True)
        assert (reply["ok"], type(reply["next"]), "errors" in reply) == (True, str, False)
    assert [one["fields"] for one in form.submissions()] == [MESSAGE] * 3


@pytest.mark.parametrize("path", ["/submit", "/api/submit"])
def test_a_body_names_the_form_by_its_access_key(server, path):
    key = str(uuid.uuid4())
    form = server.form(aliases=[key])
    fields = {"access_key": key, **MESSAGE}
    as_form_data = {name: (None, value) for name, value in fields.items()}
    for body in ({"data": fields}, {"json": fields | {"botcheck": False}}, {"files": as_form_data}):
        assert form.post(path=path, **body).json()["success"] is True
    assert [one["fields"] for one in form.submissions("inbox")] == [MESSAGE] * 3

    missing, wrong = form.post(MESSAGE, path=path), form.post(fields | {"access_key": "none"}, path=path)
    assert (missing.status_code, wrong.status_code) == (400, 404)
    assert "access_key" in missing.json()["message"]
    assert wrong.json()["errors"][0]["code"] == "FORM_NOT_FOUND"


def test_formsubmits_failure_is_a_string_too(form):
    assert form.post({"m": ""}, path=f"/ajax/{form.slug}").json()["success"] == "false"


def test_an_address_over_its_limit_is_refused_before_a_large_body_is_read(server):
    flooded, other, ip = server.form(policy={"rate_limit": "1/hour"}), server.form(), fresh_address()
    posts = [flooded.post({"access_key": flooded.slug, "n": n}, path="/submit", ip=ip) for n in (1, 2)]
    assert [reply.status_code for reply in posts] == [200, 429]

    with socket.create_connection(("127.0.0.1", server.port), timeout=10) as connection:
        connection.sendall(
            f"POST /submit HTTP/1.1\r\nHost: x\r\nX-Forwarded-For: {ip}\r\nContent-Length: 20000000\r\n"
            "Content-Type: multipart/form-data; boundary=b\r\n\r\n".encode()
        )
        assert connection.recv(4096).startswith(b"HTTP/1.1 429")
    assert other.post({"access_key": other.slug, **MESSAGE}, path="/submit", ip=ip).status_code == 200


def test_large_posts_that_name_no_form_are_limited_too(form):
    ip, fields = fresh_address(), {"access_key": "none", "m": "x" * 70_000}
    statuses = [form.post(fields, path="/submit", ip=ip).status_code for _ in range(42)]
    assert (statuses[0], 429 in statuses) == (404, True)


@pytest.mark.parametrize(
    "controls",
    [
        {"_gotcha": "", "_language": "fr", "_subject": "Hello", "g-recaptcha-response": "token"},
        {"access_key": "key", "redirect": "https://web3forms.com/success", "recaptcha_response": "token"},
        {"_honey": "", "_template": "table", "_captcha": "false", "_url": "https://site.example/contact"},
        {"_blacklist": "viagra, casino, cheap seo backlinks, bitcoin, click here, free money"},
        {"form-name": "contact", "bot-field": ""},
    ],
)
def test_the_old_services_control_fields_are_neither_stored_nor_judged(server, controls):
    form = server.form(policy={"keywords": ["casino"]})
    assert form.post({**MESSAGE, **controls}).status_code == 200
    assert form.only("inbox")["fields"] == MESSAGE


def test_a_question_that_is_named_like_a_control_field_is_kept(form):
    answers = {**MESSAGE, "redirect": "yes", "subject": "Maths", "webhook": "We use Zapier"}
    form.post(answers)
    assert form.only()["fields"] == answers


def test_a_page_cannot_turn_the_captcha_off(server, vendor):
    captcha = {"provider": "turnstile", "mode": "always", "site_key": "key", "secret": vendor.SECRET}
    form = server.form(policy={"captcha": captcha})
    assert form.post({**MESSAGE, "_captcha": "false"}).status_code == 403
