"""What real pages and scripts send is stored as a clean request would be, or refused with the cause."""

import csv
import io
import json
from urllib.parse import quote

import pytest

from harness.server import fresh_address
from harness.smtp import new_mailbox

FORM = "application/x-www-form-urlencoded"
JSON = "application/json"
PARTS = "multipart/form-data; boundary=b"
NAVIGATION = {"accept": "text/html,*/*", "sec-fetch-mode": "navigate"}
PAGE = {"origin": "https://site.example", "referer": "https://site.example/contact/", **NAVIGATION}
MESSAGE = {"name": "Ann", "email": "ann@example.org", "message": "Do you open on Sundays?"}


def send(form, media, body, **options):
    return form.post(content=body, headers={"content-type": media} if media else {}, **options)


def parts(*pairs):
    """Each is what follows `form-data; ` in the part's head, and its content."""
    return (
        b"".join(b"--b\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n" % one for one in pairs) + b"--b--"
    )


def everywhere(server, smtp, receiver, media, body):
    """The fields in the API, the webhook and the JSON Lines export; then the mail's text and the CSV."""
    owner, hook = new_mailbox(), receiver.hook()
    form = server.form(notify=[owner], webhooks=[{"url": hook.url}])
    assert send(form, media, body).status_code == 200
    copies = [form.only("inbox"), json.loads(hook.wait()[1])["data"], form.export("jsonl").json()]
    (row,) = csv.DictReader(io.StringIO(form.export("csv").content.decode("utf-8-sig"), newline=""))
    return (
        [list(one["fields"].items()) for one in copies],
        smtp.wait(owner).get_body(("plain",)).get_content(),
        row,
    )


@pytest.mark.parametrize(
    ("media", "body"),
    [
        (FORM, b"c=1&c=2"),
        (FORM, b"c[]=1&c%5B%5D=2"),
        (JSON, b'{"c": "1", "c": "2"}'),
        (JSON, b'{"c[]": ["1", "2"]}'),
        (PARTS, parts((b'name="c[]"', b"1"), (b'name="c[]"', b"2"))),
    ],
)
def test_repeats_keep_every_value(server, smtp, receiver, media, body):
    copies, mail, row = everywhere(server, smtp, receiver, media, body)
    assert copies == [[("c", ["1", "2"])]] * 3
    assert "c: 1, 2" in mail
    assert row["c"] == "1, 2"


@pytest.mark.parametrize(
    ("media", "body"), [(FORM, b"z=1&a=2&10=x&2=y"), (JSON, b'{"z":"1","a":"2","10":"x","2":"y"}')]
)
def test_order_is_kept_everywhere(either, smtp, receiver, media, body):
    copies, mail, row = everywhere(either, smtp, receiver, media, body)
    assert copies == [[("z", "1"), ("a", "2"), ("10", "x"), ("2", "y")]] * 3
    assert mail.partition("\n\n")[2].startswith("z: 1\n\na: 2\n\n10: x\n\n2: y\n")
    assert list(row)[5:9] == ["z", "a", "10", "2"]


@pytest.mark.parametrize(
    ("media", "body", "value"),
    [
        (FORM, b"m%00=see%00you&_subject=a%00b", "see\0you"),
        (JSON, rb'{"m\u0000": "see\u0000you \ud83d", "_subject": "\udc00"}', "see\0you \ufffd"),
        (PARTS, parts((b'name="m\0"', b"see\0you"), (b'name="f\0"; filename="a\0.txt"', b"x")), "see\0you"),
    ],
)
def test_a_nul_or_half_an_emoji_is_stored_and_delivered(either, smtp, receiver, media, body, value):
    copies, mail, row = everywhere(either, smtp, receiver, media, body)
    assert copies == [[("m\0", value)]] * 3
    assert value.replace("\0", "\ufffd") in mail
    assert row["m\ufffd"] == value.replace("\0", "\ufffd")


def escaped(text, encoding):
    return quote(text, encoding=encoding).encode()


@pytest.mark.parametrize(
    ("media", "body", "value"),
    [
        (FORM, b"m=caf%E9", "café"),
        (FORM, b"m=caf%c3%a9", "café"),
        (FORM, "m=café".encode(), "café"),
        (FORM, b"\xef\xbb\xbfm=caf%C3%A9", "café"),
        (FORM, b"m=%93caf%E9%94+%805", "“café” €5"),
        (FORM, b"m=Zo%C3%AB+caf%E9", "Zoë café"),
        (FORM + "; charset=ISO-8859-1", b"m=caf%E9", "café"),
        (FORM + "; charset=ISO-8859-1", b"m=caf%C3%A9", "café"),
        (FORM + "; charset=UTF-16", b"m=caf%C3%A9", "café"),
        (FORM + '; Charset="Windows-1251"', b"m=" + escaped("Привет", "cp1251"), "Привет"),
        (FORM, b"m=" + escaped("Łódź", "iso8859-2") + b"&_charset_=ISO-8859-2", "Łódź"),
        (FORM, b"_charset_=Shift_JIS&m=" + escaped("①表示", "cp932"), "①表示"),
        (FORM, b"_charset_=GBK&m=" + escaped("你好", "gbk"), "你好"),
        (FORM, b"_charset_=EUC-KR&m=" + escaped("안녕", "cp949"), "안녕"),
        (FORM, b"_charset_=windows-1252&m=caf%E9+%26%2320320%3B", "café 你"),
        (FORM, b"_charset_=UTF-8&m=%26%2320320%3B", "&#20320;"),
        (FORM, b"_charset_=&m=caf%E9", "café"),
        (FORM, b"m=100%+sure%21+%zz%", "100% sure! %zz%"),
        (FORM, rb"m=C:\new\x41\u0041%5Cn+a=b", r"C:\new\x41\u0041\n a=b"),
        (FORM, b"&" * 5000 + b"m=ok&&", "ok"),
        (FORM, '{"m": "café = 1&2"}'.encode(), "café = 1&2"),
        (JSON, '\ufeff{"m": "café"}'.encode(), "café"),
        (JSON, '{"m": "café"}'.encode("utf-16"), "café"),
        (JSON, '{"m": "café"}'.encode("utf-16-le"), "café"),
        (JSON, '{"m": "café"}'.encode("cp1252"), "café"),
        (JSON + "; charset=utf-16", '{"m": "café"}'.encode(), "café"),
        (JSON + "; charset=windows-1251", '{"m": "Привет"}'.encode("cp1251"), "Привет"),
        (JSON, b'\r\n{"m": "two\nlines"}\r\n', "two\nlines"),
        (JSON, b'{"m": NaN}', "NaN"),
        (JSON, b'{"m": [1e999, {"a": "\\udc00"}]}', ["1e999", {"a": "\ufffd"}]),
        ("Application/JSON, application/json", b'{"m": "ok"}', "ok"),
        ("application/vnd.api+json", b'{"m": "ok"}', "ok"),
        ("text/plain;charset=UTF-8", '{"m": "café"}'.encode(), "café"),
        (None, b'{"m": "ok"}', "ok"),
        (PARTS, parts((b'name="m"', b"caf\xe9")), "café"),
        (PARTS, parts((b"name=m", b"ok")), "ok"),
        (
            PARTS,
            parts((b'name="m"\r\nContent-Type: text/plain; charset=koi8-r', "да".encode("koi8-r"))),
            "да",
        ),
        (PARTS, parts((b'name="m"', "да".encode("cp1251")), (b'name="_charset_"', b"windows-1251")), "да"),
    ],
)
def test_text_is_read_in_whatever_way_it_was_sent(form, media, body, value):
    reply = send(form, media, body)
    assert reply.status_code == 200, reply.text
    assert form.only()["fields"] == {"m": value}


@pytest.mark.parametrize(
    ("media", "body", "status", "cause"),
    [
        (JSON, b"[object Object]", 400, "JSON.stringify"),
        ("text/plain", b"[object FormData]", 400, "[object FormData]"),
        (JSON, b'"{\\"m\\": 1}"', 400, "twice"),
        (JSON, b"", 400, "empty"),
        (JSON, '{"m": "Привет"}'.encode("cp1251"), 400, "not UTF-8"),
        (JSON, '{"m": "你好，请问"}'.encode("gbk"), 400, "not UTF-8"),
        (JSON, '{"m": 1}'.encode("utf-16")[:-1], 400, "not valid utf-16"),
        (JSON, b"[1]", 400, "object of fields"),
        (JSON, b"m=hello&n=2", 400, "urlencoded"),
        (JSON, b'{"m": 1,\n}', 400, "line 2"),
        (JSON, parts((b'name="m"', b"x")), 400, "FormData"),
        (FORM, parts((b'name="m"', b"x")), 400, "FormData"),
        ("multipart/form-data", parts((b'name="m"', b"x")), 400, "boundary"),
        (PARTS, parts((b'name="m"', b"x"))[:-7], 400, "closing boundary"),
        (PARTS, parts((b'filename="m"', b"x")), 400, "no name"),
        (FORM + "; charset=rot13", b"m=1", 415, "charset 'rot13'"),
        (FORM, b"m=1&_charset_=cp9999", 415, "charset 'cp9999'"),
        ("application/xml", b"<m/>", 415, "application/xml"),
        pytest.param(FORM, b"m=" + b"%" * 100_000, 400, "% signs", id="percent"),
        pytest.param(JSON, b'{"m": [' + b"{}," * 100_000 + b"1]}", 413, "50,000 values", id="values"),
    ],
)
def test_a_body_that_cannot_be_read_is_refused_with_the_cause(form, media, body, status, cause):
    reply = send(form, media, body)
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (status, "*")
    assert cause in reply.json()["detail"]
    assert form.submissions() == []


def test_punctuation_in_a_long_text_is_not_counted_as_json_values(form):
    text = 'say "a, b", [c], {d} \\' * 20_000
    assert form.post(json={"m": text, "n": [text[:99]]}).status_code == 200
    assert form.only()["fields"] == {"m": text, "n": [text[:99]]}


def test_a_file_input_left_empty_is_no_attachment(server, smtp):
    owner = new_mailbox()
    form = server.form(notify=[owner])
    empty = b'name="cv"; filename=""\r\nContent-Type: application/octet-stream'
    assert send(form, PARTS, parts((b'name="m"', b"Hello"), (empty, b""))).status_code == 200
    assert (form.only("inbox")["fields"], form.only()["files"]) == ({"m": "Hello"}, [])
    assert list(smtp.wait(owner).iter_attachments()) == []


@pytest.mark.parametrize(
    ("sent", "name"),
    [
        (b'filename="../../etc/passwd"', "passwd"),
        (rb'filename="C:\Users\Ann\cv.pdf"', "cv.pdf"),
        (b'filename=".."', "file"),
        (b'filename="a%22; b%0D%0ABcc: x.txt"', 'a"; bBcc: x.txt'),
        (rb'filename="a\"b.txt"', 'a"b.txt'),
        ('filename="photo\u202egpj.exe"'.encode(), "photogpj.exe"),
        (b'filename="caf\xe9.txt"', "café.txt"),
        (b"filename=cv.txt; filename*=utf-8''%E5%B1%A5%E6%AD%B4.txt", "履歴.txt"),
        (b'filename="' + b"x" * 900 + b'.pdf"', "x" * 196 + ".pdf"),
    ],
)
def test_a_files_name_is_only_a_name(server, smtp, sent, name):
    owner = new_mailbox()
    form = server.form(notify=[owner])
    send(
        form, PARTS, parts((b'name="m"', b"Hello"), (b'name="cv"; %s\r\nContent-Type: \x01' % sent, b"text"))
    )
    (file,) = form.only()["files"]
    assert (file["name"], file["content_type"]) == (name, "application/octet-stream")
    assert server.api.get(file["url"]).content == b"text"
    (attachment,) = smtp.wait(owner).iter_attachments()
    assert (attachment.get_filename(), attachment.get_content()) == (name, b"text")


def test_a_script_gets_json_though_it_asked_for_a_redirect(form):
    reply = form.post({**MESSAGE, "_next": "/thanks"}, headers={"accept": "*/*", "origin": PAGE["origin"]})
    assert (reply.status_code, reply.json()["next"]) == (200, "https://site.example/thanks")
    assert "location" not in reply.headers


@pytest.mark.parametrize(
    ("name", "asked", "location"),
    [
        ("_next", "/thanks", "https://site.example/thanks"),
        ("_redirect", "sent.html?a=1#top", "https://site.example/contact/sent.html?a=1#top"),
        ("redirect", "https://SITE.example/danke schön ", "https://site.example/danke%20sch%C3%B6n"),
    ],
)
def test_a_browser_goes_on_to_the_sites_own_page(form, name, asked, location):
    reply = form.post({**MESSAGE, name: asked}, headers=PAGE)
    assert (reply.status_code, reply.headers["location"]) == (303, location)
    assert form.only()["fields"] == MESSAGE


@pytest.mark.parametrize("listed", [[], ["site.example"]])
def test_no_other_place_is_followed_or_linked(server, listed):
    form = server.form(policy={"allowed_origins": listed})
    for asked in (
        "javascript:alert('other')",
        "JavaScript://site.example/%0Aother",
        "data:text/html,other",
        "//other.example",
        "/\\other.example",
        "/\t/other.example",
        "https://other.example",
        "https://site.example@other.example",
        "https://site.example.other.example",
        "https://other.example\\@site.example",
        "https://site.example" + "\xad" * 700 + ".other.example",
        "/thanks\r\nSet-Cookie: other=1",
        "https://[other",
    ):
        fields = {**MESSAGE, "_next": asked}
        page = form.post(fields, headers=PAGE)
        script = form.post(fields, headers={"origin": PAGE["origin"]})
        assert page.status_code == 303
        assert "other" not in page.headers["location"] + page.text + script.json()["next"], asked


def test_a_listed_host_is_followed_and_the_owner_hears_of_one_that_is_not(server):
    form = server.form(redirect="/sent", policy={"allowed_origins": ["site.example", "*.shop.example"]})
    listed = form.post({**MESSAGE, "_next": "https://eu.shop.example/ok"}, headers=PAGE)
    assert listed.headers["location"] == "https://eu.shop.example/ok"
    unlisted = form.post({**MESSAGE, "_next": "https://web3forms.com/success"}, headers=PAGE)
    assert unlisted.headers["location"] == "https://site.example/sent"
    assert "web3forms.com" in form.warnings()["ignored-redirect"]["detail"]


def test_the_same_body_twice_is_one_row_and_one_mail(server, smtp):
    owner, ip = new_mailbox(), fresh_address()
    form = server.form(notify=[owner])
    first, second = (form.post(MESSAGE, ip=ip).json()["id"] for _ in range(2))
    assert first == second == form.only()["id"]
    assert (len(form.settled(first)), len(smtp.to(owner))) == (1, 1)
