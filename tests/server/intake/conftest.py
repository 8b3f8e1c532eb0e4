import pytest

from gatepost.server.manage.accounts import keys
from gatepost.server.manage.forms import forms
from harness.in_process import InProcess


@pytest.fixture
def site(services):
    """The application in this process, on each database, with the form `contact` and its checker's key."""
    site = InProcess(services)
    values = {"notify": ["owner@example.com"], "webhooks": ["https://hooks.example/a"]}
    site.form = forms.create(services, {"slug": "contact", **values}).form
    site.key = keys.create(services, "site", "checker", form="contact")["key"]
    return site


@pytest.fixture
def key_for(server):
    """Makes a checker's key for a form of the shared server."""

    def make(form):
        return server.api.post("/keys", json={"name": "site", "role": "checker", "form": form.slug}).json()[
            "key"
        ]

    return make
