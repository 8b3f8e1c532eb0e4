"""The Install page's snippets, the folded policy page, and the manual inside the console."""

import re
from html import unescape

import pytest
from playwright.sync_api import expect

from gatepost.server.web.console.forms.install import STARTING_POINTS
from harness.owner import text_in


def snippet(owner, form, kind):
    page = owner.get(f"/forms/{form.slug}/install", kind=kind)
    return unescape(re.search(r'<pre id="html"[^>]*>(.*?)</pre>', page.text, re.DOTALL)[1])


@pytest.mark.parametrize("kind", STARTING_POINTS)
def test_a_snippet_has_the_trap_and_an_enctype_where_it_has_a_file(owner, form, kind):
    html = snippet(owner, form, kind)
    assert f'action="{form.url}"' in html
    assert '<div hidden><input name="_gotcha"' in html
    assert ('enctype="multipart/form-data"' in html) == ('type="file"' in html) == (kind in ("quote", "job"))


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


def test_a_presets_card_says_what_it_turns_off(owner, form):
    text = text_in(owner.get(f"/forms/{form.slug}/policy"))
    assert "Needs your Turnstile keys. Turns off the content filter, timing, behaviour, reputation." in text
    assert "Right for most forms. Verified" in text


def test_every_link_from_the_policy_to_the_manual_leads_somewhere(owner, form):
    links = set(re.findall(r'href="/console(/manual/[^"]+)"', owner.get(f"/forms/{form.slug}/policy").text))
    assert len(links) > 5
    for path, _, anchor in (link.partition("#") for link in links):
        page = owner.get(path)
        assert page.status_code == 200
        assert not anchor or f'id="{anchor}"' in page.text
    assert owner.get("/manual/..%2FREADME.md").status_code == 404
