"""Real people who look like bots. All reach the inbox, and those with JavaScript do nothing for it."""

import pytest
from playwright.sync_api import expect

from harness.site import NAME_BOX, saved_address

MESSAGE = "Do you open on Sundays?"


def test_keyboard_only(visit):
    one = visit()
    expect(one.status).to_be_attached()
    for _ in range(5):
        one.page.keyboard.press("Tab")
    one.page.keyboard.type(MESSAGE, delay=12)
    one.page.keyboard.press("Tab")
    one.page.keyboard.press("Enter")
    one.sent()
    assert (one.findings(), one.statuses) == ([], [200])


def test_touch_and_dictation_only(visit):
    one = visit(context={"has_touch": True, "is_mobile": True})
    one.page.tap("[name=message]")
    one.page.keyboard.insert_text(MESSAGE)
    one.page.tap("#send")
    one.sent()
    assert (one.findings(), one.statuses) == (["no-typing"], [200])


def test_paste_only(visit):
    one = visit(context={"permissions": ["clipboard-read", "clipboard-write"]})
    one.page.click("[name=message]")
    one.page.evaluate("(text) => navigator.clipboard.writeText(text)", MESSAGE)
    one.page.keyboard.press("ControlOrMeta+V")
    one.page.click("#send")
    assert (one.inbox()[0]["fields"]["message"], one.findings()) == (MESSAGE, [])


def test_real_autofill_leaves_the_trap_alone_even_in_haste(visit, whole_browser):
    one = visit({"honeypot_fields": ["company"], "min_seconds": 600}, browser=whole_browser)
    expect(one.page.locator("[name=company]")).to_be_attached()
    session = one.page.context.new_cdp_session(one.page)
    handle = session.send("Runtime.evaluate", {"expression": NAME_BOX})
    node = session.send("DOM.describeNode", {"objectId": handle["result"]["objectId"]})["node"]
    address = saved_address("Ada Byron", "ada@example.org")
    session.send("Autofill.trigger", {"fieldId": node["backendNodeId"], "address": address})
    expect(one.page.locator("[name=email]")).to_have_value("ada@example.org")
    assert one.page.input_value("[name=company]") == ""
    one.page.click("#send")
    assert one.inbox()[0]["fields"]["city"] == "Leeds"


def test_their_own_website_and_any_script(visit):
    one = visit()
    one.page.fill("[name=website]", "https://koehler.example")
    one.send(text := "Köhler: Привет John, iPhoneを買いました, 10μm")
    assert one.inbox()[0]["fields"]["message"] == text


@pytest.mark.parametrize("script", [True, False])
@pytest.mark.parametrize("allowed", [[], ["localhost"]])
def test_a_page_that_sends_no_referrer(visit, script, allowed):
    policy = {"allowed_origins": allowed, "expect_script": script}
    one = visit(policy, script=script, headers={"referrer-policy": "no-referrer"})
    one.send("Hello")
    one.inbox()


@pytest.mark.parametrize("offset", [300, -2 * 86400])
def test_a_wrong_clock(visit, offset):
    shift = f"const real = Date.now; Date.now = () => real() + {offset * 1000}"
    one = visit(prepare=lambda page: page.add_init_script(shift))
    one.send("Hello")
    assert one.findings() == []


def test_two_tabs_in_reverse_order(visit):
    first = visit()
    first.write("The first tab")
    second = first.page.context.new_page()
    second.goto(first.page.url)
    second.locator("[name=message]").press_sequentially("The second tab")
    second.click("#send")
    first.inbox(1)
    first.page.click("#send")
    assert [item["findings"] for item in first.inbox(2)] == [[], []]


@pytest.mark.parametrize("script", [True, False])
def test_back_edit_and_send_again(visit, script):
    one = visit({"expect_script": script}, script=script, spec={"redirect": "/done"})
    one.send("Hello")
    one.page.wait_for_url("**/done")
    one.page.go_back()
    one.send(" again")
    assert [item["findings"] for item in one.inbox(2)] == [[], []]


def test_a_second_message_at_once_with_no_reload(visit):
    one = visit({"min_seconds": 1.5})
    one.page.wait_for_timeout(1600)
    one.send("One")
    one.sent()
    one.send("Two")
    assert [item["findings"] for item in one.inbox(2)] == [[], []]


def test_a_correction_right_after_a_validation_error(visit):
    one = visit({"min_seconds": 1.5, "email_fields": ["email"]})
    email = one.page.locator("[name=email]")
    email.press_sequentially("ada@")
    one.page.wait_for_timeout(1600)
    one.send("Hello")
    expect(one.status).to_have_text("“email” must be an e-mail address.")
    expect(email).to_be_focused()
    expect(email).to_have_attribute("aria-invalid", "true")
    one.page.keyboard.press("End")
    one.page.keyboard.type("example.org\n")
    one.sent()
    assert (one.findings(), one.statuses) == ([], [422, 200])
    expect(email).not_to_have_attribute("aria-invalid", "true")


def test_fifteen_people_with_one_address_and_one_fingerprint_after_spam_from_there(visit):
    one = visit()
    for number in range(3):
        one.form.post({"message": f"Spam {number}", "_gotcha": "x"}, ip="127.0.0.1")
    for number in range(15):
        one.page.reload()
        one.send(f"Seat {number}")
        one.sent()
    assert (len(one.form.submissions("inbox")), one.statuses) == (15, [200] * 15)


@pytest.mark.parametrize("host", ["localhost", "site.test"])
def test_javascript_off(visit, host):
    one = visit(host=host, context={"java_script_enabled": False})
    one.send("Hello")
    box = one.page.get_by_role("textbox", name="type this number")
    box.fill("1")
    assert one.form.only()["spam_reason"] == "challenge"
    box.press("Enter")
    expect(one.page.get_by_role("alert")).to_contain_text("did not work")
    box.fill(one.page.inner_text("label strong"))
    one.page.get_by_role("button").click()
    expect(one.page.get_by_role("heading")).to_have_text("Thank you")
    one.inbox()
