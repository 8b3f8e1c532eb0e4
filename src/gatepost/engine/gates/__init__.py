"""The table of gates. Each has one file here, which declares it as `GATE`, and one line below.

The pipeline, the weights, the Tester, the policy preview and the console's words all come from this table.
CONTRIBUTING.md shows how to add a gate.
"""

from importlib import import_module

from ..gate import Gate, Weight
from ..gate_table import GateTable


def _load(module: str) -> Gate:
    gate: Gate = import_module(f".{module}", __name__).GATE
    return gate


GATES = (
    # Before the body is read.
    _load("shape"),
    _load("rate_limit"),
    # On the whole post, cheapest first. A new gate goes among these.
    _load("origin"),
    _load("honeypot"),
    _load("fields"),
    _load("timing"),
    _load("behaviour"),
    _load("fingerprint"),
    _load("blocklist"),
    _load("reputation"),
    _load("content"),
    # After the others' findings are weighed, since they decide whether one is asked for.
    _load("captcha"),
)

_NOTES = {
    "monitor": "Monitor mode delivered what the policy would have stopped.",
    "quota": "The form's monthly quota was used up, so the message is held.",
    "review": "The operator's model gave a second opinion.",
    "review-failed": "A second opinion was due, and none came.",
}
"""Findings that say what became of a post after the gates."""

BUILT_IN = GateTable(
    (*GATES, *(Gate(id, None, {id: Weight(0, "adds", meaning)}) for id, meaning in _NOTES.items()))
)
