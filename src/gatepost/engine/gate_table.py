"""A list of gates in order, indexed by the ids of their findings."""

from collections.abc import Iterable
from dataclasses import replace

from .content import CLUES
from .gate import Gate, GateFunction, Weight, is_plain_function
from .submission import Submission
from .verdict import Finding

CUSTOM = "custom"
"""The gate named in a verdict for findings that no gate declares, such as a plain function's."""

_OTHER_REASONS = frozenset({CUSTOM, "score", "challenge", "blocked", "owner", "imported", "server"})


class GateTable:
    """Raises ValueError if two gates share a name, or two findings an id."""

    def __init__(self, gates: Iterable[Gate]) -> None:
        self.gates = tuple(gates)
        self.checks = tuple((gate, gate.check) for gate in self.gates if gate.check)
        self.named: dict[str, Gate] = {}
        self.weights: dict[str, Weight] = {}
        self.gate_of: dict[str, Gate] = {}
        for gate in self.gates:
            if gate.name == CUSTOM and gate.open_ended:
                continue
            if gate.name in self.named or gate.name in _OTHER_REASONS:
                raise ValueError(f"gates: the name {gate.name!r} is taken")
            self.named[gate.name] = gate
            for id, weight in gate.findings.items():
                if id in self.weights or id in CLUES:
                    raise ValueError(f"gates: {gate.name!r} declares the finding {id!r}, whose id is taken")
                self.weights[id], self.gate_of[id] = weight, gate

        weights = self.weights.items()
        self.clearing = frozenset(id for id, weight in weights if weight.clears_client)
        self.conclusive = frozenset(id for id, weight in weights if weight.conclusive)
        self.refusing = frozenset(id for id, weight in weights if weight.refusal)
        self.client_evidence = frozenset(
            id
            for id, weight in weights
            if self.gate_of[id].about_client and weight.force != "convicts" and not weight.from_history
        )
        """The findings that a reply may reflect. See `concealment`."""

    def with_own(self, gates: Iterable[Gate | GateFunction]) -> "GateTable":
        """This table with an application's gates, whose checks run after the others."""
        return GateTable((*self.gates, *map(_as_gate, gates)))

    def for_preview(self) -> "GateTable":
        """The same weights, with only the checks that can run again on a stored submission."""
        return GateTable(gate if gate.rerun else replace(gate, check=None) for gate in self.gates)


def _as_gate(own: Gate | GateFunction) -> Gate:
    if isinstance(own, Gate) and own.check:
        return own
    if isinstance(own, Gate) or not is_plain_function(own):
        raise ValueError("gates: each must be a plain function, not an async one, or a Gate with a check")

    def check(submission: Submission) -> list[Finding]:
        result = own(submission) or ()
        findings = list(result) if isinstance(result, Iterable) else [result]
        if not all(isinstance(finding, Finding) for finding in findings):
            raise TypeError(f"The gate {own!r} must return a Finding, several, or None.")
        return findings

    return Gate(CUSTOM, check, {}, open_ended=True)
