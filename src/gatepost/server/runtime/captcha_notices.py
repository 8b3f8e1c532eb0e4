"""Notices that a form's reCAPTCHA secret may be wrong, or that its free quota is used up."""

from ...backends.vendors import OVER_QUOTA
from ...engine.verdict import Verdict
from ..models.form import Form
from .gate_log import GateLog

PASSED = "captcha-passed"
"""Never shown. It proves that the form's present keys work."""
NEVER_PASSED = "captcha-never-passed"
QUOTA = "captcha-over-quota"


def note(log: GateLog, form: Form, verdict: Verdict) -> None:
    """Record what a verdict shows about the form's reCAPTCHA keys.

    Google gives the same error for a wrong secret as for a forged token, so only a pass proves the secret.
    """
    if form.compiled.policy.captcha.active_provider != "recaptcha":
        return
    for finding in verdict.findings:
        if finding.id == "captcha-passed":
            log.notice(form.id, PASSED, "")
        elif finding.id == "captcha-failed" and "invalid-input-response" in finding.detail:
            detail = "reCAPTCHA has refused a token, and none has passed with these keys in the last week."
            log.notice(form.id, NEVER_PASSED, detail)
        elif finding.id == "captcha-down" and OVER_QUOTA in finding.detail:
            log.notice(form.id, QUOTA, "reCAPTCHA is over its free quota, and lets every token pass.")
