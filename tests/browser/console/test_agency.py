"""An agency with twelve clients, in Chromium. Set SCREENSHOTS to a folder to keep a picture of each page."""

import os
import re
from pathlib import Path

import pyotp
from playwright.sync_api import expect

from harness.owner import PASSWORD, setup_link
from harness.server import Form, Server
from harness.smtp import new_mailbox
from harness.waiting import until
from tests.browser.console.steps import audit, follow, press

CLIENTS = {
    "Northgate Roofing": "Could you look at a leak above our porch this week?",
    "Fern & Thistle": "Do you deliver wedding flowers to the coast?",
    "Bäckerei Größl": "Ich möchte eine Torte für Samstag bestellen.",
    "Harbour Dental": "I need to move my appointment on Tuesday.",
    "Oak Lane School": "When is the next open day for new parents?",
    "Pedal Works": "Is the green touring frame still in stock?",
    "さくら茶房": "来週の土曜日に四名で予約できますか。",
    "Moss Legal": "I would like advice on a shop lease.",
    "Tidewater Kayaks": "Can children of nine join the evening tour?",
    "Casa Lucía": "¿Tienen menú sin gluten para grupos?",
    "Granite Gym": "How do I pause my membership for a month?",
    "The Wren Theatre": "Are there step-free seats for Friday's show?",
}
SENDERS = ("Ada", "Bram", "Chidi", "Dana", "Emre", "Farah", "Gus", "Hana", "Ines", "Jörg", "Kenji", "Lena")


def look(page, name):
    audit(page)
    if folder := os.environ.get("SCREENSHOTS"):
        for width, scheme in ((375, "dark"), (1280, "light")):
            page.set_viewport_size({"width": width, "height": 800})
            page.emulate_media(color_scheme=scheme)
            page.screenshot(path=Path(folder) / f"{name}-{width}.png", full_page=True)


def test_an_agency_hosts_twelve_clients(page, tmp_path, smtp):
    agent, roofer, rows = new_mailbox(), new_mailbox(), page.locator(".rows li")

    def fill(**values):
        for label, value in values.items():
            page.get_by_label(label.replace("_", " ")).first.fill(value)

    def choose(label, option):
        page.get_by_label(label, exact=True).select_option(label=option)

    def mailed_link(count):
        mail = until(
            lambda: [one for one in smtp.to(roofer) if "token=" in one.get_body(["plain"]).get_content()][
                count - 1 :
            ]
        )[0]
        return re.search(r"http://\S+", mail.get_body(["plain"]).get_content())[0]

    with Server(tmp_path / "data", smtp_url=smtp.url) as server:
        page.goto(setup_link(server))
        fill(mail=agent, Password=PASSWORD)
        press(page, "Create account")
        press(page, "Get the snippet")
        for path in ("", "/forms/contact", "/forms/contact/settings", "/new", "/keys", "/privacy", "/users"):
            page.goto(f"{server.url}/console{path}")
            expect(page.locator("body")).not_to_contain_text(re.compile("workspace", re.IGNORECASE))
        look(page, "own-site-users")

        follow(page, "Keep each client apart")
        forms = []
        for (client, message), sender in zip(CLIENTS.items(), SENDERS, strict=True):
            page.goto(f"{server.url}/console/workspaces")
            fill(name=client)
            press(page, "Create workspace")
            if not forms:
                look(page, "workspace")
            page.goto(f"{server.url}/console/forms/contact/copy")
            choose("Workspace", client)
            if not forms:
                look(page, "copy")
            fill(Mail_each="")
            press(page, "Create the copy")
            page.wait_for_url("**/install")
            forms.append(Form(server, {"slug": page.url.split("/")[-2]}))
            forms[-1].post({"name": sender, "email": f"{len(forms)}@example.org", "message": message})
        assert [forms[n].slug for n in (0, 2, 6)] == [
            "northgate-roofing-contact",
            "backerei-grossl-contact",
            "client-contact",
        ]
        for link, name in (("Workspaces", "workspaces"), ("All forms", "forms"), ("API keys", "keys")):
            follow(page, link)
            look(page, name)

        follow(page, "All messages")
        expect(rows).to_have_count(12)
        look(page, "inbox")
        page.get_by_label("Select: Lena").check()
        page.get_by_label("Select: Kenji").check()
        press(page, "Mark as spam")
        expect(rows).to_have_count(10)
        page.get_by_label("Search").fill("porch")
        page.keyboard.press("Enter")
        expect(rows).to_contain_text(["Northgate Roofing"])

        page.goto(f"{server.url}/console/forms/{forms[1].slug}/settings")
        look(page, "settings")
        choose("Workspace", "Pedal Works")
        press(page, "Move this form")
        page.get_by_role("dialog").get_by_role("button", name="Move this form").click()
        expect(page.get_by_role("status")).to_contain_text("Moved to Pedal Works")

        follow(page, "Users")
        fill(Invite=roofer)
        choose("Workspace", "Northgate Roofing")
        press(page, "Create invitation")
        look(page, "users")
        follow(page, "Audit log")
        look(page, "audit")
        press(page, "Sign out")

        page.goto(mailed_link(1))
        look(page, "invitation")
        fill(Password=PASSWORD)
        press(page, "Create account")
        expect(rows).to_contain_text(["a leak above our porch"])
        look(page, "client")
        assert not re.search("workspace|pedal|all forms", page.content(), re.IGNORECASE)
        assert page.goto(f"{server.url}/console/forms/{forms[3].slug}").status == 404

        page.goto(f"{server.url}/console/account/two-factor")
        look(page, "two-factor")
        app = pyotp.TOTP(page.locator("#secret").inner_text().replace(" ", ""))
        page.get_by_label("The app's code").fill(app.now())
        fill(Your_password=PASSWORD)
        press(page, "Turn on")
        expect(page.get_by_role("heading")).to_have_text("Your recovery codes")
        codes = page.locator("#secret").inner_text().split()
        look(page, "recovery-codes")
        page.goto(f"{server.url}/console/account")
        look(page, "account")
        press(page, "Sign out")

        follow(page, "Forgot your password?")
        fill(mail=roofer)
        look(page, "forgot")
        press(page, "Mail me a link")
        page.goto(mailed_link(2))
        look(page, "reset")
        page.get_by_label("New password").fill("a brand new password")
        press(page, "Change password")
        fill(mail=roofer, Password="a brand new password")
        press(page, "Sign in")
        fill(Code=codes[0])
        look(page, "code")
        press(page, "Sign in")
        expect(page.get_by_role("status")).to_contain_text("9 recovery codes left")
        expect(rows).to_have_count(1)
    assert "Traceback" not in server.output
