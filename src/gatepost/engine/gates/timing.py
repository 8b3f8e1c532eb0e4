"""How long the page was open, from our signed token or else from the time that the page states."""

import math
from datetime import UTC, datetime

from .. import names
from ..gate import Gate, Weight
from ..policy import Policy
from ..questions import Claim, GateCoroutine
from ..signals import formspree_session
from ..submission import CompiledPolicy, Submission
from ..tokens import read_time_token
from ..verdict import Finding

_STRICT_FAULTS = ("too-fast", "too-fast-unsigned", "stale-page", "token-forged")
"""Under strict timing, each of these becomes the convicting finding `timing`."""
_FORGED = "The time token was not issued for this form."


def check(submission: Submission) -> GateCoroutine[list[Finding]]:
    compiled = submission.compiled
    if token := submission.control(names.TIME_TOKEN):
        findings = yield from _signed(compiled, submission, token)
    else:
        findings = _unsigned(compiled, submission)
    if compiled.policy.timing == "strict":
        return [
            Finding("timing", detail=finding.detail) for finding in findings if finding.id in _STRICT_FAULTS
        ]
    return findings


def _signed(compiled: CompiledPolicy, submission: Submission, token: str) -> GateCoroutine[list[Finding]]:
    issued = read_time_token(compiled.keys, compiled.scope, token)
    if issued is None:
        return [Finding("token-forged", detail=_FORGED)]
    # Another node's clock may run a little ahead of ours.
    findings = _by_age(compiled, max(0, submission.client.now - issued), "too-fast")
    content = compiled.keys.hash(repr(submission.fields))
    lifetime = math.ceil(compiled.policy.max_age_hours * 3600)
    holder = yield Claim(f"{compiled.scope}:token:{token[-24:]}", content, lifetime)
    if holder is not None and holder != content:
        findings.append(Finding("token-reused"))
    return findings


def _unsigned(compiled: CompiledPolicy, submission: Submission) -> list[Finding]:
    findings = [Finding("token-missing")] if compiled.policy.expect_script else []
    stated = submission.posted.get(names.LOADED_AT) or formspree_session(submission.headers).get("loadedAt")
    if stated and (loaded := _parse_time(stated)) is not None:
        findings += _by_age(compiled, submission.client.now - loaded, "too-fast-unsigned")
    return findings


def _by_age(compiled: CompiledPolicy, age: float, too_fast: str) -> list[Finding]:
    # A time in whole seconds may have been rounded up.
    if age < -1:
        return [Finding("future-time")]
    if max(age, 0) < compiled.policy.min_seconds:
        return [Finding(too_fast, detail=f"Sent {max(age, 0):.1f} s after the page loaded.")]
    if age > compiled.policy.max_age_hours * 3600:
        return [
            Finding("stale-page", detail=f"The page was loaded {age / 3600:.0f} hours before it was sent.")
        ]
    return []


def _parse_time(value: object) -> float | None:
    """Seconds since 1970, from milliseconds, seconds or ISO 8601."""
    text = str(value[-1] if isinstance(value, list) else value).strip()[:40]
    try:
        number = float(text)
    except ValueError:
        try:
            moment = datetime.fromisoformat(text)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except (ValueError, OverflowError):
            return None
    if not 0 < number < 1e15:
        return None
    return number / 1000 if number > 1e11 else number


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    if policy.timing == "strict":
        return "timing" if stored.id in (*_STRICT_FAULTS, "timing") else None
    if policy.timing == "off" or (stored.id == "token-missing" and not policy.expect_script):
        return None
    # Strict timing did not record which fault it saw, so a weak one is assumed.
    return "too-fast-unsigned" if stored.id == "timing" else stored.id


GATE = Gate(
    "timing",
    check,
    {
        "too-fast": Weight(50, "adds", "Sent too soon after the page loaded, by our clock."),
        "too-fast-unsigned": Weight(20, "weak", "Sent too soon, by the sender's own clock."),
        "stale-page": Weight(10, "weak", "The page was loaded a long time ago."),
        "future-time": Weight(5, "weak", "The page's load time lies in the future."),
        "token-forged": Weight(50, "adds", _FORGED),
        "token-reused": Weight(50, "adds", "The time token already carried another message."),
        "token-missing": Weight(20, "weak", "The script's time token is missing."),
        "timing": Weight(70, "convicts", "Sent outside the time that strict timing allows."),
    },
    cap=50,
    about_client=True,
    is_on=lambda policy: policy.timing != "off",
    looks_up=True,
    carry=_carry,
    title="Timing",
    held_because="It was sent outside the time that strict timing allows.",
)
