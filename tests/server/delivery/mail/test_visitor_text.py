"""A visitor's text in mail and spreadsheets stays text, and never stops a delivery."""

import csv
import io
import re
import secrets

import pytest

from harness.server import Server
from harness.smtp import Smtp, new_mailbox

MESSAGE = {"name": "Jörg", "email": "a@example.org", "message": "Do you open on Sundays?"}
AUTO_REPLY = {"subject": "Thank you", "text": "We will answer {name} within a day."}


@pytest.fixture
def mailed(server, smtp):
    def post(fields, **spec):
        owner = new_mailbox()
        form = server.form(notify=[owner], **spec)
        assert form.post(json=fields).status_code == 200
        mail = smtp.wait(owner)
        assert [recipients for recipients, sent in smtp.received if sent is mail] == [[owner]]
        return mail

    return post


def test_the_mail_is_from_us_and_the_visitor_is_only_in_reply_to(mailed):
    mail = mailed(MESSAGE, subject="From {name}")
    assert all(value.isascii() for _, value in mail.raw_items())
    assert (mail["Subject"], mail["Reply-To"]) == ("From Jörg", "Jörg <a@example.org>")
    assert mail["From"].addresses[0].addr_spec == "forms@gatepost.example"
    assert [name for name, value in mail.items() if "a@example.org" in value] == ["Reply-To"]


@pytest.mark.parametrize(
    "subject",
    ["hi\r\nBcc:x@example.com", "hi\u2028Bcc:x@example.com", "=?utf-8?q?hi=0D=0ABcc:x@example.com?="],
)
def test_a_subject_is_one_line_and_adds_no_recipient(mailed, smtp, subject):
    mail = mailed({**MESSAGE, "_subject": subject})
    (line,) = mail["Subject"].splitlines()
    assert "Bcc:x@example.com" in line
    assert (mail["Bcc"], smtp.to("x@example.com")) == (None, [])


@pytest.mark.parametrize(
    ("fields", "address"),
    [
        ({"_replyto": ["b@example.org", "c@example.org"]}, "b@example.org"),
        ({"_replyto": ["", "c@example.org"]}, "c@example.org"),
        ({"_replyto": "not an address", "email": "a@example.org"}, "a@example.org"),
        ({"_replyto": "b..b@example.org", "email": "a@example.org"}, "a@example.org"),
        ({"replyto": " b@example.org ", "email": "a@example.org"}, "b@example.org"),
        ({"reply_to": "b@example.org"}, "b@example.org"),
        ({"Your E-Mail": "b@müller.example.org"}, "b@xn--mller-kva.example.org"),
        ({"_replyto": "b@example.org\r\nBcc: x@example.com"}, None),
        ({"_replyto": {"a": 1}}, None),
        ({"email": "jörg@example.org"}, None),
        ({"email": "=?utf-8?q?x=40example.com=2C?=@example.org"}, None),
    ],
)
def test_any_reply_to_is_still_delivered(mailed, fields, address):
    reply_to = mailed({"message": MESSAGE["message"], **fields})["Reply-To"]
    assert (reply_to and [one.addr_spec for one in reply_to.addresses]) == (address and [address])


@pytest.mark.parametrize(
    ("fields", "template", "subject"),
    [
        ({}, None, "New message from Jörg: Shop"),
        ({"name": ""}, None, "New message from a@example.org: Shop"),
        ({"name": "", "email": ""}, None, "New message: Shop"),
        ({"subject": "Hours"}, None, "Hours"),
        ({"subject": "Hours", "_subject": "Site"}, None, "Site"),
        ({"_subject": "From {{ name }}, {{ nobody }}"}, None, "From Jörg, {{ nobody }}"),
        ({"subject": "Lead from %{formName}"}, None, "Lead from Shop"),
        ({"_subject": "Site", "size": [1, 2]}, "[{form}] {subject}: {size}{missing}", "[Shop] Site: 1, 2"),
        ({"topic": "{name.__class__}"}, "{{ topic }}", "{name.__class__}"),
        ({}, "{missing}", "New message from Jörg: Shop"),
    ],
)
def test_the_subject(mailed, fields, template, subject):
    assert mailed({**MESSAGE, **fields}, name="Shop", subject=template)["Subject"] == subject


def test_markup_in_a_mail_is_text(mailed):
    mail = mailed({**MESSAGE, "<i>size</i>": "Is 3 <b>big</b> & tall?"})
    html = mail.get_body(("html",)).get_content()
    assert "&lt;i&gt;size" in html
    assert "Is 3 &lt;b&gt;big&lt;/b&gt; &amp; tall?" in html


def test_a_post_chooses_no_recipient_reply_or_webhook_and_the_owner_is_told(server, smtp, receiver):
    owner, visitor, third, hook = new_mailbox(), new_mailbox(), new_mailbox(), receiver.hook()
    form = server.form(notify=[owner], auto_reply=AUTO_REPLY, policy={"content": False})
    asked = {
        "_cc": third,
        "ccemail": third,
        "_autoresponse": "Buy",
        "webhook": hook.url,
        "_webhook": hook.url,
    }

    id = form.post({**MESSAGE, "email": visitor, "_subject": "Sundays", **asked}).json()["id"]

    assert [delivery["state"] for delivery in form.settled(id)] == ["sent", "sent"]
    assert (len(smtp.to(owner)), smtp.to(third), hook.calls) == (1, [], [])
    (reply,) = smtp.to(visitor)
    assert (reply["Subject"], reply.get_content().strip()) == tuple(AUTO_REPLY.values())
    assert (reply["To"], reply["Auto-Submitted"]) == (visitor, "auto-replied")
    assert all(name in form.warnings()["ignored-fields"]["detail"] for name in asked)


@pytest.mark.parametrize("monitor", [False, True])
def test_spam_gets_no_auto_reply(server, smtp, monitor):
    visitor = new_mailbox()
    form = server.form(auto_reply=AUTO_REPLY, policy={"keywords": ["Sundays"], "monitor": monitor})
    form.settled(form.post({**MESSAGE, "email": visitor}).json()["id"])
    assert form.only()["status"] == ("inbox" if monitor else "spam")
    assert smtp.to(visitor) == []


def test_auto_replies_are_capped_for_a_mailbox_and_for_the_form(server, smtp):
    form, box = server.form(auto_reply=AUTO_REPLY | {"per_form": 2}), f"ann{secrets.token_hex(2)}"
    visitors = [f"{box}@gmail.com", f"A.{box[1:]}+2@gmail.com", new_mailbox(), new_mailbox()]
    for visitor in visitors:
        form.settled(id := form.post({**MESSAGE, "email": visitor}).json()["id"])
    # Bringing a message back from spam revives what was cancelled, which must meet the cap again.
    for label in ("spam", "legit"):
        form.label(id, label)
    form.settled(id)
    assert [len(smtp.to(visitor)) for visitor in visitors] == [1, 0, 1, 0]


def test_files_are_attached_up_to_a_size_and_linked_beyond_it(tmp_path):
    with (
        Smtp(data_size_limit=60_000) as smtp,
        Server(tmp_path / "data", smtp_url=smtp.url, max_attachment_bytes=100_000) as server,
    ):

        def mail_for(**sizes):
            form = server.form(notify=[owner := new_mailbox()])
            form.post(MESSAGE, files={name: (name, b"x" * size) for name, size in sizes.items()})
            mail = smtp.wait(owner)
            text = mail.get_body(("plain",)).get_content()
            linked = [
                file["name"]
                for file in form.only()["files"]
                if re.search(rf"{file['name']} .*\n.*/links/file-", text)
            ]
            return [part.get_filename() for part in mail.iter_attachments()], linked

        assert mail_for(large=100_001, small=10) == (["small"], ["large"])
        # Within our limit, but over the mail server's.
        assert mail_for(middling=90_000) == ([], ["middling"])


def test_a_spreadsheet_shows_formulas_as_text_and_accents_intact(form):
    formulas = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1", "\r\n=1+1", "＝1+1"]
    fields = {formula: formula for formula in formulas}
    form.post(
        json={"name": "José", "id": "mine", "debt": -5, "list": ["=1", "2"], **fields, "_subject": "=2"}
    )

    content = form.export("csv", status="all").content
    assert content.startswith(b"\xef\xbb\xbf")
    (row,) = csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline=""))
    assert [row["'" + formula] for formula in formulas] == ["'" + formula for formula in formulas]
    shown = [row[name] for name in ("name", "field.id", "debt", "list", "_subject")]
    assert shown == ["José", "mine", "-5", "'=1, 2", "'=2"]
