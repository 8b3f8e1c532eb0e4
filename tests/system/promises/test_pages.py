"""What a form tells its owner about the page that posts to it, and where it sends visitors."""

import re

import pytest

from tests.system.promises.site import DOUBTED, HELLO, PAGE, PITCH, SCRIPT

BROWSER = {"origin": "https://site.example"}


def test_the_owner_is_told_of_people_held_for_a_missing_token_until_they_are_rescued(site):
    form = site.form(expect_script=True)
    site.send(form, HELLO)
    site.send(form, PITCH, headers=BROWSER)
    assert site.warnings(form) == {}
    id = site.send(form, HELLO, headers=BROWSER)
    assert "token was missing" in site.warnings(form)["held-no-script"]
    site.label(id, "legit")
    assert site.warnings(form) == {}


@pytest.mark.parametrize(("headers", "cause"), [(SCRIPT, "a 428"), (PAGE, "left the challenge page")])
def test_the_owner_is_told_of_a_challenge_that_nobody_answers(sqlite_site, headers, cause):
    site = sqlite_site()
    form = site.form()
    token = site.request("GET", f"/token?form={form.spec.slug}").json()["token"]
    assert site.post(form, HELLO | {"_gatepost_token": token}, headers=headers).status_code == 428
    assert site.warnings(form) == {}
    site.clock.advance(120)
    assert re.search(f"too soon.*{cause}", site.warnings(form)["challenge-unanswered"])


def test_the_owner_is_told_when_only_a_files_name_arrives(sqlite_site):
    site = sqlite_site()
    form = site.form()
    for fields in ({"message": "See cv.pdf"}, {"link": "https://a.example/cv.pdf"}, {"site": "a.example"}):
        site.send(form, HELLO | fields)
    assert site.warnings(form) == {}
    site.send(form, HELLO | {"resume": "Ada Lovelace CV.PDF"})
    assert "'resume'" in site.warnings(form)["file-name-only"]


def test_a_redirect_without_a_scheme_is_followed_only_to_the_posting_site(sqlite_site):
    site = sqlite_site()
    for form in (site.form(), site.form(allowed_origins=["site.example"])):
        for asked, place in (
            ("//site.example/done", "https://site.example/done"),
            ("//other.example/done", "/thanks"),
            ("//site.example@other.example/", "/thanks"),
            ("//site.example\\@other.example/", "/thanks"),
            ("///other.example/", "https://site.example/other.example/"),
        ):
            assert site.post(form, HELLO | {"_next": asked}, headers=PAGE).headers["location"] == place


@pytest.mark.parametrize("prefix", ["", "/forms"])
def test_every_address_carries_the_hosting_path(sqlite_site, prefix):
    site = sqlite_site(public_url="https://site.example/forms")
    form = site.form()
    path = f"/f/{form.spec.slug}"

    def post(fields, headers=PAGE):
        return site.request("POST", prefix + path, data=fields, headers=headers)

    challenge = post(HELLO | DOUBTED)
    thanks = site.request("GET", f"{prefix}/thanks", headers={"referer": "https://site.example/contact"})
    pages = [
        challenge,
        site.answer(challenge, right=False),
        post({}),
        site.request("POST", "/challenge"),
        thanks,
    ]
    for page in pages:
        addresses = re.findall(r'(?:href|src|action)="(/[^"]*)', page.text)
        assert {address[:7] for address in addresses} == {"/forms/"}
    assert {reply.headers["location"] for reply in (post(HELLO), site.answer(challenge))} == {"/forms/thanks"}
    assert "Back to site.example" in thanks.text
    opened = [site.request("GET", f"{prefix}/token?action={root}{path}").json() for root in ("", "/forms")]
    places = {post(HELLO, {}).json()["next"], *(opening["thanks"] for opening in opened)}
    assert places == {"https://site.example/forms/thanks"}
