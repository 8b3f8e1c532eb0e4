"""Gate 6: how long the page was open, from our signed token or else from the time that the page states."""

import math
from datetime import UTC, datetime

from .. import names
from ..questions import Claim, GateCoroutine
from ..scoring import found
from ..signals import formspree_session
from ..submission import CompiledPolicy, Submission
from ..tokens import read_time_token
from ..verdict import Finding


def check(compiled: CompiledPolicy, submission: Submission) -> GateCoroutine[list[Finding]]:
    policy = compiled.policy
    if policy.timing == "off":
        return []
    if token := submission.control(names.TIME_TOKEN):
        findings = yield from _signed(compiled, submission, token)
    else:
        findings = _unsigned(compiled, submission)
    if policy.timing == "strict":
        faults = ("too-fast", "too-fast-unsigned", "stale-page", "token-forged")
        return [found("timing", finding.detail) for finding in findings if finding.id in faults]
    return findings


def _signed(compiled: CompiledPolicy, submission: Submission, token: str) -> GateCoroutine[list[Finding]]:
    issued = read_time_token(compiled.keys, compiled.scope, token)
    if issued is None:
        return [found("token-forged")]
    # Another node's clock may run a little ahead of ours.
    findings = _by_age(compiled, max(0, submission.client.now - issued), "too-fast")
    content = compiled.keys.hash(repr(submission.fields))
    lifetime = math.ceil(compiled.policy.max_age_hours * 3600)
    holder = yield Claim(f"{compiled.scope}:token:{token[-24:]}", content, lifetime)
    if holder is not None and holder != content:
        findings.append(found("token-reused"))
    return findings


def _unsigned(compiled: CompiledPolicy, submission: Submission) -> list[Finding]:
    findings = [found("token-missing")] if compiled.policy.expect_script else []
    stated = submission.posted.get(names.LOADED_AT) or formspree_session(submission).get("loadedAt")
    if stated and (loaded := _parse_time(stated)) is not None:
        findings += _by_age(compiled, submission.client.now - loaded, "too-fast-unsigned")
    return findings


def _by_age(compiled: CompiledPolicy, age: float, too_fast: str) -> list[Finding]:
    # A time in whole seconds may have been rounded up.
    if age < -1:
        return [found("future-time")]
    if max(age, 0) < compiled.policy.min_seconds:
        return [found(too_fast, f"Sent {max(age, 0):.1f} s after the page loaded.")]
    if age > compiled.policy.max_age_hours * 3600:
        return [found("stale-page", f"The page was loaded {age / 3600:.0f} hours before it was sent.")]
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
