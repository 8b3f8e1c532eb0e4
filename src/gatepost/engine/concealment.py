"""Decides what a sender is shown, so that no reply tells a bot whether its post went to spam.

A refusal or a challenge may follow only from the client's evidence. Findings about the text, a trap
or earlier spam decide where a post is stored, and nothing that its sender can see.
"""

from collections.abc import Sequence

from .policy import Policy
from .scoring import Ruling, rule
from .verdict import Action, Finding
from .weights import CLIENT_GATES, WEIGHTS, Force

_OF_CLIENT = frozenset(
    id
    for id, weight in WEIGHTS.items()
    if weight.gate in CLIENT_GATES | {"captcha"}
    and weight.force is not Force.CONVICTS
    and not id.endswith("-history")  # Earlier verdicts.
)


def rule_openly(findings: Sequence[Finding], policy: Policy) -> tuple[Ruling, bool]:
    """The ruling, and whether to set a challenge, for a caller that may know the verdict."""
    ruling = rule(findings, policy)
    return ruling, ruling.action is Action.CHALLENGE


def rule_concealed(findings: Sequence[Finding], policy: Policy) -> tuple[Ruling, bool]:
    """The ruling, and whether to set a challenge. Only the client's evidence can refuse or challenge."""
    ruling = rule(findings, policy, may_block=False)
    if ruling.action is Action.ACCEPT:
        return ruling, False
    of_client = [finding for finding in findings if finding.id in _OF_CLIENT]
    # An application's gate asks for a challenge by giving points in that range. Content clues give none.
    own = [finding for finding in findings if finding.id not in WEIGHTS and finding.points]
    if policy.thresholds.block:
        listed = [finding for finding in findings if finding.id == "blocklist"]
        if (refusal := rule([*of_client, *listed, *own], policy)).action is Action.REJECT:
            return ruling._replace(action=Action.REJECT, reason=refusal.reason, gate=refusal.gate), False
    ask = any(rule(some, policy).action is Action.CHALLENGE for some in (of_client, [*of_client, *own]))
    if ruling.action is Action.CHALLENGE and not ask:
        # History or borderline text tipped the score, and a challenge would say so.
        ruling = ruling._replace(action=Action.SPAM, reason="score")
    return ruling, ask
