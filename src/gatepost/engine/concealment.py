"""Decides what a sender is shown, so that no reply tells a bot whether its post went to spam.

A refusal or a challenge may follow only from the client's evidence. Findings about the text, a trap
or earlier spam decide where a post is stored, and nothing that its sender can see.
"""

from collections.abc import Sequence

from .gate_table import GateTable
from .policy import Policy
from .scoring import Ruling, rule
from .verdict import Action, Finding


def rule_openly(findings: Sequence[Finding], policy: Policy, table: GateTable) -> tuple[Ruling, bool]:
    """The ruling, and whether to set a challenge, for a caller that may know the verdict."""
    ruling = rule(findings, policy, table)
    return ruling, ruling.action is Action.CHALLENGE


def rule_concealed(findings: Sequence[Finding], policy: Policy, table: GateTable) -> tuple[Ruling, bool]:
    """The ruling, and whether to set a challenge. Only the client's evidence can refuse or challenge."""
    ruling = rule(findings, policy, table, may_block=False)
    if ruling.action is Action.ACCEPT:
        return ruling, False
    of_client = [finding for finding in findings if finding.id in table.client_evidence]
    # A plain function asks for a challenge by giving points in that range. Content clues give none.
    own = [finding for finding in findings if finding.id not in table.weights and finding.points]
    if policy.thresholds.block:
        listed = [finding for finding in findings if finding.id == "blocklist"]
        if (refusal := rule([*of_client, *listed, *own], policy, table)).action is Action.REJECT:
            return ruling._replace(action=Action.REJECT, reason=refusal.reason, gate=refusal.gate), False
    visible = (of_client, [*of_client, *own]) if own else (of_client,)
    ask = any(rule(some, policy, table).action is Action.CHALLENGE for some in visible)
    if ruling.action is Action.CHALLENGE and not ask:
        # History or borderline text tipped the score, and a challenge would say so.
        ruling = ruling._replace(action=Action.SPAM, reason="score")
    return ruling, ask
