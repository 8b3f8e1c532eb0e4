import random

import pytest
from standardwebhooks import Webhook

from gatepost.engine.addresses import parse_address
from gatepost.server.delivery.retries import DeliveryError, delay
from harness.smtp import new_mailbox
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


def test_410_disables_a_webhook_and_what_came_meanwhile_can_be_resent(server, receiver):
    hook = receiver.hook()
    hook.replies.append((410, {}))
    form = server.form(webhooks=[{"url": hook.url}])
    assert [delivery["state"] for delivery in form.settled(form.post(MESSAGE).json()["id"])] == ["dead"]
    assert form.read()["webhooks"][0]["disabled"] is True
    meanwhile = form.post(MESSAGE).json()["id"]
    assert (form.settled(meanwhile)[0]["error"], len(hook.calls)) == ("The webhook is disabled.", 1)

    form.update(webhooks=[{"id": form.created["webhooks"][0]["id"], "disabled": False}])
    server.api.post(f"/deliveries/{form.deliveries(meanwhile)[0]['id']}/resend")
    assert form.settled(meanwhile)[0]["state"] == "sent"
    assert meanwhile.encode() in hook.wait(2)[1]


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
    assert parse_address(address).is_private


@pytest.mark.parametrize("address", ["93.184.216.34", "2606:2800::1", "64:ff9b::93.184.216.34"])
def test_public_addresses(address):
    assert not parse_address(address).is_private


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
