"""The three example applications, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.example_apps import COMMANDS, running_example


@pytest.fixture(scope="module", params=COMMANDS)
def app(request, tmp_path_factory):
    with running_example(request.param, tmp_path_factory.mktemp("example")) as running:
        yield running


@pytest.mark.parametrize("upload", [False, True])
def test_chromium_passes_a_challenge_unaided(app, browser, upload):
    """It shows marks of automation, so it is challenged. A file cannot go through the page."""
    app.delivered()
    with browser.new_context() as context:
        page, statuses = context.new_page(), []
        page.on("response", lambda reply: reply.request.method == "POST" and statuses.append(reply.status))
        with page.expect_response("**/gatepost/token?*"):
            page.goto(app.url)
        expect(page.locator("[name=_gotcha]")).to_be_hidden()
        if upload:
            page.set_input_files("[type=file]", {"name": "a.txt", "mimeType": "text/plain", "buffer": b"123"})
        page.get_by_label("E-mail").press_sequentially("ada@example.org", delay=70)
        page.get_by_label("Message").press_sequentially("Open on\nSundays?", delay=70)
        page.get_by_role("button", name="Send").click()
        page.wait_for_url("**/thanks", timeout=90_000)
    assert app.delivered() == [{"message": "Open on\r\nSundays?", "attached": 3 * upload}]
    assert statuses[:-1] == ([] if upload else [428])
