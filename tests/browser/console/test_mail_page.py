"""Setting mail up in the console."""

import pytest
from playwright.sync_api import expect

from harness.mail_providers import KEY, LoginSmtp, certificate
from harness.owner import PASSWORD, setup_link
from harness.server import Server
from harness.smtp import new_mailbox
from harness.waiting import until
from tests.browser.console.steps import audit, follow, press


@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")
def test_from_a_new_server_to_a_received_mail_in_the_browser_alone(page, tmp_path):
    mailbox = new_mailbox()
    with LoginSmtp(tls_context=certificate()) as smtp, Server(tmp_path / "data") as server:
        page.goto(setup_link(server))
        page.get_by_label("E-mail").fill(mailbox)
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Create account")
        press(page, "Get the snippet")
        install, ticked = page.url, page.locator(".checklist .passed")
        press(page, "Send a test message")
        expect(page.locator(".rows li")).to_contain_text(["Test message"])
        page.goto(install)
        expect(ticked).to_have_count(0)

        follow(page, "Set up mail")
        page.get_by_label("Server", exact=True).fill("127.0.0.1")
        page.get_by_label("Port", exact=True).fill(str(smtp.port))
        page.get_by_label("Check the certificate").uncheck()
        page.get_by_label("User name").fill("me")
        page.get_by_label("Password").fill("a typo")
        page.get_by_label("Sender").fill("Forms <forms@example.com>")
        press(page, "Save and send a test")
        expect(page.locator(".note.bad")).to_contain_text(smtp.refusal)
        audit(page)
        page.goto(install)
        expect(ticked).to_have_count(0)

        follow(page, "See why")
        page.get_by_label("Password").fill(KEY)
        press(page, "Save and send a test")
        expect(page.get_by_role("status")).to_contain_text(f"on its way to {mailbox}")
        assert KEY not in page.content()
        (mail,) = until(lambda: smtp.notifications(mailbox))
        assert "our new form works" in mail.get_body(["plain"]).get_content()
        assert [one["Subject"] for one in smtp.to(mailbox)].count("A test from Gatepost") == 1
        page.goto(install)
        expect(ticked).to_have_count(1)
    assert KEY not in server.output
    assert not any(KEY.encode() in path.read_bytes() for path in (tmp_path / "data").glob("gatepost.db*"))
