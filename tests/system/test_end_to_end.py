import re
import subprocess

from standardwebhooks import Webhook

from harness.server import Server
from harness.smtp import new_mailbox

MESSAGE = {"name": "Jörg", "email": "jorg@example.org", "message": "Do you open on Sundays?"}


def test_a_persons_post_with_a_file_arrives_by_mail_and_webhook_once(server, smtp, receiver):
    owner, hook = new_mailbox(), receiver.hook()
    form = server.form(notify=[owner], webhooks=[{"url": hook.url}])

    reply = form.post(MESSAGE, files={"plan": ("plan é.pdf", b"%PDF \x00\xff", "application/pdf")})

    id = reply.json()["id"]
    assert [delivery["state"] for delivery in form.settled(id)] == ["sent", "sent"]
    (mail,) = smtp.to(owner)
    assert mail["From"].addresses[0].addr_spec == "forms@gatepost.example"
    assert str(mail["Reply-To"]) == "Jörg <jorg@example.org>"
    for kind in ("plain", "html"):
        assert "Do you open on Sundays?" in mail.get_body((kind,)).get_content()
    (attachment,) = mail.iter_attachments()
    assert (attachment.get_filename(), attachment.get_content()) == ("plan é.pdf", b"%PDF \x00\xff")

    ((headers, body),) = hook.calls
    data = Webhook(form.created["webhooks"][0]["secret"]).verify(body, headers)["data"]
    assert (data["id"], data["fields"]) == (id, MESSAGE)
    download = server.api.get(data["files"][0]["url"])
    assert download.content == b"%PDF \x00\xff"
    assert download.headers["content-disposition"].startswith("attachment;")
    assert server.http.get(data["files"][0]["url"]).status_code == 401


def test_a_honeypot_post_arrives_nowhere_until_it_is_marked_legit(server, smtp, receiver):
    owner, hook = new_mailbox(), receiver.hook()
    form = server.form(notify=[owner], webhooks=[{"url": hook.url}])

    id = form.post({**MESSAGE, "_gotcha": "filled"}, files={"f": ("cv.txt", b"text")}).json()["id"]

    held = form.only("spam")
    assert (held["id"], held["spam_reason"], held["fields"]) == (id, "honeypot", MESSAGE)
    assert [(file["name"], file["url"]) for file in held["files"]] == [("cv.txt", None)]
    assert form.deliveries(id) == []

    for label in ("legit", "legit", "spam", "legit"):
        form.label(id, label)
        form.settled(id)
    assert form.only("inbox")["id"] == id
    assert (len(smtp.to(owner)), len(hook.calls)) == (1, 1)


def test_the_first_start_prints_a_curl_line_that_works_and_mail_waits_for_smtp(tmp_path, smtp):
    owner = new_mailbox()
    with Server(tmp_path / "data", fork=False) as first:
        first.cli("forms", "update", "contact", "--notify", owner)
        assert "mail-not-set-up" in first.api.get("/forms/contact").text
        assert f'<form action="{first.url}/f/contact" method="post">' in first.output
        subprocess.run(re.search(r"curl .*", first.output)[0], shell=True, check=True, capture_output=True)
        assert "Hello" in first.cli("submissions", "list", "contact").stdout
    assert first.process.returncode == 0

    with Server(tmp_path / "data", smtp_url=smtp.url) as second:
        assert "Hello" in smtp.wait(owner).get_body(("plain",)).get_content()
        second.cli("forms", "delete", "contact", "--yes")
    with Server(tmp_path / "data") as third:
        assert third.api.get("/forms").json()["items"] == []
