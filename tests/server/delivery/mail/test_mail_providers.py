"""Microsoft 365, Resend and Postmark, against stand-ins."""

import asyncio
import base64
import dataclasses
import random
from email.message import EmailMessage
from urllib.parse import quote

import pytest

from gatepost.server.delivery.mail.mailer import limits_of, open_mailer
from gatepost.server.delivery.retries import PausingError
from gatepost.server.manage.delivery import mail_check
from gatepost.server.models.mail_account import from_url
from harness.mail_providers import KEY, Entra, LoginSmtp, Postmark, Resend
from tests.server.stored_form import StoredForm

pytestmark = pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
FIELDS = {"name": "Jörg", "email": "jorg@example.org", "message": "Größe 42, please"}
FILE = random.Random(1).randbytes(400_001)
APIS = {"resend": Resend, "postmark": Postmark}


@pytest.fixture
def api(request):
    with APIS[request.param]() as running:
        running.settings = {"smtp_url": f"{request.param}://{quote(KEY)}", "mail_api_url": running.url}
        yield running


@pytest.mark.parametrize("api", APIS, indirect=True)
def test_a_mail_with_a_file_over_http(sqlite, node, api):
    id = StoredForm(sqlite).post(FIELDS, file=FILE).id
    assert node(sqlite, **api.settings).work() == ["sent"]
    (mail,) = api.received
    if isinstance(api, Resend):
        (file,) = mail["attachments"]
        found = (*mail["to"], mail["reply_to"], mail["text"], mail["html"], file["filename"], file["content"])
        headers = mail["headers"]
    else:
        (file,) = mail["Attachments"]
        found = (
            mail["To"],
            mail["ReplyTo"],
            mail["TextBody"],
            mail["HtmlBody"],
            file["Name"],
            file["Content"],
        )
        headers = {header["Name"]: header["Value"] for header in mail["Headers"]}
    to, reply_to, text, html, name, content = found
    assert (to, reply_to, name) == ("owner@example.com", "Jörg <jorg@example.org>", "cv.txt")
    assert FIELDS["message"] in text and FIELDS["message"] in html
    assert base64.b64decode(content, validate=True) == FILE
    assert headers["X-Gatepost-Submission"] == id


@pytest.mark.parametrize(
    ("api", "status", "reply", "state"),
    [
        ("resend", 429, {"name": "daily_quota_exceeded", "message": "Daily quota reached"}, "pending"),
        ("resend", 403, {"name": "validation_error", "message": "The domain is not verified"}, "pending"),
        ("resend", 422, {"name": "validation_error", "message": "Invalid `to` field"}, "dead"),
        ("postmark", 422, {"ErrorCode": 400, "Message": "Not a Sender Signature"}, "pending"),
        ("postmark", 422, {"ErrorCode": 412, "Message": "Your account is pending approval"}, "pending"),
        ("postmark", 422, {"ErrorCode": 406, "Message": "The recipient is inactive"}, "dead"),
    ],
    indirect=["api"],
)
def test_whose_fault_a_refusal_is(sqlite, node, api, status, reply, state):
    StoredForm(sqlite).post()
    api.replies.append((status, reply))
    worker = node(sqlite, **api.settings)
    assert worker.work() == [state]
    assert list(reply.values())[1] in worker.deliveries()[0].error
    assert worker.services.mail.is_working() == (state == "dead")


@pytest.mark.parametrize("api", ["postmark"], indirect=True)
def test_a_file_that_the_provider_refuses_is_linked(sqlite, node, api):
    StoredForm(sqlite).post(file=FILE)
    api.replies.append((413, {}))
    assert node(sqlite, **api.settings).work() == ["sent"]
    assert "Attachments" not in api.received[0] and "not attached" in api.received[0]["TextBody"]


@pytest.mark.parametrize("api", ["resend"], indirect=True)
def test_a_reply_that_cannot_be_read_does_not_send_a_mail_for_ever(sqlite, node, api):
    answer = api.answer
    api.answer = lambda *request: (answer(*request)[0], {"Content-Length": "7"}, b"")
    StoredForm(sqlite).post()
    worker = node(sqlite, **api.settings)
    assert (worker.work_for(10), len(api.received)) == (["dead"], 2)


@pytest.mark.parametrize("api", APIS, indirect=True)
def test_a_key_is_checked_without_sending(sqlite, node, api):
    assert asyncio.run(mail_check.check(node(sqlite, **api.settings).services)) is None
    wrong = api.settings | {"smtp_url": api.settings["smtp_url"] + "x"}
    assert "API key" in asyncio.run(mail_check.check(node(sqlite, **wrong).services)).remedy
    assert api.received == []


def test_microsoft_365_logs_in_with_a_token_that_it_keeps_until_it_is_refused(tls):
    message = EmailMessage()
    message["To"] = "owner@example.com"
    account = from_url(f"microsoft://app:{quote(KEY)}@contoso", "Forms <forms@example.com>")
    assert limits_of(account) == (1, 2)

    async def send(mailer):
        spooled = mailer.spool(message, {}, None)
        try:
            await mailer.send(spooled)
        finally:
            spooled.close()

    async def scenario(local):
        mailer, wrong = (
            open_mailer(one, "", entra.url) for one in (local, dataclasses.replace(local, secret="x"))
        )
        with pytest.raises(PausingError, match=r"535 5\.7\.3"):
            await send(mailer)
        smtp.tokens = entra.received
        await mailer.check()
        await send(mailer)
        with pytest.raises(PausingError, match="AADSTS7000215"):
            await send(wrong)
        await mailer.close()
        await wrong.close()

    with Entra() as entra, LoginSmtp(tls_context=tls) as smtp:
        asyncio.run(scenario(dataclasses.replace(account, host="127.0.0.1", port=smtp.port)))
    first, second = entra.received
    assert smtp.logins == [("forms@example.com", token) for token in (first, second, second)]
    assert len(smtp.received) == 1
