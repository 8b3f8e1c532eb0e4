"""The Install page's snippets and preview, in Chromium."""

from playwright.sync_api import expect

from harness.owner import snippet


def test_the_job_snippet_sends_its_file_without_javascript(owner, form, browser):
    with browser.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.set_content(snippet(owner, form, "job"))
        for label, text in (("Name", "Ada"), ("E-mail", "ada@example.org"), ("Position", "Baker")):
            page.get_by_label(label).fill(text)
        page.get_by_label("CV").set_input_files({"name": "cv.pdf", "mimeType": "text/plain", "buffer": b"cv"})
        page.get_by_role("button", name="Apply").click()
        page.wait_for_url("**/thanks*")
    assert [(file["name"], file["size"]) for file in form.only()["files"]] == [("cv.pdf", 2)]


def test_the_preview_sends_a_real_message_and_a_link_opens_its_fold(owner, form, browser):
    with browser.new_context() as context:
        owner.share_session(context)
        page, place = context.new_page(), f"{form.server.url}/console/forms/{form.slug}"
        page.goto(f"{place}/install?kind=newsletter")
        page.get_by_label("E-mail").fill("ada@example.org")
        page.get_by_label("Send me the newsletter").check()
        page.get_by_role("button", name="Subscribe").click()
        page.wait_for_url("**status=all")
        assert form.only()["fields"] == {"email": "ada@example.org", "consent": "yes"}

        page.goto(f"{place}/policy")
        expect(page.get_by_label("Keywords")).to_be_visible()
        expect(page.get_by_label("Site key")).to_be_hidden()
        page.goto(f"{place}/policy#captcha")
        expect(page.get_by_label("Site key")).to_be_visible()
