"""The order of the gates, cheapest first. `admit` runs before the body is read, and `judge` after."""

from collections.abc import Iterable
from dataclasses import replace

from .concealment import rule_concealed, rule_openly
from .gates import behaviour, captcha, content, fields, fingerprint, honeypot, origin, reputation, timing
from .gates import rate_limit as rate
from .questions import CountersDown, GateCoroutine
from .scoring import Ruling, found, is_doubtful, rule
from .signals import read_signals
from .submission import CompiledPolicy, Gate, Submission
from .verdict import Action, Finding, Verdict

admit = rate.check

_REFUSALS = {"rate-limit": "rate-limit", "origin-not-allowed": "origin", "captcha-failed": "captcha"}


def refuses_openly(compiled: CompiledPolicy) -> bool:
    """Whether the rate limit, origin and CAPTCHA gates show an error, rather than answer with success."""
    return compiled.policy.refusals == "told" and not compiled.policy.monitor


def check(
    compiled: CompiledPolicy, submission: Submission, *, conceal: bool = False
) -> GateCoroutine[Verdict]:
    """Both stages, for a caller that already has the body."""
    exceeded = yield from admit(compiled, submission.client)
    return (yield from judge(compiled, submission, exceeded, conceal=conceal))


def judge(
    compiled: CompiledPolicy,
    submission: Submission,
    exceeded: rate.Exceeded | None,
    passed: Finding | None = None,
    *,
    conceal: bool = False,
) -> GateCoroutine[Verdict]:
    """Run the gates that need the body, and return the verdict.

    `passed` is the finding of a challenge that was set for this submission and has been answered.
    `conceal` is for callers that reply to the sender. Refusals and the verdict's `challenge` then
    follow from the client's evidence alone, so spam can have a challenge too.
    """
    policy = compiled.policy
    findings: list[Finding] = []

    if exceeded:
        findings.append(found("rate-limit", f"The address went over the limit of {exceeded.rate.text}."))
        if refuses_openly(compiled):
            refusal = _refusal(compiled, submission, findings, "rate-limited")
            return replace(refusal, retry_after=exceeded.retry_after)

    if finding := origin.check(policy, submission):
        findings.append(finding)
        if finding.id in _REFUSALS and refuses_openly(compiled):
            return _refusal(compiled, submission, findings, "origin-not-allowed")

    if trapped := honeypot.check(policy, submission):
        findings.append(trapped)
    shortcut = bool(trapped) and not conceal
    if not shortcut and (errors := tuple(fields.check(policy, submission, trapped=bool(trapped)))):
        if policy.refusals == "silent" and not exceeded:
            yield from rate.refund(compiled, submission.client)
        kept = submission.fields
        return Verdict(Action.REJECT, reason="invalid-fields", gate="fields", fields=kept, errors=errors)

    signals = read_signals(submission)
    identities = reputation.identities(compiled, submission, signals)
    findings += yield from timing.check(compiled, submission)
    findings += behaviour.check(policy, signals)
    findings += fingerprint.check(policy, submission, signals)
    findings += reputation.lists(compiled, submission)
    findings += yield from reputation.check(compiled, submission, identities)
    content_score, about_content = yield from content.check(compiled, submission)
    findings += about_content
    for gate in compiled.gates:
        findings += _own_findings(gate, submission)
    if (yield CountersDown()):
        findings.append(found("counters-down"))
    if passed:
        findings.append(passed)

    weigh = rule_concealed if conceal else rule_openly
    ruling, ask = weigh(findings, policy)
    spared = shortcut or _spares_provider(compiled, trapped)
    if not spared and (provider := _captcha_due(compiled, submission, ruling, ask)):
        checked = yield from captcha.check(compiled, submission, provider)
        findings.append(checked)
        if checked.id in _REFUSALS and refuses_openly(compiled):
            reason = "turnstile-failed" if provider == "turnstile" else "captcha-failed"
            return _refusal(compiled, submission, findings, reason)
        if ask and ruling.action is Action.SPAM and policy.captcha.mode != "always":
            # Spam that was challenged only to hide its verdict gains nothing by answering.
            ruling = ruling._replace(findings=(*ruling.findings, replace(checked, points=0)))
        else:
            ruling, _ = weigh(findings, policy)
        ask = False

    if ruling.reason in ("honeypot", "content", "score", "blocked"):
        yield from reputation.remember_spam(identities, wait=not conceal)
    return (yield from _conclude(compiled, submission, ruling, ask, content_score, exceeded))


def _own_findings(gate: Gate, submission: Submission) -> list[Finding]:
    own = gate(submission) or ()
    findings = list(own) if isinstance(own, Iterable) else [own]
    if not all(isinstance(finding, Finding) for finding in findings):
        raise TypeError(f"The gate {gate!r} must return a Finding, several, or None.")
    return findings


def _captcha_due(compiled: CompiledPolicy, submission: Submission, ruling: Ruling, ask: bool) -> str | None:
    """The provider whose token is to be checked, if one is."""
    settings = compiled.policy.captcha
    if settings.mode == "always":
        return None if ruling.action is Action.REJECT or _is_refused(ruling) else settings.active_provider
    if ask and _can_challenge(compiled, ruling):
        provider = captcha.provider_of(compiled)
        return provider if captcha.token_of(submission, provider) else None
    return None


def _spares_provider(compiled: CompiledPolicy, trapped: Finding | None) -> bool:
    """Where a provider checks every post, a plain trap hit does not use up its quota."""
    settings = compiled.policy.captcha
    by_provider = settings.mode == "always" and settings.active_provider != "altcha"
    return by_provider and trapped is not None and trapped.id == "honeypot"


def _is_refused(ruling: Ruling) -> bool:
    return any(finding.id in _REFUSALS for finding in ruling.findings)


def _can_challenge(compiled: CompiledPolicy, ruling: Ruling) -> bool:
    """With the CAPTCHA off, a no-referrer page still gets the built-in one: it has no other way in."""
    return compiled.policy.captcha.mode != "off" or any(f.id == "origin-unknown" for f in ruling.findings)


def _refusal(
    compiled: CompiledPolicy, submission: Submission, findings: list[Finding], reason: str
) -> Verdict:
    ruling = rule(findings, compiled.policy)
    gate = _REFUSALS[findings[-1].id]
    return Verdict(Action.REJECT, ruling.score, ruling.findings, reason, gate, fields=submission.fields)


def _conclude(
    compiled: CompiledPolicy,
    submission: Submission,
    ruling: Ruling,
    ask: bool,
    content_score: float | None,
    exceeded: rate.Exceeded | None,
) -> GateCoroutine[Verdict]:
    keep, challenge = True, None
    if ruling.action is Action.ACCEPT:
        pass
    elif compiled.policy.monitor:
        note = found("monitor", f"Without monitor mode this would have been stopped: {ruling.reason}.")
        ruling = Ruling(Action.ACCEPT, ruling.score, (*ruling.findings, note), None, ruling.gate)
    else:
        if ask and compiled.policy.captcha.mode != "always" and _can_challenge(compiled, ruling):
            challenge = yield from captcha.challenge(compiled, submission)
        elif ruling.action is Action.CHALLENGE:
            ruling = ruling._replace(action=Action.SPAM)
        if _is_refused(ruling):
            keep = yield from rate.within_silent_cap(compiled, submission.client, exceeded)
    return Verdict(
        *ruling,
        content_score=content_score,
        doubtful=is_doubtful(ruling, content_score),
        keep=keep,
        fields=submission.fields,
        challenge=challenge,
    )
