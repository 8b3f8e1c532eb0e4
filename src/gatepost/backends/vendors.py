"""Asks Turnstile, reCAPTCHA and hCaptcha whether a token is good."""

import threading
import uuid
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any
from urllib.parse import urlencode

from ..engine.questions import Verification, Verify
from ..engine.tokens import ENCRYPTED
from .http.replies import HttpError, HttpTimeout

if TYPE_CHECKING:
    from .http.blocking import BlockingClient

VERIFY_URLS = {
    "turnstile": "https://challenges.cloudflare.com/turnstile/v0/siteverify",
    "recaptcha": "https://www.google.com/recaptcha/api/siteverify",
    "hcaptcha": "https://api.hcaptcha.com/siteverify",
}
_OWNERS_FAULTS = {"missing-input-secret", "invalid-input-secret", "sitekey-secret-mismatch"}
# Turnstile's test secrets always answer with the hostname example.com and no action.
_TEST_SECRETS = {f"{digit}x{'0' * 31}AA" for digit in "123"}
_GOOGLES_TEST_HOST = "testkey.google.com"
_TIMEOUT = 3.0
_HEADERS = {"accept": "*/*", "content-type": "application/x-www-form-urlencoded"}
OVER_QUOTA = "over its free quota"


class Vendors:
    """An HTTP client for the providers' verification endpoints."""

    def __init__(self, urls: Mapping[str, str] | None = None) -> None:
        self._urls = {**VERIFY_URLS, **(urls or {})}
        self._client: BlockingClient | None = None
        self._lock = threading.Lock()

    def verify(self, question: Verify) -> Verification:
        if question.captcha.secret.startswith(ENCRYPTED):
            return Verification("misconfigured", "its secret was encrypted under another secret key")
        data = {"secret": question.captcha.secret, "response": question.token}
        if question.address:
            data["remoteip"] = question.address
        if question.provider == "hcaptcha" and question.captcha.site_key:
            data["sitekey"] = question.captcha.site_key
        if question.provider == "turnstile":
            data["idempotency_key"] = str(uuid.uuid4())
        answer = self._post(question, data)
        # Only Turnstile can be asked twice about one token. After a timeout the visitor has waited enough.
        if answer.outcome == "unavailable" and "idempotency_key" in data and answer.detail != "timeout":
            answer = self._post(question, data)
        if question.captcha.secret in _TEST_SECRETS:
            return answer._replace(hostname=None, action=None)
        return answer

    def _post(self, question: Verify, data: dict[str, str]) -> Verification:
        from .http.blocking import BlockingClient  # Loaded on first use: most forms never call a vendor.

        with self._lock:
            client = self._client = self._client or BlockingClient()
        url, body = self._urls[question.provider], urlencode(data, errors="replace").encode()
        try:
            reply = client.request("POST", url, _HEADERS, body, timeout=_TIMEOUT)
        except HttpTimeout:
            return Verification("unavailable", "timeout")
        except HttpError as error:
            return Verification("unavailable", str(error).rstrip("."))
        return _read(question.provider, reply.status, reply.json())

    def close(self) -> None:
        if self._client:
            self._client.close()


def _read(provider: str, status: int, body: dict[str, Any]) -> Verification:
    """Vendors do not document the status of a failure, so the JSON is read at any status."""
    listed = body.get("error-codes")
    codes = {str(code)[:40] for code in listed} if isinstance(listed, list) else set()
    detail = ", ".join(sorted(codes)) or f"HTTP {status}"
    if codes & _OWNERS_FAULTS:
        return Verification("misconfigured", detail)
    if status == 200 and body.get("success") is True:
        # Over its quota Google passes every token. Its manual does not name the key that says so.
        if provider == "recaptcha" and "Over free quota" in str([listed, body.get("error")]):
            return Verification("unavailable", OVER_QUOTA)
        # hCaptcha's hostname is the browser's word, or `not-provided`, and its `success` reflects its score.
        if provider == "hcaptcha" or body.get("hostname") == _GOOGLES_TEST_HOST:
            return Verification("passed")
        score = body.get("score") if provider == "recaptcha" else None
        return Verification(
            "passed",
            hostname=str(body.get("hostname") or "").lower() or None,
            action=str(body.get("action") or ""),
            score=score if isinstance(score, int | float) else None,
        )
    # Any other 4xx stays closed, like `bad-request`: a sender may be able to provoke it.
    no_verdict = "success" not in body and not (400 <= status < 500 and status != 429)
    if codes == {"internal-error"} or no_verdict:
        return Verification("unavailable", detail)
    return Verification("failed", detail)
