"""Gives a submission, or a test, the shapes that channels build their payloads from."""

from typing import Any, NamedTuple

from ..models import embedded
from ..models.cautions import caution_notice
from ..models.form import FormSpec
from ..models.records import StoredSubmission, iso, text_of
from .channels.channel import Rows


class RealMessage(NamedTuple):
    spec: FormSpec
    submission: StoredSubmission
    base_url: str

    @property
    def title(self) -> str:
        return f"New message: {self.spec.title}"

    @property
    def rows(self) -> Rows:
        submission = self.submission
        rows = [(name, text_of(value)) for name, value in embedded.as_files(submission)[0].fields.items()]
        if subject := submission.meta.get("subject"):
            rows.insert(0, ("Subject", subject))
        if caution := caution_notice(submission):
            rows.insert(0, ("Caution", caution.text))
        return rows + [("File", file.name) for file in submission.files]

    @property
    def event(self) -> dict[str, Any]:
        data = {"form": self.spec.slug, **self.submission.as_dict(self.base_url)}
        return {"type": "submission.created", "timestamp": iso(self.submission.created_at), "data": data}


class SampleMessage(NamedTuple):
    """What the console's "Send a test" sends."""

    spec: FormSpec
    text: str
    created_at: int

    @property
    def title(self) -> str:
        return f"Test: {self.spec.title}"

    @property
    def rows(self) -> Rows:
        return [("Message", self.text)]

    @property
    def event(self) -> dict[str, Any]:
        data = {"form": self.spec.slug, "message": self.text}
        return {"type": "test", "timestamp": iso(self.created_at), "data": data}
