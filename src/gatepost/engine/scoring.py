"""From findings to a score, and from a score to an action."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from .gate import Gate, Weight
from .gate_table import CUSTOM, GateTable
from .gates import BUILT_IN
from .policy import Policy
from .verdict import Action, Finding, Verdict

_ORDER = {"convicts": 0, "adds": 0, "weak": 1, "asks": 2}
"""Weak findings and missing evidence are weighed last, since what they add depends on the rest."""
_UNDECLARED_WEIGHT, _UNDECLARED_GATE = Weight(0, "adds", ""), Gate(CUSTOM, None, {})
_SURE_CONTENT = 0.9

finding_id = attrgetter("id")


class Ruling(NamedTuple):
    """The result of weighing findings, before monitor mode and the CAPTCHA settings are applied."""

    action: Action
    score: int
    findings: tuple[Finding, ...]
    reason: str | None = None
    gate: str | None = None


_CLEAN = Ruling(Action.ACCEPT, 0, ())


def found(id: str, detail: str = "") -> Finding:
    """A built-in finding with its usual points, for code that records one outside a gate's check."""
    weight = BUILT_IN.weights[id]
    return Finding(id, weight.points, detail or weight.meaning)


def rule(
    findings: Sequence[Finding], policy: Policy, table: GateTable = BUILT_IN, *, may_block: bool = True
) -> Ruling:
    """Weigh the findings. Those returned carry the points that counted, which add up to the score."""
    if not findings:
        return _CLEAN
    ids = set(map(finding_id, findings))
    cleared, allowed = not ids.isdisjoint(table.clearing), "allowlist" in ids
    weights = [table.weights.get(finding.id, _UNDECLARED_WEIGHT) for finding in findings]
    limits = policy.thresholds
    points = [0] * len(findings)
    used: dict[str, int] = {}
    convicting: list[str] = []
    total = 0
    order = [_ORDER[weight.force] for weight in weights]
    for index in sorted(range(len(findings)), key=order.__getitem__):
        finding, weight = findings[index], weights[index]
        gate, usual, force = table.gate_of.get(finding.id, _UNDECLARED_GATE), weight.points, weight.force
        if cleared and gate.about_client and force != "convicts" and not weight.clears_client:
            continue
        if allowed and not weight.despite_allowlist:
            continue
        wanted = finding.points
        if finding.id in policy.weights:
            wanted = policy.weights[finding.id] * wanted // usual if usual else policy.weights[finding.id]
        elif force == "asks":
            wanted = limits.challenge - total
        if force == "convicts":
            convicting.append(gate.name)
        elif force != "asks":
            wanted = min(wanted, gate.cap - used.get(gate.name, 0))
        if force == "weak":
            ceiling = limits.spam if total < limits.spam else limits.block or 101
            wanted = min(wanted, ceiling - 1 - total)
        points[index] = max(0, min(wanted, 100 - total))
        used[gate.name] = used.get(gate.name, 0) + points[index]
        total += points[index]

    weighed = tuple(
        one
        if one.points == counted and type(one) is Finding
        else Finding(one.id, counted, one.detail, _matched=one._matched)
        for one, counted in zip(findings, points, strict=True)
    )
    heaviest = max(used, key=used.__getitem__) if total else None
    # A trap hit is never refused, since the refusal would give the trap away.
    if "honeypot" in convicting:
        return Ruling(Action.SPAM, total, weighed, "honeypot", "honeypot")
    if may_block and limits.block and total >= limits.block and policy.refusals == "told":
        return Ruling(Action.REJECT, total, weighed, "blocked", heaviest)
    if convicting:
        return Ruling(Action.SPAM, total, weighed, convicting[0], convicting[0])
    if total >= limits.spam:
        return Ruling(Action.SPAM, total, weighed, "score", heaviest)
    if total >= limits.challenge and not cleared:
        return Ruling(Action.CHALLENGE, total, weighed, "challenge", heaviest)
    return Ruling(Action.ACCEPT, total, weighed, None, heaviest if total >= limits.suspicious else None)


def is_doubtful(ruling: Ruling, content_score: float | None, table: GateTable = BUILT_IN) -> bool:
    """Whether a held submission has no conclusive sign of a bot, so that it may be real."""
    if ruling.action not in (Action.SPAM, Action.CHALLENGE) or (content_score or 0) >= _SURE_CONTENT:
        return False
    return table.conclusive.isdisjoint(map(finding_id, ruling.findings))


def is_plain_trap_hit(verdict: Verdict) -> bool:
    return verdict.action is Action.SPAM and any(finding.id == "honeypot" for finding in verdict.findings)
