import asyncio
import random
import ssl
from contextlib import closing
from email.message import EmailMessage

import httpcore
import pytest
import trustme
from aiosmtpd.smtp import AuthResult
from standardwebhooks import Webhook

from gatepost.engine.addresses import Networks
from gatepost.server.delivery.mail import Mailer
from gatepost.server.delivery.outbound import Outbound, is_public
from gatepost.server.delivery.retries import DeliveryError, delay
from gatepost.server.delivery.spooled_message import SpooledMessage
from harness.smtp import Smtp, new_mailbox
from harness.waiting import until

MESSAGE = {"message": "Do you open on Sundays?"}


def test_a_failed_webhook_is_tried_again_under_the_same_id_and_no_redirect_is_followed(server, receiver):
    hook, elsewhere = receiver.hook(), receiver.hook()
    hook.replies.append((307, {"location": elsewhere.url}))
    form = server.form(webhooks=[{"url": hook.url}])
    (delivery,) = form.settled(form.post(MESSAGE).json()["id"])
    assert (delivery["state"], delivery["attempts"], elsewhere.calls) == ("sent", 2, [])
    for headers, body in hook.calls:
        assert headers["webhook-id"] == delivery["id"]
        Webhook(form.created["webhooks"][0]["secret"]).verify(body, headers)


def test_retry_after_is_heeded_and_the_owner_is_warned(server, receiver):
    hook = receiver.hook()
    hook.replies.append((429, {"retry-after": "7200"}))
    form = server.form(webhooks=[{"url": hook.url}])
    id = form.post(MESSAGE).json()["id"]
    assert "429" in until(lambda: form.warnings().get("webhook-failing"))["detail"]
    assert form.deliveries(id)[0]["next_attempt_at"][:13] > form.only()["created_at"][:13]


def test_410_disables_a_webhook(server, receiver):
    hook = receiver.hook()
    hook.replies.append((410, {}))
    form = server.form(webhooks=[{"url": hook.url}])
    assert [delivery["state"] for delivery in form.settled(form.post(MESSAGE).json()["id"])] == ["dead"]
    assert form.read()["webhooks"][0]["disabled"] is True
    assert form.deliveries(form.post(MESSAGE).json()["id"]) == []


def test_a_refused_recipient_goes_dead_alone_and_can_be_resent(server, smtp):
    good, bad = new_mailbox(), new_mailbox()
    smtp.refuse[bad] = "550 No such user"
    form = server.form(notify=[bad, good])
    id = form.post(MESSAGE).json()["id"]
    by_address = {delivery["destination"]: delivery for delivery in form.settled(id)}
    assert (by_address[good]["state"], by_address[bad]["state"]) == ("sent", "dead")
    assert "No such user" in form.warnings()["mail-failing"]["detail"]
    del smtp.refuse[bad]
    server.api.post(f"/deliveries/{by_address[bad]['id']}/resend")
    form.settled(id)
    assert (len(smtp.to(good)), len(smtp.to(bad))) == (1, 1)
    assert "mail-failing" not in form.warnings()


def test_files_of_any_length_and_lines_of_dots_arrive_as_they_were_sent(server, smtp):
    owner = new_mailbox()
    contents = [random.Random(size).randbytes(size) for size in (0, 1, 57, 256 * 1024, 3_000_001)]
    files = [("f", (f"{index}.bin", content)) for index, content in enumerate(contents)]
    server.form(notify=[owner]).post({"message": "Well\n.\n..\n.so"}, files=files)
    mail = smtp.wait(owner)
    assert [attachment.get_content() for attachment in mail.iter_attachments()] == contents
    assert "Well\n.\n..\n.so" in mail.get_body(("plain",)).get_content()


def test_a_hanging_destination_holds_up_nothing_else(server, smtp, receiver):
    slow, quick, owner = receiver.hook(), receiver.hook(), new_mailbox()
    slow.open.clear()
    form = server.form(notify=[owner], webhooks=[{"url": slow.url}, {"url": quick.url}])
    for _ in range(30):
        form.post(MESSAGE)
    until(lambda: len(quick.calls) == len(smtp.to(owner)) == 30)
    assert len(slow.calls) < 30
    slow.open.set()
    until(lambda: len({headers["webhook-id"] for headers, _ in slow.calls}) == 30)


def test_backoff_runs_from_seconds_to_a_day_and_then_gives_up():
    *delays, last = [delay(DeliveryError("down"), attempts) for attempts in range(1, 18)]
    assert (delays == sorted(delays), last) == (True, None)
    assert delays[0] <= 2 and 20 * 3600 < delays[-1] <= 24 * 3600


@pytest.mark.parametrize(
    "address",
    [
        *(
            "127.0.0.1",
            "10.1.2.3",
            "100.64.0.1",
            "169.254.1.1",
            "0.0.0.0",
            "224.0.0.1",
            "192.0.0.8",
            "240.0.0.1",
        ),
        *("::1", "::", "fd00::1", "fe80::1%eth0", "ff02::1", "::ffff:10.0.0.1", "::10.0.0.1"),
        *("64:ff9b::10.0.0.1", "64:ff9b:1::1", "2002:0a00:0001::1", "2001::1"),
    ],
)
def test_private_addresses_in_every_wrapping(address):
    assert not is_public(address)


@pytest.mark.parametrize("address", ["93.184.216.34", "2606:2800::1", "64:ff9b::93.184.216.34"])
def test_public_addresses(address):
    assert is_public(address)


def post_by_name(url, allowed, addresses):
    async def resolve(host, port):
        return addresses

    async def post():
        outbound = Outbound(Networks(allowed), resolve)
        try:
            return await outbound.post(url, {}, b"{}")
        finally:
            await outbound.close()

    return asyncio.run(post())


def test_a_name_that_resolves_to_a_private_address_is_refused_unless_allowed(receiver):
    hook = receiver.hook()
    url = hook.url.replace("127.0.0.1", "me:p%40ss@hooks.example")
    with pytest.raises(DeliveryError, match="GATEPOST_OUTBOUND_ALLOW"):
        post_by_name(url, [], ["127.0.0.1"])
    assert hook.calls == []
    assert post_by_name(url, ["127.0.0.0/8"], ["127.0.0.1"]).status == 200
    headers, _ = hook.calls[0]
    assert (headers["host"], headers["authorization"]) == (
        f"hooks.example:{receiver.port}",
        "Basic bWU6cEBzcw==",
    )


def test_only_checked_addresses_are_connected_to(monkeypatch):
    tried = []

    async def connect(self, host, port, timeout):
        tried.append(host)
        raise httpcore.ConnectError("no packet leaves")

    monkeypatch.setattr(httpcore.AnyIOBackend, "connect_tcp", connect)
    with pytest.raises(DeliveryError):
        post_by_name("https://hooks.example/", [], ["10.0.0.1", "93.184.216.34", "::1"])
    assert tried == ["93.184.216.34"]


@pytest.fixture
def tls(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    return context


@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
@pytest.mark.parametrize("security", ["starttls", "smtps", "none"])
def test_a_password_is_sent_only_under_tls(tls, security):
    logins = []

    def authenticator(server, session, envelope, mechanism, data):
        logins.append(tuple(data))
        return AuthResult(success=True)

    options = {"starttls": {"tls_context": tls}, "smtps": {"ssl_context": tls}, "none": {}}[security]
    message = EmailMessage()
    message["To"] = "owner@example.com"
    with (
        Smtp(authenticator=authenticator, auth_require_tls=False, **options) as smtp,
        closing(SpooledMessage(message)) as letter,
    ):
        url = f"{'smtps' if security == 'smtps' else 'smtp'}://me:p%40ss@127.0.0.1:{smtp.port}"
        sending = Mailer(url, "forms@example.com").send(letter)
        if security == "none":
            with pytest.raises(DeliveryError, match="STARTTLS"):
                asyncio.run(sending)
        else:
            asyncio.run(sending)
    assert (logins, len(smtp.received)) == (([], 0) if security == "none" else ([(b"me", b"p@ss")], 1))


def test_what_has_not_arrived_follows_a_mended_address(server, smtp, receiver):
    typo, right, wrong_hook, hook = new_mailbox(), new_mailbox(), receiver.hook(), receiver.hook()
    smtp.refuse[typo] = "550 No such user"
    wrong_hook.replies += [(404, {"retry-after": "600"})] * 5
    form = server.form(notify=[typo], webhooks=[{"url": wrong_hook.url}])
    other = server.form(notify=[typo])
    id, others = (one.post(MESSAGE).json()["id"] for one in (form, other))
    until(lambda: all(delivery["error"] for delivery in form.deliveries(id) + other.deliveries(others)))

    form.update(notify=[right], webhooks=[{"url": hook.url}])
    server.cli("forms", "resend", form.slug)
    assert [delivery["state"] for delivery in form.settled(id)] == ["sent", "sent"]
    assert (len(smtp.to(right)), len(hook.calls)) == (1, 1)
    assert [delivery["destination"] for delivery in other.deliveries(others)] == [typo]
