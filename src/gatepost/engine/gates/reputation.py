"""The owner's allow list, and recent spam from the same IP address, fingerprint or mailbox."""

from ..gate import Gate, Weight
from ..mailboxes import canonical, untagged
from ..policy import Policy
from ..questions import Claim, Count, CountLater, GateCoroutine, Peek
from ..submission import CompiledPolicy, Submission
from ..verdict import Finding
from .blocklist import still_listed

_HOUR, _DAY = 3600, 86400
_WINDOWS = {f":spam{span}": span for span in (_HOUR, _DAY)}
"""The length of each window in which spam is counted, by the ending of its counter's key."""
_FULL_WEIGHT = 3
"""This many spam posts within the hour earn a finding's full points. Older ones count a quarter."""


def check(submission: Submission) -> GateCoroutine[list[Finding]]:
    compiled = submission.compiled
    findings = _allowed(compiled, submission) if compiled.policy.allowlist else []
    if not compiled.policy.reputation:
        return findings
    mailbox = canonical(submission.mailbox) if submission.mailbox else ""
    if not (keys := _history_keys(compiled, submission, mailbox)):
        return findings
    submission.history_keys = keys.values()
    counts = yield Peek([key + suffix for key in keys.values() for suffix in _WINDOWS])
    if any(counts):
        for id, recent, today in zip(keys, counts[::2], counts[1::2], strict=True):
            weight, share = GATE.findings[id], min(1, (recent + max(0, today - recent) / 4) / _FULL_WEIGHT)
            if points := round(weight.points * share):
                detail = f"{weight.meaning} Posts in the last day: {max(recent, today)}."
                findings.append(Finding(id, points, detail))
    if submission.mailbox and mailbox.endswith("@gmail.com"):
        findings += yield from _variants(compiled, untagged(submission.mailbox), keys["mailbox-history"])
    return findings


def _allowed(compiled: CompiledPolicy, submission: Submission) -> list[Finding]:
    """The block list wins where a sender is on both."""
    sender = submission.client.address, submission.mailbox
    if (what := compiled.allowlist.match(*sender)) and not compiled.blocklist.match(*sender):
        return [Finding("allowlist", detail=f"The sender's {what} is on the allow list.", _matched=what)]
    return []


def _history_keys(compiled: CompiledPolicy, submission: Submission, mailbox: str) -> dict[str, str]:
    """The counter key of each thing that can have a history, by the finding that reports it."""
    signals = submission.signals
    keys = {}
    if submission.client.key:
        keys["address-history"] = submission.client.key
    if signals and signals.fingerprint:
        keys["fingerprint-history"] = f"{compiled.scope}:{compiled.keys.hash('print ' + signals.fingerprint)}"
    if mailbox:
        keys["mailbox-history"] = f"{compiled.scope}:{compiled.keys.hash(mailbox)}"
    return keys


def _variants(compiled: CompiledPolicy, spelling: str, key: str) -> GateCoroutine[list[Finding]]:
    """A person may spell their Gmail address in two ways. A third in one day is a bot's habit."""
    hashed = compiled.keys.hash(spelling)
    for slot in (1, 2):
        if (yield Claim(f"{key}:spelling{slot}", hashed, _DAY)) in (None, hashed):
            return []
    return [Finding("mailbox-variants")]


def remember_spam(submission: Submission, *, wait: bool) -> GateCoroutine[None]:
    """Count a spam post against its sender.

    A caller that hides the verdict must not `wait` for shared counters, or spam's reply would be slower.
    """
    counts = [
        Count(key + suffix, span) for key in submission.history_keys for suffix, span in _WINDOWS.items()
    ]
    if wait:
        for count in counts:  # noqa: UP028 (each is sent an answer, which a list cannot take)
            yield count
    elif counts:
        yield CountLater(counts)


def _carry(stored: Finding, was: Policy, policy: Policy) -> str | None:
    if stored.id == "allowlist":
        return stored.id if still_listed(stored, was.allowlist, policy.allowlist) else None
    return stored.id if policy.reputation else None


GATE = Gate(
    "reputation",
    check,
    {
        "address-history": Weight(15, "weak", "Spam came from this address lately.", from_history=True),
        "fingerprint-history": Weight(
            10, "weak", "Spam came from a browser like this lately.", from_history=True
        ),
        "mailbox-history": Weight(20, "weak", "Spam named this mailbox lately.", from_history=True),
        "mailbox-variants": Weight(0, "asks", "One Gmail box keeps changing its dots."),
        "allowlist": Weight(0, "adds", "The sender is on the allow list."),
    },
    cap=30,
    about_client=True,
    is_on=lambda policy: policy.reputation or policy.allowlist,
    looks_up=True,
    rerun=True,
    carry=_carry,
    title="Reputation",
)
