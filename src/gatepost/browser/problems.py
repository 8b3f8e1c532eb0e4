"""Errors as RFC 9457 problem documents, with the extra keys that hosted services' clients read."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Any

from ..engine.verdict import FieldError, Verdict
from .refusals import explain, too_many

MEDIA_TYPE = "application/problem+json"
CHALLENGE_ERROR = {
    "code": "CHALLENGE_REQUIRED",
    "message": "One quick check is needed before this message is delivered.",
}


class Problem(Exception):
    """A refusal. `code` is the one that Formspree's clients know, where there is one."""

    def __init__(
        self,
        status: int,
        slug: str,
        detail: str,
        *,
        code: str | None = None,
        errors: Sequence[FieldError] = (),
        retry_after: int | None = None,
    ) -> None:
        self.status = status
        self.slug = slug
        self.detail = detail
        self.errors = errors or [FieldError(code or slug.upper().replace("-", "_"), None, detail)]
        self.retry_after = retry_after

    def document(self) -> dict[str, Any]:
        return {
            "type": f"/problems/{self.slug}",
            "title": HTTPStatus(self.status).phrase,
            "status": self.status,
            "detail": self.detail,
            "ok": False,
            "success": False,
            "message": self.detail,
            "error": self.detail,
            "errors": [
                {"code": error.code, "message": error.message}
                | ({} if error.field is None else {"field": error.field})
                for error in self.errors
            ],
        }


def for_verdict(verdict: Verdict) -> Problem:
    """The error for a verdict of `reject`."""
    slug = str(verdict.reason)
    if slug == "idempotency-key-reused":
        return Problem(422, slug, "This Idempotency-Key was already used for a different message.")
    status, detail = explain(verdict)
    return Problem(status, slug, detail, errors=verdict.errors, retry_after=verdict.retry_after)


def challenge_required() -> Problem:
    return Problem(428, "challenge-required", CHALLENGE_ERROR["message"])


def malformed(detail: str) -> Problem:
    return Problem(400, "malformed-body", detail)


def too_large(detail: str, code: str | None = None) -> Problem:
    return Problem(413, "too-large", detail, code=code)


def too_many_fields(limit: int) -> Problem:
    return too_large(f"The form has more than {limit:,} fields.")


def too_much_text(limit: int) -> Problem:
    return too_large(f"The form's text is larger than {size(limit)}.")


def unsupported(detail: str) -> Problem:
    return Problem(415, "unsupported-media-type", detail)


def rate_limited(seconds: int) -> Problem:
    return Problem(429, "rate-limited", too_many(seconds), retry_after=seconds)


def unavailable() -> Problem:
    detail = "Your message could not be stored, and has not been sent. Please try again in a moment."
    return Problem(503, "unavailable", detail, retry_after=5)


def overloaded() -> Problem:
    detail = "The server is too busy, and your message has not been sent. Please try again in a moment."
    return Problem(503, "overloaded", detail, retry_after=2)


def size(count: int) -> str:
    return f"{count / 2**20:.3g} MB" if count >= 2**20 else f"{count:,} bytes"
