"""The script's counts of pointer, key and touch events."""

from ..gate import Gate, Weight
from ..policy import Policy
from ..submission import Submission
from ..verdict import Finding

_ENOUGH_KEYS = 30
_LEAST_MS_A_KEY = 10


def check(submission: Submission) -> Finding | None:
    policy, signals = submission.compiled.policy, submission.signals
    if signals is None or not signals.counts:
        return Finding("signals-missing") if policy.expect_script else None
    if not policy.behaviour:
        return None
    counts = signals.counts
    if not any(count for kind, count in counts.items() if kind != "scroll"):
        return Finding("no-interaction")
    # Dictation and autofill look like this too, so it tips a verdict only beside an automation mark.
    if counts.get("input") and not counts.get("key") and not counts.get("paste"):
        return Finding("no-typing")
    keys = counts.get("key", 0)
    if keys >= _ENOUGH_KEYS and signals.typing_ms is not None and signals.typing_ms < keys * _LEAST_MS_A_KEY:
        return Finding("fast-typing")
    return None


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    stands = policy.expect_script if stored.id == "signals-missing" else policy.behaviour
    return stored.id if stands else None


GATE = Gate(
    "behaviour",
    check,
    {
        "signals-missing": Weight(0, "asks", "The form expects the script, which sent nothing."),
        "no-interaction": Weight(35, "adds", "No pointer, key, touch, focus or paste was seen."),
        "no-typing": Weight(15, "adds", "Text appeared without keys or paste."),
        "fast-typing": Weight(15, "weak", "Keys came faster than anyone types."),
    },
    cap=40,
    about_client=True,
    is_on=lambda policy: policy.behaviour or policy.expect_script,
    carry=_carry,
    title="Behaviour",
)
