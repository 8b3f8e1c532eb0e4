"""Any text at all, in mail headers and in chat messages."""

import email
import email.policy
import json
import re

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gatepost.server.delivery.channels import CHANNELS
from gatepost.server.delivery.mail import compose
from gatepost.server.delivery.messages import RealMessage
from gatepost.server.models.form import FormSpec
from gatepost.server.models.records import Delivery, StoredFile, StoredSubmission

SPEC = FormSpec(slug="shop")
DELIVERY = Delivery("d", 1, "s", "mail", "owner@example.com", None, "pending", 1, 0, 0, None, None, "", None)
PIECES = [
    *(
        "\r\n",
        "\n",
        "\x85",
        "\u2028",
        "\0",
        " ",
        "\t",
        '"',
        "\\",
        ",",
        ";",
        ":",
        "(",
        "<",
        ">",
        "&",
        "*",
        "`",
    ),
    *(
        "Bcc: x@example.com",
        "<x@example.com>",
        "=?utf-8?q?a=0D=0Ab?=",
        "=?",
        "?=",
        "é",
        "日本語",
        "😀",
        "x" * 70,
    ),
    *("@everyone", "<!channel>", "<@123>", "[a](https://example.com)", "<https://example.com|a>"),
]
hostile = st.lists(st.sampled_from(PIECES) | st.text(max_size=5), max_size=12).map("".join)
long_hostile = st.builds(lambda text, times: text * times, hostile, st.sampled_from([1, 1, 1, 30, 400]))


def submission(fields, subject="", file_names=()):
    files = [StoredFile(f"f{n}", "cv", name, "text/plain", 1, True) for n, name in enumerate(file_names)]
    return StoredSubmission(
        "s", 1, 0, "inbox", None, False, None, 0, 0, [], fields, {"subject": subject}, files
    )


@settings(max_examples=150)
@given(name=hostile, subject=hostile, file_name=hostile)
@example(
    name="Müller-Lüdenscheidt, Jörg-Rüdiger <x@example.com>, Geschäftsführung", subject="", file_name="a"
)
def test_no_text_adds_a_header_an_address_or_a_part(name, subject, file_name):
    stored = submission({"name": name, "email": "a@example.org"}, subject, [file_name])
    sent = compose.notification(
        "forms@example.com", DELIVERY, SPEC, stored, {"f0": b"x"}, "http://x"
    ).as_bytes()

    assert sent.isascii()
    assert max(map(len, sent.split(b"\r\n"))) <= 998
    mail = email.message_from_bytes(sent, policy=email.policy.default)
    assert sorted(mail.keys()) == [
        *("Auto-Submitted", "Content-Type", "Date", "From", "MIME-Version", "Message-ID", "Reply-To"),
        *("Subject", "To", "X-Gatepost-Submission"),
    ]
    assert [one.addr_spec for one in mail["Reply-To"].addresses] == ["a@example.org"]
    assert len(mail["Subject"].splitlines()) == 1
    (attachment,) = mail.iter_attachments()
    assert (attachment.get_content(), len(attachment.keys())) == ("x", 4)


def units(text):
    return len(text.encode("utf-16-le")) // 2


def chat(format, fields, title="Shop"):
    message = RealMessage(FormSpec(slug="shop", name=title), submission(fields), "http://x")
    return CHANNELS[format].payload(message, {})


MANY = {f"{'<' * 200}{n}": "😀&*\n" * 500 for n in range(60)}
ONE_LONG = {"message": "*" * 20_000} | {f"q{n}": "a" for n in range(45)}


@settings(max_examples=40)
@given(st.dictionaries(hostile, long_hostile, max_size=8))
@example(MANY)
@example(ONE_LONG)
@example({"": "a" + " " * 6000 + "b"})
def test_slack_gets_plain_text_within_its_limits(fields):
    payload = chat("slack", fields, "<!here>" * 28)
    header, *sections = blocks = payload["blocks"]
    assert len(blocks) <= 50
    assert len(json.dumps(blocks, ensure_ascii=False).encode()) < 13_000
    assert units(header["text"]["text"]) <= 150
    assert all(one["text"]["text"].strip() and units(one["text"]["text"]) <= 3000 for one in sections)
    assert {one["text"]["type"] for one in blocks} == {"plain_text"}
    for text in (payload["text"], *(one["text"]["text"] for one in blocks)):
        assert not re.search(r"[<>]|&(?!amp;|lt;|gt;)", text)


@settings(max_examples=40)
@given(st.dictionaries(hostile, long_hostile, max_size=8))
@example(MANY)
@example(ONE_LONG)
@example({"": "a" + " " * 3000 + "b"})
def test_discord_gets_escaped_text_within_its_limits(fields):
    payload = chat("discord", fields, "*" * 200)
    (embed,) = payload["embeds"]
    assert payload["allowed_mentions"] == {"parse": []}
    names, values = ([field[key] for field in embed["fields"]] for key in ("name", "value"))
    assert len(names) <= 25
    assert all(text.strip() and units(text) <= 256 for text in (embed["title"], *names))
    assert all(text.strip() and units(text) <= 1024 for text in values)
    assert units("".join([embed["title"], *names, *values, embed.get("footer", {}).get("text", "")])) <= 6000
    for text in (embed["title"], *names, *values):
        assert not re.search(r"[\\*_~`|<>\[\]@#]", re.sub(r"\\\W|\\_", "", text))


@pytest.mark.parametrize("format", ["slack", "discord"])
def test_a_long_message_is_whole_if_it_can_be_and_never_crowds_out_the_senders_address(format):
    fits, too_long = (json.dumps(chat(format, {"m": "Q" * n, "email": "ann"})) for n in (5000, 50_000))
    assert (fits.count("Q"), "Shortened" in fits) == (5000, False)
    assert "ann" in too_long
    assert "Shortened" in too_long


@pytest.mark.parametrize(("format", "key"), [("slack", "blocks"), ("discord", "embeds")])
def test_a_chat_webhook_gets_its_own_format(server, receiver, format, key):
    hook = receiver.hook()
    server.form(webhooks=[{"url": hook.url, "format": format}]).post({"message": "Do you open on Sundays?"})
    assert "Do you open on Sundays?" in json.dumps(json.loads(hook.wait()[1])[key])
