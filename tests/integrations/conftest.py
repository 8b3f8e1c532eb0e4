import django
import pytest
from django.conf import settings

from tests.integrations.common import SECRET


@pytest.fixture(scope="session")
def django_project():
    template = '<form method="post">{{ form }}{% load gatepost %}{% gatepost form|default:"form" %}</form>'
    two = "{% load gatepost %}<form>{{ form }}{% gatepost %}</form><form>{% gatepost %}</form>"
    loaders = [("django.template.loaders.locmem.Loader", {"contact.html": template, "two-forms.html": two})]
    engine = {"BACKEND": "django.template.backends.django.DjangoTemplates", "OPTIONS": {"loaders": loaders}}
    settings.configure(
        SECRET_KEY=SECRET,
        ALLOWED_HOSTS=["testserver"],
        INSTALLED_APPS=["gatepost.integrations.django"],
        TEMPLATES=[engine],
    )
    django.setup()


@pytest.fixture
def django_site(django_project):
    """Serves a view beside Gatepost's URLs, and returns a client."""
    from django.test import Client, override_settings
    from django.urls import include, path

    overrides = []

    def serve(view, **options):
        class Urls:
            urlpatterns = (path("", view), path("guard/", include("gatepost.integrations.django.urls")))

        overrides.append(override_settings(ROOT_URLCONF=Urls, GATEPOST=options))
        overrides[-1].enable()
        return Client(headers={"accept": "text/html"})

    yield serve
    for override in reversed(overrides):
        override.disable()
