"""A wedding's RSVP and a day's triage, in Chromium."""

import csv
import io
import json
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from harness.wedding import replies
from tests.browser.console.steps import MARKUP, audit, follow, press

KEYWORDS_ONLY = {"content": False, "keywords": ["casino"]}
ANSWERS = list(replies())


@pytest.fixture(scope="module")
def rsvp(server):
    form = server.form(name="Maya and Tom's wedding", policy=KEYWORDS_ONLY)
    with ThreadPoolExecutor(8) as pool:
        assert all(reply.is_success for reply in pool.map(form.post, ANSWERS))
    form.post(ANSWERS[0] | {"song": "The theme from Casino Royale"})
    return f"{server.url}/console/forms/{form.slug}"


def card(tab, name):
    return tab.locator(".choices .card").filter(has=tab.get_by_role("heading", name=name, exact=True))


def menu(tab, name):
    tab.locator("summary", has_text=name).click()


def test_a_wedding_with_200_answers(page, owner, rsvp):
    coming = [answer for answer in ANSWERS if answer["attending"] == "Yes"]
    owner.share_session(page.context)
    page.goto(rsvp)
    expect(page.locator("#total")).to_have_text("200 answers")
    expect(page.get_by_text("1 doubtful submission is not counted")).to_be_visible()
    expect(card(page, "guests")).to_contain_text(f"Sum {sum(int(one['guests']) for one in coming)} ")
    audit(page)

    card(page, "attending").get_by_role("link", name="Yes").click()
    expect(page.locator("#total")).to_have_text(f"{len(coming)} matches")
    for meal, count in Counter(answer["meal"] for answer in coming).items():
        expect(card(page, "meal").get_by_role("link", name=meal).locator("b")).to_have_text(str(count))
    card(page, "allergies").get_by_role("link", name="Nuts").click()
    page.wait_for_url("**Nuts")
    menu(page, "Columns")
    for name in ("email", "phone", "side", "song", "postcode", "events", "shuttle"):
        page.get_by_role("checkbox", name=name).uncheck()
    audit(page)
    press(page, "Show these")
    picked = ["name", "attending", "guests", "meal", "allergies"]
    expect(page.get_by_role("columnheader")).to_have_text([*picked, "Received"])

    menu(page, "Export")
    with page.expect_download() as download:
        press(page, "CSV")
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    for_the_cook = [[one[name] for name in picked] for one in coming if one["allergies"] == "Nuts"]
    assert sorted([row[name] for name in picked] for row in rows) == sorted(for_the_cook)
    assert "phone" not in rows[0]

    page.keyboard.press("Escape")
    page.keyboard.press("j")
    page.keyboard.press("Enter")
    expect(page.locator(".fields")).to_contain_text("Nuts")
    audit(page)
    follow(page, "Results")
    expect(page.locator("#total")).to_have_text(f"{len(for_the_cook)} matches")


def test_a_days_triage_by_keyboard(page, server, owner):
    form, rows = server.form(name="Contact", policy=KEYWORDS_ONLY), page.locator(".rows li")
    for name, message in (
        ("Ruth Okafor", "Could you quote for 40 metres of fencing?"),
        ("Best Ranking", "We can put your site on the first page."),
        ("Priya Nair", "The gate is lovely.\nWhich oil do you recommend?"),
        ("Maria Olsen", "One hinge cracked in the frost. Can you send another?"),
    ):
        form.post({"name": name, "email": f"{name.split()[0].lower()}@example.org", "message": message})
    form.post({"name": "Bot", "message": "offer", "_gotcha": "x"})
    sender, in_sidebar = page.locator("article h2"), page.locator("#menu [aria-current=true] .count")

    def key(name):
        with page.expect_navigation():
            page.keyboard.press(name)

    owner.share_session(page.context)
    page.goto(f"{server.url}/console/forms/{form.slug}")
    expect(in_sidebar).to_have_text("4 unread")
    audit(page)
    page.keyboard.press("j")
    key("Enter")
    expect(in_sidebar).to_have_text("3 unread")
    page.get_by_label("Private note").fill(f"Sent a hinge. {MARKUP}")
    with page.expect_navigation():
        press(page, "Done")
    expect(sender).to_have_text("Priya Nair")
    reply = parse_qs(urlsplit(page.get_by_role("link", name="Reply").get_attribute("href")).query)
    assert reply["subject"] == ["Re: Contact"]
    assert reply["body"][0].endswith("wrote:\r\n> The gate is lovely.\r\n> Which oil do you recommend?")
    audit(page)
    key("#")
    expect(sender).to_have_text("Best Ranking")
    key("z")
    expect(sender).to_have_text("Priya Nair")
    key("j")
    key("!")
    expect(sender).to_have_text("Ruth Okafor")
    key("u")
    expect(rows).to_contain_text(["Priya Nair", "Ruth Okafor"])
    page.keyboard.press("j")
    key("e")
    expect(rows.get_by_role("link")).to_be_focused()

    follow(page, "Spam")
    press(page, "Empty the spam")
    page.get_by_role("dialog").get_by_role("button", name="Empty the spam").click()
    expect(page.get_by_role("status")).to_contain_text("Deleted 2 submissions from spam")
    press(page, "Undo")
    expect(rows).to_have_count(2)

    follow(page, "Done")
    follow(page, "Maria Olsen")
    expect(page.get_by_label("Private note")).to_have_value(f"Sent a hinge. {MARKUP}")
    follow(page, "Find all from this sender")
    expect(rows).to_contain_text(["Maria Olsen"])
    audit(page)


def test_on_a_phone_without_javascript(browser, owner, rsvp):
    with browser.new_context(java_script_enabled=False, viewport={"width": 375, "height": 700}) as context:
        owner.share_session(context)
        tab = context.new_page()
        tab.goto(rsvp)
        menu(tab, "Filter")
        tab.get_by_label("Has the words").fill("jorg weiss")
        press(tab, "Add the filter")
        expect(tab.locator("#total")).to_have_text("1 match")
        follow(tab, "Jörg Weiß")
        press(tab, "Done")
        expect(tab.get_by_role("row").last).to_contain_text("Done")
        press(tab, "Undo")
        expect(tab.get_by_role("button", name="Done", exact=True)).to_be_visible()
        follow(tab, "Submissions")
        expect(tab.locator(".rows li").first).to_contain_text("attending: ")
        press(tab, "Mark all as read")
        expect(tab.locator(".unread")).to_have_count(0)


def test_a_caution_that_quotes_a_long_word_fits_a_phone(page, server, owner, tmp_path):
    sent, form, file = server.form(), server.form(), tmp_path / "export.jsonl"
    sent.post({"message": "Do you open on Sundays?"})
    clue = {"id": "caution-scam", "points": 0, "detail": f"It says: “See {'x' * 200}”."}
    file.write_text(json.dumps(sent.only() | {"findings": [clue]}))
    server.cli("import", form.slug, str(file))
    owner.share_session(page.context)
    page.goto(f"{server.url}/console/submissions/{form.only()['id']}")
    expect(page.locator(".clues")).to_contain_text("x" * 200)
    audit(page)
