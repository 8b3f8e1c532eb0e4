"""Mail from a real server through a local Postfix. As root: `python -m bench.delivery.postfix`."""

import os
import tempfile
from pathlib import Path

from harness.postfix import DOMAIN, Postfix
from harness.server import Server
from harness.waiting import until

PUBLIC_HOST = "forms.example.com"


def send(server, postfix, recipient, **options):
    """Post to a new form, and return the mail as Postfix delivered it."""
    form = server.form(notify=[recipient])
    id = form.post({"message": "Do you open on Sundays?"}, **options).json()["id"]
    return until(lambda: [mail for mail in postfix.received if mail["X-Gatepost-Submission"] == id], 60)[0]


def stock(server, postfix):
    received = send(server, postfix, f"owner@{DOMAIN}")["Received"]
    assert "with ESMTPS " in received, received
    print("Stock settings: delivered under STARTTLS, with the self-signed certificate.")
    assert "with UTF8SMTPS " in send(server, postfix, f"jörg@{DOMAIN}")["Received"]
    print("An international address: delivered with SMTPUTF8.")
    form = server.form(notify=[f"nobody@{DOMAIN}"])
    (delivery,) = form.settled(form.post({"message": "Hello"}).json()["id"])
    assert delivery["state"] == "dead", delivery
    print(f"An unknown recipient: dead. {delivery['error']}")


def strict(server, postfix):
    postfix.restart(smtpd_helo_restrictions="reject_non_fqdn_helo_hostname", message_size_limit=100_000)
    mail = send(server, postfix, f"owner@{DOMAIN}", files={"cv": ("cv.bin", os.urandom(200_000))})
    assert mail["Received"].startswith(f"from {PUBLIC_HOST} ") and not list(mail.iter_attachments())
    print("A full EHLO name required, and a size limit: delivered, with the file linked.")


def without_certificate(server, postfix):
    postfix.restart(smtpd_tls_cert_file="/missing.pem")
    assert "with ESMTP " in send(server, postfix, f"owner@{DOMAIN}")["Received"]
    print("STARTTLS offered with no certificate: delivered without it, since there is no password.")


def refused(server, postfix):
    postfix.restart(smtpd_client_restrictions="reject")
    form = server.form(notify=[f"owner@{DOMAIN}"])
    ids = [form.post({"message": f"Is order {number} on its way?"}).json()["id"] for number in range(10)]
    until(lambda: "554 5.7.1" in str(form.warnings()), 60)
    print("A refused client: {detail} {remedy}".format(**form.warnings()["mail-failing"]))
    before = len(postfix.received)
    postfix.restart(smtpd_client_restrictions="")
    until(lambda: len(postfix.received) == before + 10, 120)
    assert {delivery["state"] for id in ids for delivery in form.settled(id)} == {"sent"}
    print("Once allowed again: all 10 delivered, with no resend.")


def main():
    with tempfile.TemporaryDirectory() as folder, Postfix("owner", "jörg") as postfix:
        settings = {"smtp_url": postfix.url, "public_url": f"https://{PUBLIC_HOST}"}
        with Server(Path(folder) / "data", **settings) as server:
            for check in (stock, strict, without_certificate, refused):
                check(server, postfix)


if __name__ == "__main__":
    main()
