"""From findings to a score, and from a score to an action."""

from collections.abc import Sequence
from typing import NamedTuple

from .policy import Policy
from .verdict import Action, Finding, Verdict
from .weights import CAPS, CLIENT_GATES, CUSTOM, WEIGHTS, Force

_CLEARING = frozenset({"captcha-passed", "captcha-down", "captcha-misconfigured"})
_NOT_EXCUSED = frozenset({"honeypot", "honeypot-doubtful", "keyword", "blocklist"})
_ORDER = {Force.CONVICTS: 0, Force.ADDS: 0, Force.WEAK: 1, Force.ASKS: 2}
_SURE_CONTENT = 0.9


class Ruling(NamedTuple):
    """The result of weighing findings, before monitor mode and the CAPTCHA settings are applied."""

    action: Action
    score: int
    findings: tuple[Finding, ...]
    reason: str | None = None
    gate: str | None = None


_CLEAN = Ruling(Action.ACCEPT, 0, ())


def found(id: str, detail: str = "", matched: str = "") -> Finding:
    """A finding from the table of weights, with its usual points."""
    weight = WEIGHTS[id]
    return Finding(id, weight.points, detail or weight.meaning, _matched=matched)


def rule(findings: Sequence[Finding], policy: Policy, *, may_block: bool = True) -> Ruling:
    """Weigh the findings. Those returned carry the points that counted, which add up to the score."""
    if not findings:
        return _CLEAN
    ids = {finding.id for finding in findings}
    weights = [WEIGHTS.get(finding.id, CUSTOM) for finding in findings]
    limits = policy.thresholds
    points = [0] * len(findings)
    used: dict[str, int] = {}
    convicted: list[int] = []
    total = 0
    for index in sorted(range(len(findings)), key=lambda index: _ORDER[weights[index].force]):
        finding, (gate, usual, force, _) = findings[index], weights[index]
        if _excused(finding.id, gate, force, ids):
            continue
        wanted = finding.points
        if finding.id in policy.weights:
            wanted = policy.weights[finding.id] * wanted // usual if usual else policy.weights[finding.id]
        elif force is Force.ASKS:
            wanted = limits.challenge - total
        if force is Force.CONVICTS:
            convicted.append(index)
        elif force is not Force.ASKS:
            wanted = min(wanted, CAPS.get(gate, 100) - used.get(gate, 0))
        if force is Force.WEAK:
            ceiling = limits.spam if total < limits.spam else limits.block or 101
            wanted = min(wanted, ceiling - 1 - total)
        points[index] = max(0, min(wanted, 100 - total))
        used[gate] = used.get(gate, 0) + points[index]
        total += points[index]

    weighed = tuple(
        Finding(f.id, p, f.detail, _matched=f._matched) for f, p in zip(findings, points, strict=True)
    )
    gates = [weights[index].gate for index in convicted]
    heaviest = max(used, key=used.__getitem__) if total else None
    if "honeypot" in gates:
        return Ruling(Action.SPAM, total, weighed, "honeypot", "honeypot")
    if may_block and limits.block and total >= limits.block and policy.refusals == "told":
        return Ruling(Action.REJECT, total, weighed, "blocked", heaviest)
    if gates:
        return Ruling(Action.SPAM, total, weighed, gates[0], gates[0])
    if total >= limits.spam:
        return Ruling(Action.SPAM, total, weighed, "score", heaviest)
    if total >= limits.challenge and ids.isdisjoint(_CLEARING):
        return Ruling(Action.CHALLENGE, total, weighed, "challenge", heaviest)
    return Ruling(Action.ACCEPT, total, weighed, None, heaviest if total >= limits.suspicious else None)


def _excused(id: str, gate: str, force: Force, ids: set[str]) -> bool:
    if force is not Force.CONVICTS and gate in CLIENT_GATES and not ids.isdisjoint(_CLEARING):
        return True
    refusal = force is Force.CONVICTS and gate in ("rate-limit", "origin", "captcha")
    return "allowlist" in ids and id not in _NOT_EXCUSED and not refusal


def is_doubtful(ruling: Ruling, content_score: float | None) -> bool:
    """Whether a held submission has no conclusive sign of a bot, so that it may be real."""
    if ruling.action not in (Action.SPAM, Action.CHALLENGE) or (content_score or 0) >= _SURE_CONTENT:
        return False
    return not any(finding.id in ("honeypot", "blocklist", "automation") for finding in ruling.findings)


def is_plain_trap_hit(verdict: Verdict) -> bool:
    return verdict.action is Action.SPAM and any(finding.id == "honeypot" for finding in verdict.findings)
