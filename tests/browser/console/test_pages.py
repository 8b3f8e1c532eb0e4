"""The console in Chromium."""

import csv
import io
import json

import pytest
from playwright.sync_api import expect

from harness.owner import PASSWORD, setup_link
from harness.server import Form, Server
from harness.smtp import new_mailbox
from tests.browser.console.steps import MARKUP, audit, follow, press


def test_from_the_setup_link_to_an_export(page, tmp_path, smtp):
    mailbox, rows = new_mailbox(), page.locator(".rows li")
    with Server(tmp_path / "data", smtp_url=smtp.url) as server:
        page.goto(server.url)
        expect(page.get_by_text("Nobody has an account yet")).to_be_visible()
        audit(page)
        page.goto(setup_link(server))
        audit(page)
        page.get_by_label("E-mail").fill(mailbox)
        page.get_by_label("Password").fill(PASSWORD)
        press(page, "Create account")
        page.get_by_label("Name").fill("Table bookings")
        page.get_by_label("Slug").fill("")
        audit(page)
        press(page, "Get the snippet")
        expect(page.locator("#html")).to_contain_text(f'action="{server.url}/f/table-bookings"')
        audit(page)
        press(page, "Send a test message")
        expect(rows).to_contain_text(["Test message"])
        assert "our new form works" in smtp.wait(mailbox).get_body(["plain"]).get_content()

        follow(page, "Settings")
        follow(page, "Spam policy")
        page.get_by_label("Keywords").fill("casino, checking")
        press(page, "Review changes")
        expect(page.get_by_role("dialog")).to_contain_text("1 of the last 1 submission")
        audit(page)
        press(page, "Save policy")
        expect(page.get_by_role("status")).to_contain_text("saved")

        form = Form(server, {"slug": "table-bookings"})
        form.post({"name": "Ada", "message": "A table for six after our casino night, please."})
        for number in range(3):
            form.post({"name": "Bot", "message": f"offer {number}", "_gotcha": "x"})
        follow(page, "Submissions")
        expect(rows).to_have_count(1)
        follow(page, "Doubtful")
        page.keyboard.press("j")
        page.keyboard.press("Enter")
        expect(page.get_by_text("The text holds your keyword “casino”.")).to_be_visible()
        press(page, "Mark as legit")
        expect(page.get_by_text("Why it is in the inbox")).to_be_visible()
        assert [one["state"] for one in form.settled(form.submissions("inbox")[0]["id"])] == ["sent"]

        follow(page, "Submissions")
        follow(page, "Spam")
        page.get_by_label("Select all").check()
        for answer, left in (("Cancel", 3), ("Delete", 0)):
            press(page, "Delete")
            page.get_by_role("dialog").get_by_role("button", name=answer).click()
            expect(rows).to_have_count(left)
        assert form.submissions("spam") == []
        audit(page)

        follow(page, "Inbox")
        page.get_by_text("Export", exact=True).click()
        exported = {}
        for name in ("CSV", "JSON Lines"):
            with page.expect_download() as download:
                press(page, name)
            exported[name] = download.value.path().read_text("utf-8-sig")
        assert [row["name"] for row in csv.DictReader(io.StringIO(exported["CSV"]))] == [
            "Test message",
            "Ada",
        ]
        assert json.loads(exported["JSON Lines"].splitlines()[1])["label"] == "legit"

        press(page, "Sign out")
        page.goto(setup_link(server))
        expect(page.get_by_text("has expired or has been used")).to_be_visible()
        audit(page)


@pytest.fixture(scope="module")
def full(server, receiver):
    """A form with warnings, each kind of submission, and markup wherever a visitor can put it."""
    hook = receiver.hook()
    hook.replies += [(410, {})]
    policy = {"content": False, "keywords": ["casino"]}
    form = server.form(
        name=MARKUP, notify=[new_mailbox()], webhooks=[hook.url], monthly_quota=9, policy=policy
    )
    fields = {"name": MARKUP, "email": "markup@example.org", MARKUP[1:]: "w" * 300, "_subject": MARKUP}
    real = form.post(fields | {"message": MARKUP}, files={"cv": (MARKUP[1:], b"x")}).json()["id"]
    held = form.post(fields | {"message": f"casino {MARKUP}"}).json()["id"]
    form.post({})
    form.settled(real)
    return {"form": f"/forms/{form.slug}", "real": real, "held": held}


@pytest.mark.parametrize(
    ("path", "typed", "button"),
    [
        *[(path, {}, None) for path in ("", "/new", "/log", "/account")],
        *[("{form}" + rest, {}, None) for rest in ("/log", "/overview", "/settings", "/policy")],
        ("{form}?status=all", {}, "Filter"),
        ("/submissions/{real}", {}, None),
        ("/submissions/{held}", {}, None),
        ("{form}/delivery", {"url": "https://hooks.example/x"}, "Add webhook"),
        ("{form}/tester", {"message": f"</textarea>{MARKUP}"}, "Run the gates"),
        ("/keys", {"name": MARKUP}, "Create key"),
        ("/users", {"email": "invited@example.com"}, "Create invitation"),
        ("/privacy", {"mailbox": "markup@example.org"}, "Find"),
    ],
)
def test_each_page_passes_axe_and_holds_no_visitors_markup(page, server, owner, full, path, typed, button):
    owner.share_session(page.context)
    assert page.goto(f"{server.url}/console{path.format(**full)}").ok
    for name, value in typed.items():
        page.fill(f"#{name}", value)
    if typed:
        with page.expect_navigation():
            press(page, button)
    elif button:
        page.locator("[name=id]").first.check()
        page.get_by_text(button, exact=True).click()
    assert page.locator(".injected, [onerror]").count() == 0
    audit(page)


def test_markup_in_names_values_and_file_names_shows_as_text(page, server, owner, full):
    owner.share_session(page.context)
    page.goto(f"{server.url}/console/submissions/{full['real']}")
    expect(page.locator(".fields dd").last).to_have_text(MARKUP)
    expect(page.locator(".fields dt").nth(3)).to_have_text(MARKUP[1:])
    expect(page.locator(".files a")).to_have_text(MARKUP[1:])


def test_a_policy_is_reviewed_and_saved_on_a_phone_without_javascript(browser, server, owner, form):
    with browser.new_context(java_script_enabled=False, viewport={"width": 375, "height": 700}) as context:
        owner.share_session(context)
        page = context.new_page()
        page.goto(f"{server.url}/console/forms/{form.slug}/policy")
        page.locator("summary", has_text="Thresholds").click()
        page.get_by_label("Monitor mode").check()
        press(page, "Review changes")
        press(page, "Save policy")
        expect(page.get_by_role("status")).to_contain_text("saved")
        press(page, "Menu")
        expect(page.get_by_role("link", name="API keys")).to_be_visible()
    assert form.read()["overrides"] == {"monitor": True}
