"""What is Django's own: the mixin, the setting, the checks and the cache."""

import asyncio
import re
import secrets
from concurrent.futures import ThreadPoolExecutor

import pytest
from django import forms
from django.core import checks
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.test import AsyncClient, override_settings
from redis import ConnectionPool

from gatepost.backends.django_cache import CacheCounters
from gatepost.backends.pacing import Pacer
from gatepost.integrations.django import GatepostMixin, protect
from gatepost.testing import bot, person
from harness.site import PageForm
from harness.waiting import until
from tests.integrations.common import MESSAGE, SECRET


class Contact(GatepostMixin, forms.Form):
    email = forms.EmailField()
    message = forms.CharField()
    key = forms.CharField(widget=forms.PasswordInput, required=False)
    cv = forms.FileField(required=False)


@pytest.fixture
def mixed(django_site):
    def serve(template="contact.html", **policy):
        sent, held = [], []

        def view(request):
            form = Contact(request.POST or None, request.FILES or None, request=request)
            if not form.is_valid():
                return render(request, template, {"form": form})
            if not form.held:
                sent.append(form.cleaned_data["message"])
            return redirect("/thanks")

        return (
            django_site(view, policy=policy, on_held=lambda request, verdict: held.append(verdict)),
            sent,
            held,
        )

    return serve


def test_the_mixin_holds_spam_behind_an_ordinary_success(mixed):
    client, sent, held = mixed(keywords=["casino"])
    assert client.post("/", person(MESSAGE | {"key": "casino"}, secret=SECRET)).status_code == 302
    assert client.post("/", bot(MESSAGE | {"key": "hunter2"})).status_code == 302
    assert (sent, [verdict.fields for verdict in held]) == ([MESSAGE["message"]], [MESSAGE])


@pytest.mark.parametrize("asgi", [False, True])
def test_the_middleware_paces_a_held_form_by_the_real_ones(mixed, monkeypatch, asgi):
    steps = []
    monkeypatch.setattr(Pacer, "note", lambda self, seconds: steps.append("timed"))
    monkeypatch.setattr(Pacer, "delay", lambda self, spent: steps.append("delayed") or 0)
    client, _, _ = mixed()
    post = (lambda *args: asyncio.run(AsyncClient().post(*args))) if asgi else client.post
    challenged = person(bot(MESSAGE), secret=SECRET, seconds=0)
    with override_settings(MIDDLEWARE=["gatepost.integrations.django.PacingMiddleware"]):
        replies = [post("/", data) for data in (MESSAGE, {"email": "ada"}, challenged, bot(MESSAGE))]
    assert ([reply.status_code for reply in replies], steps) == ([302, 200, 200, 302], ["timed", "delayed"])


def test_the_mixin_counts_no_post_that_fails_validation(mixed):
    client, sent, _ = mixed(rate_limit="1/hour")
    again = PageForm(client.post("/", person(MESSAGE | {"email": "ada"}, secret=SECRET)).text)
    assert client.post("/", again.hidden | MESSAGE).status_code == 302
    assert "Too many messages" in client.post("/", person(MESSAGE, secret=SECRET)).text
    assert len(sent) == 1


def test_the_mixin_sets_its_challenge_in_the_form(mixed):
    client, sent, held = mixed(expect_script=True)
    html = client.post("/", MESSAGE | {"pressed": "send"}).text
    assert 'src="/guard/challenge-page.js"' in html
    retry = PageForm(client.post("/", PageForm(html).answered("1") | MESSAGE).text)
    assert (sent, [verdict.reason for verdict in held]) == ([], ["challenge"])
    assert client.post("/", retry.answered() | MESSAGE).status_code == 302
    assert len(sent) == 1


def test_passing_clears_the_doubts_that_the_page_of_the_challenge_itself_raises(mixed):
    """Its script sends the form at once, and nobody has touched it."""
    client, sent, _ = mixed()
    first = person(MESSAGE, secret=SECRET, seconds=0)
    answer = PageForm(client.post("/", first).text).answered() | MESSAGE
    untouched = person({}, secret=SECRET, seconds=0) | {"_gatepost_signals": '{"pointer": 0, "key": 0}'}
    assert client.post("/", answer | untouched).status_code == 302
    assert sent == [MESSAGE["message"]]


def test_the_mixin_asks_again_for_a_file_and_waits_only_then(mixed):
    client, _, _ = mixed(expect_script=True)
    assert "data-gatepost-wait" not in client.post("/", MESSAGE).text
    html = client.post("/", MESSAGE | {"cv": SimpleUploadedFile("cv.txt", b"text")}).text
    assert ("attach the file again" in html, "data-gatepost-wait" in html) == (True, True)
    assert re.search(r'<input type="file" name="cv"[^>]* required', html)


def test_the_bare_tag_shows_the_mixins_challenge_in_the_first_form_only(mixed):
    client, _, _ = mixed("two-forms.html", expect_script=True)
    first, second, _ = client.post("/", MESSAGE).text.split("</form>")
    assert ("data-gatepost-question" in first, "data-gatepost-question" in second) == (True, False)


def test_the_mixin_needs_the_request(django_project):
    assert not Contact().is_valid()
    with pytest.raises(TypeError, match="request=request"):
        Contact(MESSAGE).is_valid()


def test_the_challenge_page_asks_again_for_files_and_passwords_and_quotes_neither(django_site):
    view = protect(success="/")(
        lambda request: HttpResponse(request.FILES["cv"].read() + request.POST["password"].encode())
    )
    client = django_site(view, policy={"expect_script": True, "rate_limit": "1/hour"})

    def private():
        return {"password": "hunter2", "cv": SimpleUploadedFile("<cv>.txt", b"text:")}

    html = client.post("/", MESSAGE | private()).text
    assert "hunter2" not in html
    assert "&lt;cv&gt;.txt" in html
    assert client.post("/", PageForm(html).answered() | private()).content == b"text:hunter2"


def test_an_async_view_with_a_json_body(django_site):
    @protect(success=lambda request: JsonResponse({"size": 0}))
    async def view(request):
        return JsonResponse({"size": len(request.body)})

    django_site(view)

    def post(data):
        return asyncio.run(AsyncClient().post("/", data, content_type="application/json"))

    assert post(MESSAGE).json()["size"] > 50
    assert post(bot(MESSAGE)).json() == {"size": 0}
    assert post("{broken").status_code == 422


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ({}, ["gatepost.W001"]),
        ({"counters": "cache"}, ["gatepost.W001"]),
        ({"counters": "redis://127.0.0.1:1"}, []),
        ({"counters": "cache:other"}, ["gatepost.E001"]),
        ({"prest": "silent"}, ["gatepost.E001"]),
        ({"on_held": "nowhere.hook"}, ["gatepost.E001"]),
        ({"forms": {"a": {"preset": "verified"}}}, ["gatepost.E001"]),
    ],
)
def test_the_system_checks(django_site, options, ids):
    django_site(HttpResponse, **options)
    assert [fault.id for fault in checks.run_checks(tags=["gatepost"], include_deployment_checks=True)] == ids


def test_missing_urls_are_reported(django_project):
    with override_settings(ROOT_URLCONF=type("Urls", (), {"urlpatterns": []})):
        assert [fault.id for fault in checks.run_checks(tags=["gatepost"])] == ["gatepost.E002"]


@pytest.fixture(params=["locmem.LocMemCache", "redis.RedisCache"])
def cache(request, django_project):
    place = request.getfixturevalue("redis").url if "redis" in request.param else "counters"
    backend = {"BACKEND": f"django.core.cache.backends.{request.param}", "LOCATION": place}
    pools = []

    class Pool(ConnectionPool):
        """Django makes one for each thread, and closes none."""

        def __init__(self, **options):
            super().__init__(**options)
            pools.append(self)

    with override_settings(CACHES={"default": backend | {"OPTIONS": {"pool_class": Pool}}}):
        yield CacheCounters()
    for pool in pools:
        pool.disconnect()


def test_the_cache_counts_claims_and_forgets(cache):
    key = secrets.token_hex(6)
    assert [cache.add(key, 600, amount)[0] for amount in (1, 2, -1)] == [1, 3, 2]
    assert 500 < cache.add(key, 5, 0)[1] <= 600
    assert cache.read(["other", key]) == [0, 2]
    assert [cache.claim(key, value, 600) for value in "ab"] == [None, "a"]
    cache.add(short := f"{key}:short", 1)
    until(lambda: cache.read([short]) == [0])
    assert cache.add(short, 600)[0] == 1


def test_a_hundred_threads_race_in_the_cache(cache):
    key = secrets.token_hex(6)
    with ThreadPoolExecutor(100) as pool:
        results = list(
            pool.map(lambda n: (cache.add(key, 600)[0], cache.claim(key, str(n), 600)), range(100))
        )
    assert sorted(count for count, _ in results) == list(range(1, 101))
    assert [holder for _, holder in results].count(None) == 1
