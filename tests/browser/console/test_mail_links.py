"""Owners who never sign in, in Chromium, on a server that is hosted under a path."""

import base64
import time

import pytest
from playwright.sync_api import expect

from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from gatepost.server.worker import digest
from harness.owner import PASSWORD, setup_link
from harness.server import Form, Server
from harness.smtp import new_mailbox
from harness.waiting import Clock, free_port, until
from tests.browser.console.steps import audit, follow, press
from tests.server.stored_form import StoredForm
from tests.server.web.mail_links.reading import DAY, text

BAKER = new_mailbox()
ORDER = {
    "Vorname": "Anna",
    "Nachname": "Groß",
    "E-Mail-Adresse": "anna@example.org",
    "Nachricht": "Guten Tag,\n\nwir feiern am Samstag im alten Casino. Können Sie 60 Brezeln liefern?",
    "Lieferung": {"Anschrift": {"Straße": "Lindenweg 4", "Ort": "Ulm"}, "Vormittags": True},
}


@pytest.fixture(scope="module")
def hosted(tmp_path_factory, smtp):
    """A server that starts with a message held two days ago, and so owes a digest."""
    folder, port = tmp_path_factory.mktemp("hosted") / "data", free_port()
    settings = {"smtp_url": smtp.url, "public_url": f"http://127.0.0.1:{port}/forms"}
    services = open_services(Settings(data_dir=folder, **settings), clock=Clock(time.time() - 2 * DAY))
    form = StoredForm(
        services, name="Bäckerei Müller", notify=[BAKER], aliases=["brot"], policy={"content": False}
    )
    digest.send_if_due(services)
    form.post(ORDER, spam="content", doubtful=True)
    services.close()
    server = Server(folder, **settings)
    server.port = port
    with server:
        yield server
    assert "Traceback" not in server.output, server.output


def read(page, smtp, address, number):
    """Open the mail with this number in the browser, as a mail program would."""
    mail = until(lambda: smtp.to(address)[number - 1 :])[0]
    page.goto("about:blank")
    page.set_content(text(mail, "html"))
    audit(page)
    return mail


def choose(page, link, button):
    follow(page, link)
    audit(page)
    press(page, button)


def test_a_baker_rescues_an_order_from_the_digest_and_marks_a_pitch_as_spam(page, hosted, smtp):
    form = Form(hosted, {"slug": "brot"})
    assert read(page, smtp, BAKER, 1)["Subject"] == "1 held message may be real"
    choose(page, "Read and decide", "Not spam: deliver it")
    expect(page.get_by_role("heading")).to_have_text("Marked as a real message")
    audit(page)

    mail = read(page, smtp, BAKER, 2)
    assert mail["Subject"] == "New message from Anna Groß: Bäckerei Müller"
    assert mail["Reply-To"] == "Anna Groß <anna@example.org>"

    form.post({"Vorname": "Max", "E-Mail-Adresse": "max@example.org", "Nachricht": "Wir verkaufen Öfen."})
    read(page, smtp, BAKER, 3)
    choose(page, "Mark as spam", "Mark as spam")
    expect(page.get_by_role("heading")).to_have_text("Marked as spam")
    audit(page)
    assert [one["label"] for one in form.submissions()] == ["spam", "legit"]


def test_a_job_form_sends_a_large_cv_to_the_recipient_that_a_rule_chose(page, hosted, smtp):
    office, hr, cv = new_mailbox(), new_mailbox(), b"%PDF" + bytes(11 * 2**20)
    form = hosted.form(name="Jobs", notify=[office], policy={"content": False})
    page.goto(setup_link(hosted))
    page.fill("#email", "admin@example.com")
    page.fill("#password", PASSWORD)
    page.keyboard.press("Enter")
    page.wait_for_url(lambda url: "setup" not in url)
    page.goto(f"{hosted.url}/forms/console/forms/{form.slug}/delivery")
    for label, value in (("If the field", "role"), ("has the value", "Baker"), ("send it to", hr)):
        page.get_by_label(label).fill(value)
    press(page, "Save changes")
    expect(page.get_by_label("Remove rule 1")).to_be_visible()
    audit(page)
    page.context.clear_cookies()

    fields = {
        "الاسم": "ليلى حسن",
        "email": "layla@example.org",
        "الهاتف": "+49 30 1234 567",
        "role": "baker",
        "الرسالة": "أعمل خبازة منذ 8 سنوات، وأود الانضمام إلى فريقكم.",
        "portfolio": "https://example.org/" + "a" * 200,
        "last_job[employer]": "Sonne GmbH",
        "last_job[years]": "8",
        "signature": "data:image/png;base64," + base64.b64encode(bytes(9000)).decode(),
    }
    form.post(fields, files={"cv": ("Lebenslauf.pdf", cv)})
    mail = read(page, smtp, hr, 1)
    assert [part.get_filename() for part in mail.iter_attachments()] == ["signature.png"]
    with page.expect_download() as download:
        choose(page, "Download", "Download")
    assert (download.value.suggested_filename, download.value.path().read_bytes()) == ("Lebenslauf.pdf", cv)

    read(page, smtp, hr, 1)
    choose(page, "Mark as spam", "Mark as spam")
    expect(page.get_by_role("heading")).to_have_text("Reported as spam")
    read(page, smtp, hr, 2)
    form.update(notify_rules=[])
    follow(page, "Confirm")
    expect(page.get_by_text("no longer sends it to you")).to_be_visible()
    audit(page)
    assert smtp.to(office) == []
