"""The status and the sentences that a refused visitor is shown."""

from ..engine.verdict import FieldError, Verdict
from ..i18n import texts
from ..i18n.translation import Text

_FORBIDDEN = {
    "origin-not-allowed": texts.WRONG_SITE,
    "turnstile-failed": texts.FAILED_CHECK,
    "captcha-failed": texts.FAILED_CHECK,
    "blocked": texts.BLOCKED,
}
_FIELD_ERRORS = {
    "REQUIRED_FIELD_MISSING": (texts.REQUIRED, texts.FIELD_REQUIRED),
    "REQUIRED_FIELD_EMPTY": (texts.REQUIRED, texts.FIELD_REQUIRED),
    "TYPE_EMAIL": (texts.NOT_EMAIL, texts.FIELD_NOT_EMAIL),
    "EMPTY": (texts.EMPTY, texts.EMPTY),
}
"""By code: the words that stand beside the field, and a whole sentence that names it."""


def too_many(seconds: int) -> Text:
    if seconds < 120:
        return texts.WAIT_SECONDS.fill(count=seconds)
    return texts.WAIT_MINUTES.fill(count=-(-seconds // 60))


def beside_field(error: FieldError) -> Text:
    return _FIELD_ERRORS[error.code][0]


def explain(verdict: Verdict) -> tuple[int, list[Text]]:
    """The status and the sentences for a verdict of `reject`."""
    if verdict.retry_after:
        return 429, [too_many(verdict.retry_after)]
    if verdict.errors:
        return 422, [_FIELD_ERRORS[error.code][1].fill(field=error.field or "") for error in verdict.errors]
    return 403, [_FORBIDDEN[str(verdict.reason)]]
