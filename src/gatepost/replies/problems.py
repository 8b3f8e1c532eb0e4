"""Errors as RFC 9457 problem documents, with the extra keys that hosted services' clients read."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from ..engine.verdict import FieldError, Verdict
from ..i18n import texts
from ..i18n.languages import ENGLISH
from ..i18n.translation import Text
from .refusals import beside_field, explain, too_many

MEDIA_TYPE = "application/problem+json"


class Problem(Exception):
    """A refusal. `code` is the one that Formspree's clients know, where there is one.

    A `detail` that is a plain string is for the site's developer, and is not translated.
    """

    def __init__(
        self,
        status: int,
        slug: str,
        detail: str | Text | list[Text],
        *,
        code: str | None = None,
        errors: Sequence[FieldError] = (),
        retry_after: int | None = None,
    ) -> None:
        self.status = status
        self.slug = slug
        self.retry_after = retry_after
        self._detail = [detail] if isinstance(detail, Text) else detail
        self._code = code or slug.upper().replace("-", "_")
        self._errors = errors

    @property
    def detail(self) -> str:
        return self.message(ENGLISH)

    def sentences(self, language: str) -> list[str]:
        """What the visitor is told."""
        if isinstance(self._detail, str):
            return [self._detail if language == ENGLISH else texts.SITE_FAULT.say(language)]
        return [text.say(language) for text in self._detail]

    def untranslated(self, language: str) -> str:
        """The English detail for the site's developer, where the visitor is shown a general text."""
        return self._detail if isinstance(self._detail, str) and language != ENGLISH else ""

    def message(self, language: str) -> str:
        return " ".join([*self.sentences(language), self.untranslated(language)]).rstrip()

    def document(self, language: str = ENGLISH) -> dict[str, Any]:
        """Only the sentences follow `language`. The type, the title and the codes never change."""
        message = self.message(language)
        errors = [
            {"code": error.code, "message": beside_field(error).say(language)}
            | ({} if error.field is None else {"field": error.field})
            for error in self._errors
        ]
        return {
            "type": f"/problems/{self.slug}",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": message,
            "ok": False,
            "success": False,
            "message": message,
            "error": message,
            "errors": errors or [{"code": self._code, "message": message}],
        }


def for_verdict(verdict: Verdict) -> Problem:
    """The error for a verdict of `reject`."""
    slug = str(verdict.reason)
    if slug == "idempotency-key-reused":
        return Problem(422, slug, "This Idempotency-Key was already used for a different message.")
    status, detail = explain(verdict)
    return Problem(status, slug, detail, errors=verdict.errors, retry_after=verdict.retry_after)


def challenge_required() -> Problem:
    return Problem(428, "challenge-required", texts.CHECK_NEEDED)


def challenge_keys(task: dict[str, Any], language: str) -> dict[str, Any]:
    """The keys that a 428's document has in addition to those of other problems."""
    error = {"code": "CHALLENGE_REQUIRED", "message": texts.CHECK_NEEDED.say(language)}
    return {"error": error, "challenge": task}


def form_not_found() -> Problem:
    return Problem(404, "form-not-found", texts.NO_FORM, code="FORM_NOT_FOUND")


def malformed(detail: str) -> Problem:
    return Problem(400, "malformed-body", detail)


def too_large(detail: str | Text, code: str | None = None) -> Problem:
    return Problem(413, "too-large", detail, code=code)


def too_many_fields(limit: int) -> Problem:
    return too_large(texts.TOO_MANY_FIELDS.fill(count=limit))


def too_much_text(limit: int) -> Problem:
    return too_large(texts.TOO_MUCH_TEXT.fill(size=size(limit)))


def unsupported(detail: str) -> Problem:
    return Problem(415, "unsupported-media-type", detail)


def rate_limited(seconds: int) -> Problem:
    return Problem(429, "rate-limited", too_many(seconds), retry_after=seconds)


def unavailable() -> Problem:
    return Problem(503, "unavailable", texts.NOT_STORED, retry_after=5)


def overloaded() -> Problem:
    return Problem(503, "overloaded", texts.BUSY, retry_after=2)


def size(count: int) -> Text:
    return texts.MEGABYTES.fill(number=count / 2**20) if count >= 2**20 else texts.BYTES.fill(count=count)
