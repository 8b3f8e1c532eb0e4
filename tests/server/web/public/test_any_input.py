"""Any fields come back unchanged, and no bytes are the server's fault."""

import http.client
import json
from urllib.parse import urlencode

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gatepost.engine.names import NOT_DATA
from harness.server import fresh_address

# No traps, and no verdict that would end in a refusal.
OPEN = {"honeypot_fields": [], "rate_limit": "1000/second"}

texts = st.lists(st.text(max_size=8) | st.sampled_from([*'%+&=;\\"\r\n\0 ', "%41", "\\x", "--b"])).map(
    "".join
)
names = texts.filter(lambda name: name not in {*NOT_DATA, "redirect", "first"} and not name.endswith("[]"))
form_fields = st.dictionaries(names, texts | st.lists(texts, min_size=2, max_size=3), max_size=5)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | texts,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=8,
)


@pytest.fixture(scope="module")
def form(server):
    return server.form(policy=OPEN)


def as_a_browser_would(fields):
    body = ""
    for name, value in fields.items():
        quoted = name.replace('"', "%22").replace("\r", "%0D").replace("\n", "%0A")
        for one in value if isinstance(value, list) else [value]:
            body += f'--Boundary\r\nContent-Disposition: form-data; name="{quoted}"\r\n\r\n{one}\r\n'
    return body + "--Boundary--\r\n"


def assert_comes_back(form, fields, media, encode):
    fields = {"first": "Hello", **fields}
    reply = form.post(content=encode(fields).encode(), headers={"content-type": media})
    assert reply.status_code == 200, reply.text
    stored = form.server.api.get(f"/submissions/{reply.json()['id']}").json()["fields"]
    # As text, so that order counts and 1, 1.0 and true differ.
    assert json.dumps(stored) == json.dumps(fields)


@given(form_fields)
def test_urlencoded_fields_come_back_unchanged(form, fields):
    assert_comes_back(form, fields, "application/x-www-form-urlencoded", lambda all: urlencode(all, True))


@given(form_fields)
def test_multipart_fields_come_back_unchanged(form, fields):
    # A browser sends the name `%0A` and a line break as the same bytes, so no server can tell them apart.
    assume(not any(escape in name for name in fields for escape in ("%22", "%0D", "%0A")))
    assert_comes_back(form, fields, "multipart/form-data; boundary=Boundary", as_a_browser_would)


@given(st.dictionaries(names, json_values, max_size=5), st.booleans())
def test_json_fields_come_back_unchanged(form, fields, ascii):
    assert_comes_back(form, fields, "application/json", lambda all: json.dumps(all, ensure_ascii=ascii))


CONTROLS = sorted({*NOT_DATA, "redirect", "_gotcha", "_replyto", "email", "name", "subject", "c[]", "c"})
ODD_TEXT = st.sampled_from(
    [
        *(
            "",
            "null",
            "-1",
            "1e999",
            "9" * 400,
            "NaN",
            "{}",
            "[]",
            "e30=",
            "W10=",
            "é",
            "²",
            "a.b.c",
            "a@b.cc",
        ),
        *(
            "https://site.example",
            "https://[",
            "https://a:b",
            "https://a:99999/",
            "http://.",
            "http://xn--",
            "/",
        ),
        *('{"fingerprintHash": 1e999, "keyCount": []}', "2024-13-01T00:00:00", "0001-01-01T00:00:00+23:00"),
        *("text/html", "navigate"),
    ]
)
MEDIA = st.sampled_from(
    ["application/json", "application/x-www-form-urlencoded", "multipart/form-data; boundary=b", "text/plain"]
)
HEADER_NAMES = st.sampled_from(
    [
        *("accept", "origin", "referer", "host", "user-agent", "sec-fetch-mode", "idempotency-key", "cookie"),
        *(
            "x-abuse-signals",
            "formspree-session-data",
            "x-forwarded-proto",
            "x-forwarded-for",
            "content-type",
        ),
        *("accept-language", "access-control-request-headers"),
    ]
)
header_values = ODD_TEXT | st.text(
    st.characters(min_codepoint=32, max_codepoint=255, exclude_characters="\x7f")
)
charsets = (
    st.sampled_from(["utf-16", "utf-32", "utf-7", "idna", "cp037", "iso-2022-jp", "gbk"]) | header_values
)
controls = st.dictionaries(st.sampled_from(CONTROLS), ODD_TEXT | json_values, max_size=5).map(
    lambda fields: {"m": "Hello", **fields}
)
SYNTAX = [
    *(b"--b\r\n", b"\r\n--b--", b"\r\n", b"Content-Disposition: form-data", b'; name="a"', b'; filename="a"'),
    *(
        b"; filename*=utf-8''%ff",
        b"Content-Type: a/b; charset=",
        b"_charset_=",
        b"utf-16",
        b"\xff\xfe",
        b"\0",
    ),
    *(b"{", b"}", b"[", b'"a":', b'"\\ud800"', b"&", b"=", b"%", b"%ed%a0%80", b"\\"),
]
noise = st.lists(st.sampled_from(SYNTAX) | st.binary(max_size=6), max_size=15).map(b"".join)
bodies = st.one_of(
    st.tuples(MEDIA, noise),
    st.tuples(st.builds("{}; charset={}".format, MEDIA, charsets), noise | st.just(b'{"a": "b"}')),
    st.tuples(st.just("application/json"), controls.map(lambda fields: json.dumps(fields).encode())),
    st.tuples(
        st.just("application/x-www-form-urlencoded"), controls.map(lambda all: urlencode(all).encode())
    ),
    st.tuples(
        st.just("multipart/form-data; boundary=b"),
        st.builds(
            lambda head, text: (
                b"--b\r\nContent-Disposition: form-data; name=a%s\r\n\r\n%s\r\n--b--" % (head, text)
            ),
            noise,
            noise,
        ),
    ),
)


@pytest.fixture(scope="module")
def guarded(server):
    return server.form(policy={"required_fields": ["m"], "email_fields": ["email"]}, redirect="/sent")


@settings(max_examples=500)
@given(
    method=st.sampled_from(["POST"] * 8 + ["OPTIONS", "GET"]),
    route=st.sampled_from(["/f/{}"] * 4 + ["/ajax/{}", "/submit", "/f/%00%ff{}"]),
    body=bodies,
    headers=st.dictionaries(HEADER_NAMES, header_values, max_size=4),
)
def test_no_bytes_or_headers_cause_a_server_error(guarded, method, route, body, headers):
    connection = http.client.HTTPConnection("127.0.0.1", guarded.server.port, timeout=60)
    try:
        sent = {"content-type": body[0], "x-forwarded-for": fresh_address(), **headers}
        connection.request(method, route.format(guarded.slug), body[1], sent)
        reply = connection.getresponse()
        reply.read()
    finally:
        connection.close()
    assert reply.status < 500, guarded.server.output[-2000:]
