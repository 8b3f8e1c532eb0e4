"""Akismet's four calls. `python -m bench.any_stack` runs the real clients against them."""

from urllib.parse import urlencode

import pytest

from gatepost.engine.presets import PRESETS
from gatepost.server.store import schema
from harness.server import ADMIN_TOKEN, fresh_address
from tests.server.stored_form import everything

THANKS = "Thanks for making the web a better place."
BLOG = {"blog": "https://blog.example"}
REAL = {
    "comment_author": "Ada",
    "comment_author_email": "ada@example.org",
    "comment_author_url": "https://ada.example",
    "comment_content": "I've tried the second recipe. Does it keep in the freezer?",
}
SPAM = {
    "comment_content": "Buy cheap backlinks! We guarantee first page Google ranking: http://seo.example/buy"
}
FORM_ENCODED = {"content-type": "application/x-www-form-urlencoded"}


def caller(http, key):
    def call(name, comment=(), **more):
        sent = {"api_key": key, **BLOG, "user_ip": fresh_address(), **dict(comment), **more}
        reply = http.post(
            f"/1.1/{name}", data={name: value for name, value in sent.items() if value is not None}
        )
        assert (reply.status_code, reply.headers["content-type"]) == (200, "text/plain; charset=utf-8")
        return reply

    return call


@pytest.fixture
def call(server, form, key_for):
    return caller(server.http, key_for(form))


def test_the_key_comes_as_a_parameter_or_as_the_hosts_first_label(server, form, key_for):
    key = key_for(form)
    assert key == key.lower() and len(key) <= 63 and "_" not in key
    for sent, host in [({"key": key}, "a"), ({"api_key": key}, "a"), ({}, f"{key}.forms.example:80")]:
        for name, answer in [("verify-key", "valid"), ("submit-ham", THANKS)]:
            reply = server.http.post(f"/1.1/{name}", data=BLOG | sent, headers={"host": host})
            assert reply.text == answer and "x-akismet-debug-help" not in reply.headers
    assert caller(server.http, key)("verify-key", key="wrong").text == "invalid"


@pytest.mark.parametrize("name", ["verify-key", "comment-check", "submit-spam", "submit-ham"])
def test_only_a_checkers_key_will_do(server, name):
    for key in ("wrong", None, ADMIN_TOKEN):
        reply = caller(server.http, key)(name, REAL)
        assert reply.text == "invalid" and "checker" in reply.headers["x-akismet-debug-help"]


def test_faults_are_explained_in_the_header(call, form):
    replies = [call("comment-check", REAL, **{name: None}) for name in ("blog", "user_ip")]
    form.update(paused=True)
    for reply, word in zip(
        [*replies, call("comment-check", REAL)], ("blog", "user_ip", "paused"), strict=True
    ):
        assert reply.text not in ("true", "false") and word in reply.headers["x-akismet-debug-help"]
    assert call("verify-key", blog=None).text == "invalid" and form.submissions() == []


@pytest.mark.parametrize(
    ("comment", "answer"),
    [
        (REAL, "false"),
        (SPAM, "true"),
        ({}, "false"),
        (REAL | {"comment_author": "akismet-guaranteed-spam"}, "true"),
        (REAL | {"comment_author": "akismet\u2011guaranteed\u2011spam"}, "true"),
        (REAL | {"comment_author": "viagra-test-123", "is_test": "1"}, "true"),
        (REAL | {"comment_author_email": "akismet-guaranteed-spam@example.com"}, "true"),
        (SPAM | {"user_role": "administrator"}, "false"),
        (SPAM | {"user_role": "subscriber"}, "true"),
        (REAL | {"honeypot_field_name": "website", "website": ""}, "false"),
        (REAL | {"honeypot_field_name": "website"}, "false"),
    ],
)
def test_verdicts(call, form, comment, answer):
    reply = call("comment-check", comment)
    assert reply.text == answer and "x-akismet-pro-tip" not in reply.headers
    stored = [(row["id"], row["status"]) for row in form.submissions()]
    assert stored == (
        [(reply.headers["x-akismet-guid"], "spam" if answer == "true" else "inbox")] if comment else []
    )


def test_only_a_plain_trap_hit_may_be_discarded(call):
    bot, autofill = (
        call("comment-check", REAL, honeypot_field_name="url", url=text) for text in ("x", "Ada")
    )
    assert (bot.text, bot.headers["x-akismet-pro-tip"]) == ("true", "discard")
    assert autofill.text == "true" and "x-akismet-pro-tip" not in autofill.headers


@pytest.mark.parametrize("preset", PRESETS)
def test_a_real_comment_needs_no_script_challenge_or_page_of_ours(server, vendor, key_for, preset):
    policy = {"allowed_origins": ["example.com"], "required_fields": ["phone"], "expect_script": True}
    policy["captcha"] = {"secret": vendor.SECRET}
    call = caller(server.http, key_for(server.form(preset=preset, policy=policy)))
    for spelling in ("adalovelace", "ada.lovelace", "a.da.lovelace"):
        comment = REAL | {
            "comment_author_email": f"{spelling}@gmail.com",
            "referrer": "https://search.example",
        }
        assert call("comment-check", comment).text == "false"


def test_what_a_form_would_refuse_is_held_but_rechecks_and_proxies_have_no_limit(server, key_for):
    form = server.form(policy={"rate_limit": "1/hour", "thresholds": {"block": 70}})
    call = caller(server.http, key_for(form))

    def twice(**more):
        return [call("comment-check", comment_content=f"See you on day {n}.", **more).text for n in (1, 2)]

    assert twice(user_ip="203.0.113.1") == ["false", "true"]
    assert call("comment-check", SPAM).text == "true" and len(form.submissions("spam")) == 2
    assert twice(user_ip="203.0.113.2", recheck_reason="edit") == twice(user_ip="10.0.0.1") == ["false"] * 2


def test_only_the_comments_own_fields_are_stored(call, form):
    call("comment-check", REAL, HTTP_COOKIE="hunter2", POST_password="hunter2", user_agent="hunter2")
    assert form.only()["fields"] == dict(
        zip(("name", "email", "website", "message"), REAL.values(), strict=True)
    )
    assert "hunter2" not in form.export("jsonl").text and form.only()["origin"] == "blog.example"


@pytest.mark.parametrize("encoding", ["koi8-r", "utf-8", "multipart"])
def test_encodings(server, form, key_for, encoding):
    sent = BLOG | {
        "api_key": key_for(form),
        "user_ip": "",
        "blog_charset": "KOI8-R",
        "comment_content": "Спасибо",
    }
    if encoding == "multipart":
        body = {"files": {name: (None, value) for name, value in sent.items()}}
    else:
        body = {"content": urlencode(sent, encoding=encoding), "headers": FORM_ENCODED}
    assert server.http.post("/1.1/comment-check", **body).text == "false"
    assert form.only()["fields"] == {"message": "Спасибо"}


def test_a_correction_labels_the_comment_that_this_key_checked(site):
    call, api = caller(site.client(), site.key), site.api()
    ada = call("comment-check", REAL).headers["x-akismet-guid"]
    call("comment-check", REAL, comment_author="Grace")
    site.client().post("/f/contact", data={"name": "Ada", "message": REAL["comment_content"]})
    waiting = everything(site.services, schema.deliveries)
    as_saved = {
        "comment_author": "Ada",
        "comment_content": REAL["comment_content"].replace("'", "&#039;") + "\r\n",
    }
    for name, expected in [("submit-spam", ("spam", "spam")), ("submit-ham", ("inbox", "legit"))]:
        assert call(name, as_saved, user_ip=None).text == THANKS
        items = api.get("/forms/contact/submissions?status=all").json()["items"]
        assert {row["id"]: (row["status"], row["label"]) for row in items if row["label"]} == {ada: expected}
    assert everything(site.services, schema.deliveries) == waiting


def test_a_correction_teaches_the_filter_even_if_nothing_was_checked(site):
    call = caller(site.client(), site.key)
    comment = {
        "comment_content": "Our orchard presses quince and medlar every autumn, and the barrels await you."
    }
    assert call("submit-spam", comment, is_test="true").text == THANKS
    assert everything(site.services, schema.training_examples) == []
    for name in ("submit-ham", "submit-spam"):
        assert call(name, comment).text == THANKS
    assert [row.is_spam for row in everything(site.services, schema.training_examples)] == [True]
    assert everything(site.services, schema.submissions) == []
    assert call("comment-check", comment).text == "true"


@pytest.mark.parametrize(
    "parameter", ["contact_form_subject", "contact_form_field_how-can-we-help", "contact_form_field_"]
)
def test_jetpacks_fields_are_scored(site, parameter):
    call = caller(site.client(), site.key)
    assert call("comment-check", {parameter: SPAM["comment_content"]}).text == "true"
    assert call("comment-check", {parameter: REAL["comment_content"]}).text == "false"


def test_jetpacks_fields_are_stored_under_their_labels_unless_those_are_taken(site):
    sent = {
        "comment_author": "Ada",
        "contact_form_subject": "[Fern] Contact",
        "contact_form_field_your-question": "Do you deliver to Ely?",
        "contact_form_field_name": "Fluffy",
        "contact_form_field__gotcha": "No",
        "contact_form_field_phone": "",
    }
    assert caller(site.client(), site.key)("comment-check", sent).text == "false"
    (stored,) = site.api().get("/forms/contact/submissions").json()["items"]
    assert stored["fields"] == {
        "name": "Ada",
        "subject": "[Fern] Contact",
        "your-question": "Do you deliver to Ely?",
        "contact_form_field_name": "Fluffy",
        "contact_form_field__gotcha": "No",
    }


def test_a_correction_finds_the_right_one_of_a_senders_jetpack_posts(site):
    call = caller(site.client(), site.key)
    first, second = (
        {"comment_author_email": "ada@example.org", "contact_form_field_question": text}
        for text in ("Do you deliver to Ely?", "Are you open on Sunday?")
    )
    id = call("comment-check", first).headers["x-akismet-guid"]
    call("comment-check", second)
    call("submit-spam", first)
    assert [
        row["id"] for row in site.api().get("/forms/contact/submissions?status=spam").json()["items"]
    ] == [id]
