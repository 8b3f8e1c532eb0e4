"""The integrations answer in the visitor's language, as the server does."""

import asyncio
import json

import httpx
import pytest
from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import translation
from flask import Flask
from starlette.applications import Starlette
from starlette.responses import PlainTextResponse

from gatepost.i18n import texts
from gatepost.integrations import django, flask, starlette
from gatepost.testing import person
from harness.site import PageForm
from tests.integrations.common import MESSAGE, SECRET

JSON = {"accept": "application/json", "accept-language": "fr"}
PAGE = {"accept": "text/html", "accept-language": "fr"}


def flask_post(**options):
    app = Flask(__name__)
    view = flask.Gatepost(app, secret=SECRET, **options).protect(success="/thanks")(lambda: "Thanks")
    app.add_url_rule("/", "view", view, methods=["POST"])
    return lambda data, headers: app.test_client().post("/", data=data, headers=headers)


def starlette_post(**options):
    app = Starlette()
    protected = starlette.Gatepost(app, secret=SECRET, **options).protect(success="/thanks")

    async def view(request):
        await protected(request)
        return PlainTextResponse("Thanks")

    async def post(data, headers):
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.post("http://site.test/", data=data, headers=headers)

    app.add_route("/", view, methods=["POST"])
    return lambda data, headers: asyncio.run(post(data, headers))


@pytest.fixture(params=["django", "flask", "starlette"])
def serve(request):
    """Makes an application, and returns a function that posts to it and gives the reply's text."""

    def django_post(**options):
        view = django.protect(success="/thanks")(lambda request: HttpResponse("Thanks"))
        client = request.getfixturevalue("django_site")(view, **options)
        return lambda data, headers: client.post("/", data, headers=headers)

    def start(**options):
        post = {"django": django_post, "flask": flask_post, "starlette": starlette_post}[request.param](
            **options
        )
        return lambda data, headers: post(data, headers).text

    return start


@pytest.mark.parametrize(
    ("posted", "of_form", "of_page", "of_json"),
    [("ar-EG", "de", "ar", "ar"), ("junk", "de", "de", "de"), ("", "auto", "fr", "en")],
)
def test_a_refusal(serve, posted, of_form, of_page, of_json):
    post = serve(language=of_form, policy={"required_fields": ["phone"]})
    fields, sentence = MESSAGE | {"_language": posted}, texts.FIELD_REQUIRED.fill(field="phone")
    page = post(fields, PAGE)
    assert f'<html lang="{of_page}"' in page
    assert sentence.say(of_page) in page
    assert json.loads(post(fields, JSON))["message"] == sentence.say(of_json)


def test_a_challenge(serve):
    post = serve()
    hasty = person(MESSAGE | {"_language": "ja"}, secret=SECRET, seconds=0)
    problem = json.loads(post(hasty, JSON))
    assert problem["error"] == {"code": "CHALLENGE_REQUIRED", "message": texts.CHECK_NEEDED.say("ja")}
    assert problem["challenge"]["texts"]["working"] == texts.WORKING.say("ja")
    again = post(PageForm(post(hasty, PAGE)).answered("0"), PAGE)
    assert texts.WRONG_NUMBER.say("ja") in again
    assert post(PageForm(again).answered(), PAGE) == "Thanks"


def test_each_form_has_its_language_for_the_script():
    app = Flask(__name__)
    flask.Gatepost(app, secret=SECRET, language="de", forms={"other": {"language": "nl"}})
    queries = ("", "form=other", "form=other&language=tr")
    found = [app.test_client().get(f"/gatepost/token?{query}").json["language"] for query in queries]
    assert found == ["de", "nl", "tr"]
    with pytest.raises(ValueError, match="language: choose from auto, ar"):
        flask.Gatepost(Flask(__name__), secret=SECRET, language="sv")


def test_the_mixin_follows_djangos_active_language(django_site):
    class Contact(django.GatepostMixin, forms.Form):
        message = forms.CharField()

    def view(request):
        with translation.override("pl"):
            return render(request, "contact.html", {"form": Contact(request.POST, request=request)})

    client, hasty = django_site(view), person(MESSAGE, secret=SECRET, seconds=0)
    for language, fields in (("pl", hasty), ("es", hasty | {"_language": "es"})):
        page = client.post("/", fields, headers=PAGE).text
        assert texts.CHECK_NEEDED.say(language) in page
        assert texts.TYPE_NUMBER.say(language) in page
