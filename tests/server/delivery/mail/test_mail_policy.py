from contextlib import closing
from email import message_from_bytes
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP

import pytest

from gatepost.server.delivery.mail.policy import POLICY
from gatepost.server.delivery.mail.spooled_message import spool_mime


def written(policy, text):
    message = EmailMessage(policy)
    message["To"] = Address("", "owner", "example.com")
    message["Subject"] = text
    message["Reply-To"] = Address(text, "ada", "example.org")
    message.set_content(text, cte="quoted-printable")
    return message


@pytest.mark.parametrize(
    "text",
    ["Hello", 'Smith, "J" & Co.', "Grüße", "=?utf-8?q?a?=", "x" * 69, "x" * 70, "a long one " * 9 + "z"],
)
def test_a_mail_is_written_as_the_standard_policy_writes_it(text):
    assert written(POLICY, text).as_bytes() == written(SMTP.clone(cte_type="7bit"), text).as_bytes()


@pytest.mark.parametrize("line_break", ["\r\n", "\n", "\r"])
def test_a_line_break_in_a_header_is_refused(line_break):
    with pytest.raises(ValueError, match="linefeed"):
        EmailMessage(POLICY)["Subject"] = f"Hello{line_break}Bcc: other@example.org"


def test_a_visitor_who_knows_the_boundary_cannot_end_a_part():
    def sent(text):
        message = written(POLICY, "Hello")
        message.add_alternative(text, subtype="html", cte="quoted-printable")
        message.add_attachment(b"My life", "text", "plain", filename="cv.txt")
        with closing(spool_mime(message, {})) as spooled:
            return message_from_bytes(b"".join(spooled.chunks()), policy=SMTP)

    boundaries = [part.get_boundary() for part in sent("Hello").walk() if part.is_multipart()]
    lines = [f"--{boundary}--" for boundary in boundaries]
    mail = sent("\n".join(lines))
    assert mail.get_body(("html",)).get_content().splitlines() == lines
    assert [part.get_filename() for part in mail.iter_attachments()] == ["cv.txt"]
