import pytest

from gatepost.server.delivery.mail.smtp import greeting_name
from gatepost.server.delivery.mail.smtp_replies import Stage, explain
from gatepost.server.delivery.retries import PausingError


def fault(stage, reply):
    error = explain("mx.example", Stage[stage], int(reply[:3]), reply[4:])
    assert reply in str(error)
    return "account" if isinstance(error, PausingError) else "final" if error.permanent else "later"


@pytest.mark.parametrize("stage", ["SENDER", "RECIPIENT", "CONTENT"])
def test_faults_of_the_account_at_any_stage(stage):
    for reply in (
        "550 5.4.5 Daily user sending limit exceeded. - gsmtp",
        "554 5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException",
        "554 5.2.2 mailbox full; STOREDRV.Submission.Exception:QuotaExceededException",
        "554 5.2.252 SendAsDenied; a@example.com not allowed to send as b@example.com",
        "550 5.2.255 Sender throttled due to continuous invalid recipients errors.",
        "550 5.1.8 Access denied, bad outbound sender",
        "432 4.3.2 Concurrent connections limit exceeded.",
        "554 Message rejected: Email address is not verified.",
        "454 Throttling failure: Maximum sending rate exceeded.",
        "554 5.7.1 <a@example.com>: Relay access denied",
        "454 4.7.1 <a@example.com>: Relay access denied",
        "554 5.7.1 <a@example.com>: Recipient address rejected: Access denied",
        "553 5.7.1 <a@example.com>: Sender address rejected: not owned by user a",
        "504 5.5.2 <web1>: Helo command rejected: need fully-qualified hostname",
        "530 5.7.0 Authentication required",
        "554 Transaction failed",
    ):
        assert fault(stage, reply) == "account", reply


def test_only_the_recipient_the_size_or_the_content_is_final():
    for stage, reply in (
        ("RECIPIENT", "550 No such user"),
        ("RECIPIENT", "550 <sender@relay.example>: mailbox unavailable"),
        ("RECIPIENT", "550 5.1.1 <a@example.com>: User unknown in relay recipient table"),
        ("RECIPIENT", "552 5.2.2 Over quota"),
        ("RECIPIENT", "501 5.1.3 Bad recipient address syntax"),
        ("SENDER", "552 5.3.4 Message size exceeds fixed limit"),
        ("CONTENT", "554 5.2.270 Message size exceeds the maximum; STOREDRV.Submission.Exception"),
        ("CONTENT", "552 5.7.0 This message was blocked because its content presents a security issue"),
        ("CONTENT", "554 5.7.1 Spam message rejected"),
        ("CONTENT", "554 Transaction failed: Illegal filename 'a.exe'."),
    ):
        assert fault(stage, reply) == "final", reply


def test_greylisting_delays_only_its_own_mail():
    assert fault("RECIPIENT", "450 4.2.0 <a@example.com>: Recipient address rejected: Greylisted") == "later"


def test_the_greeting_is_the_first_full_name():
    assert greeting_name("127.0.0.1", "localhost", "straße.example") == "xn--strae-oqa.example"
    assert greeting_name("::1", "localhost", "web1") == "[127.0.0.1]"
