"""A form to import into, and a row of our own export."""

import io
import secrets

from gatepost.server.importing import importer
from gatepost.server.manage.exports import export
from gatepost.server.manage.forms import forms
from gatepost.server.manage.inbox import submissions

OURS = {
    "id": "65f00c9d3a1b2" + "0123456789abc",
    "created_at": "2026-10-29T20:48:15.196Z",
    "status": "spam",
    "spam_reason": "content",
    "doubtful": True,
    "caution": None,
    "label": "spam",
    "score": 85,
    "content_score": 0.91,
    "findings": [{"id": "content", "points": 85, "detail": "Reads like a pitch."}],
    "subject": "=Hello",
    "origin": "site.example",
    "network": "192.0.2.0/24",
    "fields": {
        "z": 1,
        "a": [True, None, 1.5],
        "10": {"k": "\0\u2028"},
        "id": "=1",
        "field.id": " '+1",
        "e": "",
    },
    "files": [{"field": "cv", "name": "é.pdf", "content_type": "application/pdf", "size": 9, "url": None}],
}


def counts(report):
    return report.inbox, report.spam, report.present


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
