"""Runs the table of gates on a post. `admit` runs before the body is read, and `judge` after."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .concealment import rule_concealed, rule_openly
from .gate import Gate, completed
from .gate_table import GateTable
from .gates import BUILT_IN, captcha, reputation
from .gates import rate_limit as rate
from .questions import CountersDown, GateCoroutine
from .scoring import Ruling, finding_id, found, is_doubtful, rule
from .submission import CompiledPolicy, Submission
from .verdict import Action, FieldError, Finding, Verdict

admit = rate.count_post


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
    policy, table = compiled.policy, compiled.gates or BUILT_IN
    findings: list[Finding] = []
    submission.concealed = conceal

    if exceeded:
        findings.append(found("rate-limit", f"The address went over the limit of {exceeded.rate.text}."))
        if refuses_openly(compiled):
            return replace(_refusal(table, submission, findings), retry_after=exceeded.retry_after)

    for gate, run_check in table.checks:
        if not gate.is_on(policy):
            continue
        result: Any = run_check(submission)
        if gate.looks_up:
            result = yield from result
        if not result:
            continue
        new, errors = _findings_and_errors(gate, result)
        # A caller that may know the verdict is told of a trap hit, rather than of a bot's field errors.
        if errors and (conceal or not submission.trap_hit):
            if policy.refusals == "silent" and not exceeded:
                yield from rate.refund(compiled, submission.client)
            kept = submission.fields
            return Verdict(Action.REJECT, reason="invalid-fields", gate=gate.name, fields=kept, errors=errors)
        for finding in new:
            findings.append(finding)
            if finding.id in table.refusing and finding.id in gate.findings and refuses_openly(compiled):
                return _refusal(table, submission, findings)

    if (yield CountersDown()):
        findings.append(found("counters-down"))
    if passed:
        findings.append(passed)

    weigh = rule_concealed if conceal else rule_openly
    ruling, ask = weigh(findings, policy, table)
    spared = submission.trap_hit and (not conceal or _spares_provider(compiled, submission.trap_hit))
    if not spared and (provider := _captcha_due(compiled, submission, ruling, ask)):
        checked = yield from captcha.check(compiled, submission, provider)
        findings.append(checked)
        if checked.id in table.refusing and refuses_openly(compiled):
            refusal = _refusal(table, submission, findings)
            return replace(refusal, reason="turnstile-failed") if provider == "turnstile" else refusal
        if ask and ruling.action is Action.SPAM and policy.captcha.mode != "always":
            # Spam that was challenged only to hide its verdict gains nothing by answering.
            ruling = ruling._replace(findings=(*ruling.findings, replace(checked, points=0)))
        else:
            ruling, _ = weigh(findings, policy, table)
        ask = False

    if ruling.reason and _marks_sender(table, ruling.reason):
        yield from reputation.remember_spam(submission, wait=not conceal)
    return (yield from _conclude(compiled, submission, ruling, ask, exceeded))


def _findings_and_errors(gate: Gate, result: object) -> tuple[list[Finding], tuple[FieldError, ...]]:
    """What a check returned, with each finding's usual points and meaning filled in."""
    if isinstance(result, Finding):
        return [completed(gate, result)], ()
    findings, errors = [], []
    for item in result if isinstance(result, Iterable) else [result]:
        if isinstance(item, Finding):
            findings.append(completed(gate, item))
        elif isinstance(item, FieldError):
            errors.append(item)
        else:
            raise TypeError(f"The gate {gate.name!r} must return a Finding, several, or None.")
    return findings, tuple(errors)


def _marks_sender(table: GateTable, reason: str) -> bool:
    """Whether a post that was stopped for this reason counts against its sender's reputation."""
    gate = table.named.get(reason)
    return gate.marks_sender if gate else reason in ("score", "blocked")


def _captcha_due(compiled: CompiledPolicy, submission: Submission, ruling: Ruling, ask: bool) -> str | None:
    """The provider whose token is to be checked, if one is."""
    settings = compiled.policy.captcha
    if settings.mode == "always":
        return (
            None
            if ruling.action is Action.REJECT or _is_refused(compiled, ruling)
            else settings.active_provider
        )
    if ask and _can_challenge(compiled, ruling):
        provider = captcha.provider_of(compiled)
        return provider if captcha.token_of(submission, provider) else None
    return None


def _spares_provider(compiled: CompiledPolicy, trap_hit: Finding) -> bool:
    """Where a provider checks every post, a plain trap hit does not use up its quota."""
    settings = compiled.policy.captcha
    by_provider = settings.mode == "always" and settings.active_provider != "altcha"
    return by_provider and trap_hit.id == "honeypot"


def _is_refused(compiled: CompiledPolicy, ruling: Ruling) -> bool:
    refusing = (compiled.gates or BUILT_IN).refusing
    return not refusing.isdisjoint(map(finding_id, ruling.findings))


def _can_challenge(compiled: CompiledPolicy, ruling: Ruling) -> bool:
    """With the CAPTCHA off, a no-referrer page still gets the built-in one: it has no other way in."""
    return compiled.policy.captcha.mode != "off" or any(f.id == "origin-unknown" for f in ruling.findings)


def _refusal(table: GateTable, submission: Submission, findings: list[Finding]) -> Verdict:
    """The verdict for a post that its last finding refuses."""
    ruling, id = rule(findings, submission.compiled.policy, table), findings[-1].id
    reason, gate = table.weights[id].refusal, table.gate_of[id].name
    return Verdict(Action.REJECT, ruling.score, ruling.findings, reason, gate, fields=submission.fields)


def _conclude(
    compiled: CompiledPolicy,
    submission: Submission,
    ruling: Ruling,
    ask: bool,
    exceeded: rate.Exceeded | None,
) -> GateCoroutine[Verdict]:
    """Apply monitor mode, set the challenge, and count a silent refusal."""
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
        if _is_refused(compiled, ruling):
            keep = yield from rate.within_silent_cap(compiled, submission.client, exceeded)
    return Verdict(
        *ruling,
        content_score=submission.content_score,
        doubtful=is_doubtful(ruling, submission.content_score, compiled.gates or BUILT_IN),
        keep=keep,
        fields=submission.fields,
        challenge=challenge,
    )
