"""Gate 10: a CAPTCHA token, and the challenge that asks for one."""

from .. import names
from ..hosts import host_matches, host_of
from ..questions import Claim, Count, GateCoroutine, Verification, Verify
from ..scoring import found
from ..submission import CompiledPolicy, Submission
from ..verdict import Challenge, Finding

PUZZLE_SECONDS = 600
"""How long a built-in puzzle may be answered."""
_MAX_TOKEN = {"turnstile": 2048}
_CHALLENGES_PER_LEVEL = 20


def token_of(submission: Submission, provider: str) -> str:
    return next(filter(None, map(submission.control, names.CAPTCHA_TOKENS[provider])), "")


def provider_of(compiled: CompiledPolicy) -> str:
    """With the CAPTCHA off, the rare challenge that is still set is the built-in one."""
    settings = compiled.policy.captcha
    return "altcha" if settings.mode == "off" else settings.active_provider


def check(compiled: CompiledPolicy, submission: Submission, provider: str) -> GateCoroutine[Finding]:
    return verify(compiled, submission, provider, token_of(submission, provider))


def verify(
    compiled: CompiledPolicy, submission: Submission, provider: str, token: str
) -> GateCoroutine[Finding]:
    if not token:
        return found("captcha-failed", "No CAPTCHA token was sent.")
    if len(token) > _MAX_TOKEN.get(provider, 16384) or not token.isascii():
        return found("captcha-failed", "The CAPTCHA token is malformed.")
    answer: Verification = yield Verify(
        provider, compiled.policy.captcha, token, submission.ip, compiled.scope
    )
    if answer.outcome == "unavailable":
        return found("captcha-down", f"{provider} gave no answer ({answer.detail}); the gate stayed open.")
    if answer.outcome == "misconfigured":
        detail = f"{provider} refused this form's keys ({answer.detail}); the gate stayed open."
        return found("captcha-misconfigured", detail)
    if fault := _fault(compiled, submission, answer):
        return found("captcha-failed", fault)
    if answer.nonce and (yield Claim(f"{compiled.scope}:puzzle:{answer.nonce}", "1", PUZZLE_SECONDS + 60)):
        return found("captcha-failed", "The solved puzzle was used before.")
    return found("captcha-passed")


def _fault(compiled: CompiledPolicy, submission: Submission, answer: Verification) -> str | None:
    policy = compiled.policy
    if answer.outcome == "failed":
        return f"The CAPTCHA token was refused ({answer.detail})."
    if answer.score is not None and answer.score < policy.captcha.min_score:
        return f"The CAPTCHA score {answer.score:g} is under {policy.captcha.min_score:g}."
    if answer.action is not None and policy.captcha.action not in ("", answer.action):
        return "The CAPTCHA was solved for another action."
    if answer.hostname and policy.allowed_origins:
        # Our own host is where the challenge page shows the widget.
        own = host_of("https://" + submission.headers.get("host", ""))
        if answer.hostname != own and not host_matches(answer.hostname, policy.allowed_origins):
            return "The CAPTCHA was solved on a host that is not an allowed origin."
    return None


def challenge(compiled: CompiledPolicy, submission: Submission) -> GateCoroutine[Challenge]:
    """The challenge to set. It grows with the challenges already set for the address."""
    level = 0
    if submission.client.key:
        count, _ = yield Count(f"{submission.client.key}:challenged", 3600)
        level = (count - 1) // _CHALLENGES_PER_LEVEL
    provider = provider_of(compiled)
    return Challenge(
        provider, "" if provider == "altcha" else compiled.policy.captcha.site_key, min(level, 3)
    )
