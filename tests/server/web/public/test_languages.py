"""The language of the server's replies."""

import re

import pytest

from gatepost.i18n import languages, texts
from harness.server import fresh_address
from harness.site import PageForm

MESSAGE = {"message": "Do you open on Sundays?"}
PAGE = {"sec-fetch-mode": "navigate"}
FRENCH = {"accept-language": "fr-CA,en;q=0.5"}


def language_of(page):
    return re.search(r'<html lang="([^"]+)"', page.text)[1]


@pytest.mark.parametrize(
    ("posted", "of_form", "of_page", "of_json"),
    [
        ("ja-JP", "de", "ja", "ja"),
        ("en", "de", "en", "en"),
        ("sv", "de", "de", "de"),
        ("", "en", "en", "en"),
        ("<b>", "auto", "fr", "en"),
        ("", "auto", "fr", "en"),
    ],
)
def test_the_post_comes_first_then_the_form_then_for_pages_the_browser(
    server, posted, of_form, of_page, of_json
):
    form = server.form(language=of_form, policy={"required_fields": ["message"]})
    faulty, whole = {"_language": posted, "name": "Ada"}, {"_language": posted, **MESSAGE}

    refused = form.post(faulty, headers=PAGE | FRENCH)
    assert language_of(refused) == of_page
    assert texts.FIELD_REQUIRED.fill(field="message").say(of_page) in refused.text
    thanks = server.http.get(form.post(whole, headers=PAGE | FRENCH).headers["location"], headers=FRENCH)
    assert texts.SENT.say(of_page) in thanks.text

    problem = form.post(json=faulty, headers=FRENCH).json()
    error = {"code": "REQUIRED_FIELD_MISSING", "field": "message", "message": texts.REQUIRED.say(of_json)}
    assert (problem["type"], problem["errors"]) == ("/problems/invalid-fields", [error])
    sent = form.post(json=whole, headers=FRENCH).json()
    assert sent["message"] == texts.SENT.say(of_json)
    assert language_of(server.http.get(sent["next"], headers=FRENCH)) == of_page

    token = server.http.get("/token", params={"form": form.slug, "language": posted}, headers=FRENCH).json()
    assert token["texts"]["sending"] == texts.SENDING.say(of_json)


def test_the_form_key(server, form):
    assert form.read()["language"] == "auto"
    assert server.form(language="pt_BR").read()["language"] == "pt"
    refused = server.api.patch(f"/forms/{form.slug}", json={"language": "sv"})
    assert refused.status_code == 422
    assert "choose from auto, ar, de" in refused.json()["detail"]


def test_the_owners_thank_you_page_is_left_as_it_is(server):
    form = server.form(language="de", redirect="https://site.example/danke")
    assert form.post(MESSAGE, headers=PAGE).headers["location"] == "https://site.example/danke"


def test_the_language_survives_the_challenge_page_and_a_wrong_answer(server):
    form = server.form(policy={"expect_script": True})
    asked = form.post(MESSAGE | {"_language": "ar"}, headers=PAGE | FRENCH)
    assert (asked.status_code, '<html lang="ar" dir="rtl">' in asked.text) == (428, True)
    again = server.http.post("/challenge", data=PageForm(asked.text).answered("0"), headers=FRENCH)
    assert texts.WRONG_NUMBER.say("ar") in again.text
    answer = PageForm(again.text).answered()
    closed = server.http.post("/challenge", data=answer | {"_gatepost_ticket": "x"}, headers=FRENCH)
    assert texts.CHECK_CLOSED.say("ar") in closed.text
    passed = server.http.post("/challenge", data=answer, headers=FRENCH)
    assert language_of(server.http.get(passed.headers["location"], headers=FRENCH)) == "ar"
    assert form.only("inbox")["fields"] == MESSAGE


def test_a_remembered_429_follows_each_request(server):
    form, ip = server.form(policy={"rate_limit": "1/hour"}), fresh_address()
    assert [form.post(MESSAGE, ip=ip, headers=PAGE | FRENCH).status_code for _ in range(2)] == [303, 429]
    for language in ("fr", "ja", "en", "fr"):
        browser = {"accept-language": language}
        assert language_of(form.post(MESSAGE, ip=ip, headers=PAGE | browser)) == language
        assert form.post(MESSAGE, ip=ip, headers=browser).json()["message"].startswith("Too many")
    by_script = form.post(MESSAGE, ip=ip, headers={"content-language": "de"})
    assert by_script.json()["message"].startswith("Aus Ihrem Netzwerk")
    form.update(language="pl")
    assert [language_of(form.post(MESSAGE, ip=ip, headers=PAGE | FRENCH)) for _ in range(2)] == ["pl"] * 2


def test_a_429_follows_the_language_in_a_small_body(server):
    form, ip = server.form(policy={"rate_limit": "1/hour"}), fresh_address()
    form.post(MESSAGE, ip=ip)
    for posted, language in (("de", "de"), ("ru", "ru"), ("", "fr"), ("de", "de")):
        refused = form.post(MESSAGE | {"_language": posted}, ip=ip, headers=PAGE | FRENCH)
        assert (refused.status_code, language_of(refused)) == (429, language)


def test_a_paused_or_missing_form_follows_the_post(server):
    form, post = server.form(paused=True), MESSAGE | {"_language": "it"}
    assert form.post(json=post).json()["message"] == texts.PAUSED.say("it")
    assert form.post(json=post, path="/f/no-such-form").json()["message"] == texts.NO_FORM.say("it")


def test_content_language_counts_only_for_a_body_that_was_not_read(form):
    german = {"content-language": "de"}
    assert form.post(MESSAGE, headers=german).json()["message"] == "Your message has been sent."
    too_long = form.post({"message": "x" * 1_200_000}, headers=german)
    assert (too_long.status_code, too_long.json()["message"][:20]) == (413, "Der Text im Formular")


def test_a_developers_fault_keeps_its_english_after_a_sentence_for_the_visitor(server):
    form, fault = (
        server.form(language="ar"),
        {"content": b"[1]", "headers": {"content-type": "application/json"}},
    )
    assert form.post(**fault).json()["detail"].startswith(f"{texts.SITE_FAULT.say('ar')} The JSON body")
    fault["headers"] |= PAGE
    assert 'lang="en" dir="ltr">The JSON body' in form.post(**fault).text


def test_a_fields_name_stays_text(server):
    form = server.form(language="de", policy={"required_fields": ["<b>{x}%s"]})
    assert "„&lt;b&gt;{x}%s“" in form.post(MESSAGE, headers=PAGE).text


@pytest.mark.parametrize("challenged", [False, True])
def test_no_reply_differs_by_verdict_in_any_language(server, challenged):
    form = server.form(policy={"keywords": ["casino"], "expect_script": challenged})

    def seen(reply):
        headers = {
            name: value for name, value in reply.headers.items() if name not in ("date", "content-length")
        }
        body = re.sub(r'value="[^"]*"|data-gatepost-task="[^"]*"|"id":"\w+"|\d{6}', "", reply.text)
        return reply.status_code, headers, body

    for language in languages.NAMES:
        for headers in (PAGE, {}):
            real, *spam = (
                seen(form.post(fields | {"_language": language}, headers=headers))
                for fields in (MESSAGE, {"message": "Our casino"}, MESSAGE | {"_gotcha": "x"})
            )
            assert spam == [real, real]
    assert {"content", "honeypot"} <= {one["spam_reason"] for one in form.submissions("spam")}
