"""A CAPTCHA token, and the challenge that asks for one."""

from .. import names
from ..gate import Gate, Weight, completed
from ..hosts import host_matches, host_of
from ..policy import Policy
from ..questions import Claim, Count, GateCoroutine, Verification, Verify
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
        return _found("captcha-failed", "No CAPTCHA token was sent.")
    if len(token) > _MAX_TOKEN.get(provider, 16384) or not token.isascii():
        return _found("captcha-failed", "The CAPTCHA token is malformed.")
    answer: Verification = yield Verify(
        provider, compiled.policy.captcha, token, submission.ip, compiled.scope
    )
    if answer.outcome == "unavailable":
        return _found("captcha-down", f"{provider} gave no answer ({answer.detail}); the gate stayed open.")
    if answer.outcome == "misconfigured":
        detail = f"{provider} refused this form's keys ({answer.detail}); the gate stayed open."
        return _found("captcha-misconfigured", detail)
    if fault := _fault(compiled, submission, answer):
        return _found("captcha-failed", fault)
    if answer.nonce and (yield Claim(f"{compiled.scope}:puzzle:{answer.nonce}", "1", PUZZLE_SECONDS + 60)):
        return _found("captcha-failed", "The solved puzzle was used before.")
    return _found("captcha-passed")


def _found(id: str, detail: str = "") -> Finding:
    return completed(GATE, Finding(id, detail=detail))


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


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    return stored.id if stored.id != "captcha-failed" or policy.captcha.mode == "always" else None


GATE = Gate(
    "captcha",
    None,
    {
        "captcha-failed": Weight(
            70,
            "convicts",
            "The CAPTCHA was missing or wrong.",
            despite_allowlist=True,
            refusal="captcha-failed",
        ),
        "captcha-passed": Weight(
            0, "adds", "A solved CAPTCHA clears doubts about the client.", clears_client=True
        ),
        "captcha-down": Weight(
            0, "adds", "The CAPTCHA provider did not answer; the gate stayed open.", clears_client=True
        ),
        "captcha-misconfigured": Weight(
            0, "adds", "The provider refused the form's keys.", clears_client=True
        ),
    },
    about_client=True,
    is_on=lambda policy: policy.captcha.mode != "off",
    carry=_carry,
    title="CAPTCHA",
    phrase="challenges",
    held_because="It failed the CAPTCHA, and the sender was not told.",
)
