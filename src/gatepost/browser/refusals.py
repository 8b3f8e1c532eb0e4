"""The status and the sentence that a refused visitor is shown."""

from ..engine.verdict import Verdict

_FAILED_CHECK = "The check that you are a person failed or expired. Please try again."
_FORBIDDEN = {
    "origin-not-allowed": "This form does not take messages from the site that you are on.",
    "turnstile-failed": _FAILED_CHECK,
    "captcha-failed": _FAILED_CHECK,
    "blocked": "This message looks automated, and was not accepted. Please reach the site in another way.",
}


def too_many(seconds: int) -> str:
    wait = f"{seconds} s" if seconds < 120 else f"{-(-seconds // 60)} minutes"
    return f"Too many messages have come from your network. Please try again in {wait}."


def explain(verdict: Verdict) -> tuple[int, str]:
    """The status and the sentence for a verdict of `reject`."""
    if verdict.retry_after:
        return 429, too_many(verdict.retry_after)
    if verdict.errors:
        return 422, " ".join(f"“{e.field}” {e.message}." if e.field else e.message for e in verdict.errors)
    return 403, _FORBIDDEN[str(verdict.reason)]
