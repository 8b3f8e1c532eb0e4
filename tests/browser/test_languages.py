"""Visitors' languages in Chromium."""

import pytest
from playwright.sync_api import expect

from gatepost.i18n import texts
from harness.smtp import new_mailbox

PHONE, DESKTOP = {"width": 360, "height": 740}, {"width": 1280, "height": 800}
JAPANESE = """<!doctype html><html lang="ja-JP"><meta charset="utf-8"><title>お問い合わせ</title>
<main><h1>お問い合わせ</h1><form data-gatepost action="{action}" method="post">
<label>お名前 <input name="お名前"></label>
<label>メールアドレス <input name="メールアドレス"></label>
<label>お問い合わせ内容 <textarea name="お問い合わせ内容"></textarea></label>
<button id="send">送信</button></form></main>{script}"""
QUESTION = "日曜日も営業していますか。"


@pytest.mark.parametrize("script", [True, False])
def test_a_japanese_form_from_a_field_error_through_a_challenge_to_the_mail(
    visit, server, site, smtp, script
):
    owner = new_mailbox()
    # With the script, the page's `lang` names the language. Without it, the form does.
    spec = {"notify": [owner], "language": "auto" if script else "ja"}
    one = visit({"email_fields": ["メールアドレス"]}, spec=spec, robot=script, script=False)
    page, tag = one.page, f'<script src="{server.url}/embed.js" defer></script>' * script
    page.goto(site.add(JAPANESE.format(action=one.form.url, script=tag)))

    def send(address):
        for name, text in (("お名前", "山田 花子"), ("お問い合わせ内容", QUESTION), ("メールアドレス", "")):
            page.fill(f"[name={name}]", text)
        page.locator("[name=メールアドレス]").press_sequentially(address, delay=12)
        page.click("#send")

    send("hanako.example.jp")
    expect(page.locator("main")).to_contain_text(
        "「メールアドレス」には有効なメールアドレスを入力してください。"
    )
    assert one.violations() == []
    if not script:
        page.go_back()
    send("hanako@example.jp")
    expect(page.locator("main")).to_contain_text("メッセージを送信しました。", timeout=90_000)
    assert one.statuses == [422, 428, 200 if script else 303]
    assert ("/thanks" in page.url) is not script

    mail = smtp.wait(owner)
    assert "hanako@example.jp" in mail["Reply-To"]
    assert QUESTION in mail.get_body(("plain",)).get_content()


def test_the_script_has_a_refusal_of_an_unread_post_explained_in_the_pages_language(visit):
    one = visit(attributes='lang="de"', extra='<input type="file" name="cv">')
    one.page.locator("[name=name]").evaluate("(box) => (box.value = 'x'.repeat(1_200_000))")
    one.send()
    expect(one.status).to_have_text("Der Text im Formular ist größer als 1 MB.")


@pytest.mark.parametrize(("language", "viewport"), [("ar", PHONE), ("de", PHONE), ("ja", DESKTOP)])
def test_the_pages_follow_the_browser_and_are_accessible(visit, language, viewport):
    context = {"locale": language, "viewport": viewport}
    # Without its script, the challenge page stays to be looked at.
    block = {"prepare": lambda page: page.route("**/challenge-page.js", lambda route: route.abort())}
    one = visit({"required_fields": ["name"]}, script=False, context=context, **block)
    page = one.page

    def shows(title):
        expect(page.locator("h1")).to_have_text(title.say(language))
        expect(page.locator("main")).to_have_css("direction", "rtl" if language == "ar" else "ltr")
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"]
        assert one.violations() == []

    one.send("Hello")
    shows(texts.NOT_SENT)
    page.go_back()
    page.fill("[name=name]", "Ada")
    page.click("#send")
    shows(texts.ONE_MORE_STEP)
    page.fill("#gatepost-answer", page.inner_text("label strong"))
    page.click("button")
    shows(texts.THANKS)
