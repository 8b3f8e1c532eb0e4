import io
import secrets

import pytest

from gatepost.server.importing import importer
from gatepost.server.manage.exports import export
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions
from gatepost.server.settings import Settings
from gatepost.server.startup import open_services
from harness.waiting import Clock


class Target:
    """A new form, and imports into it."""

    def __init__(self, services, **spec):
        self.services = services
        slug = f"f{secrets.token_hex(5)}"
        forms.create(services, {"slug": slug, **spec})
        self.form = forms.get(services, slug)

    def load(self, content, **options):
        file = io.BytesIO(content.encode() if isinstance(content, str) else content)
        return importer.run(self.services, self.form, file, importer.Options(**options), lambda *step: None)

    def stored(self):
        """Oldest first."""
        items, _ = submissions.page(self.services, self.form, "all", None, 5000, oldest_first=True)
        return [item.as_dict("") for item in items]

    def read(self, content, **options):
        self.load(content, **options)
        return [(one["created_at"], one["fields"]) for one in self.stored()]

    def export(self, format):
        return b"".join(export.export(self.services, self.form, format, "all", ""))


@pytest.fixture(scope="package")
def on_sqlite(tmp_path_factory):
    opened = open_services(Settings(data_dir=tmp_path_factory.mktemp("imports")), clock=Clock())
    yield opened
    opened.close()


@pytest.fixture(scope="package")
def new_target():
    return Target


@pytest.fixture
def target(on_sqlite):
    return Target(on_sqlite)
