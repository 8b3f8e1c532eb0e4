"""Gate 7, first half: checks the script's counts of pointer, key and touch events."""

from ..policy import Policy
from ..scoring import found
from ..signals import Signals
from ..verdict import Finding

_ENOUGH_KEYS = 30
_LEAST_MS_A_KEY = 10


def check(policy: Policy, signals: Signals | None) -> list[Finding]:
    if signals is None or not signals.counts:
        return [found("signals-missing")] if policy.expect_script else []
    if not policy.behaviour:
        return []
    counts = signals.counts
    if not any(count for kind, count in counts.items() if kind != "scroll"):
        return [found("no-interaction")]
    # Dictation and autofill look like this too, so it tips a verdict only beside an automation mark.
    if counts.get("input") and not counts.get("key") and not counts.get("paste"):
        return [found("no-typing")]
    keys = counts.get("key", 0)
    if keys >= _ENOUGH_KEYS and signals.typing_ms is not None and signals.typing_ms < keys * _LEAST_MS_A_KEY:
        return [found("fast-typing")]
    return []
