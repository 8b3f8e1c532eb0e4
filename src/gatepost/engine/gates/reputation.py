"""Gate 8: the owner's lists, and recent spam from the same address, fingerprint or mailbox."""

from ..mailboxes import canonical, untagged
from ..questions import Claim, Count, CountLater, GateCoroutine, Peek
from ..scoring import found
from ..signals import Signals
from ..submission import CompiledPolicy, Submission
from ..verdict import Finding
from ..weights import WEIGHTS

_HOUR, _DAY = 3600, 86400
_FULL_WEIGHT = 3
"""This many spam posts within the hour earn a finding's full points. Older ones count a quarter."""


def lists(compiled: CompiledPolicy, submission: Submission) -> list[Finding]:
    address, mailbox = submission.client.address, submission.mailbox
    if compiled.policy.blocklist and (what := compiled.blocklist.match(address, mailbox)):
        return [found("blocklist", f"The sender's {what} is on the block list.", what)]
    if compiled.policy.allowlist and (what := compiled.allowlist.match(address, mailbox)):
        return [found("allowlist", f"The sender's {what} is on the allow list.", what)]
    return []


def identities(compiled: CompiledPolicy, submission: Submission, signals: Signals | None) -> dict[str, str]:
    """The counter key of each thing that can have a history, by the finding that reports it."""
    if not compiled.policy.reputation:
        return {}
    keys = {}
    if submission.client.key:
        keys["address-history"] = submission.client.key
    if signals and signals.fingerprint:
        keys["fingerprint-history"] = f"{compiled.scope}:{compiled.keys.hash('print ' + signals.fingerprint)}"
    if submission.mailbox:
        keys["mailbox-history"] = f"{compiled.scope}:{compiled.keys.hash(canonical(submission.mailbox))}"
    return keys


def check(
    compiled: CompiledPolicy, submission: Submission, keys: dict[str, str]
) -> GateCoroutine[list[Finding]]:
    if not keys:
        return []
    counts = yield Peek([f"{key}:spam{span}" for key in keys.values() for span in (_HOUR, _DAY)])
    findings = []
    if any(counts):
        for id, recent, today in zip(keys, counts[::2], counts[1::2], strict=True):
            share = min(1, (recent + max(0, today - recent) / 4) / _FULL_WEIGHT)
            if points := round(WEIGHTS[id].points * share):
                detail = f"{WEIGHTS[id].meaning} Posts in the last day: {max(recent, today)}."
                findings.append(Finding(id, points, detail))
    if submission.mailbox and canonical(submission.mailbox).endswith("@gmail.com"):
        findings += yield from _variants(compiled, untagged(submission.mailbox), keys["mailbox-history"])
    return findings


def _variants(compiled: CompiledPolicy, spelling: str, key: str) -> GateCoroutine[list[Finding]]:
    """A person may spell their Gmail address in two ways. A third in one day is a bot's habit."""
    hashed = compiled.keys.hash(spelling)
    for slot in (1, 2):
        if (yield Claim(f"{key}:spelling{slot}", hashed, _DAY)) in (None, hashed):
            return []
    return [found("mailbox-variants")]


def remember_spam(keys: dict[str, str], *, wait: bool) -> GateCoroutine[None]:
    """Only spam is counted, so waiting for shared counters would show in its reply's latency."""
    counts = [Count(f"{key}:spam{span}", span) for key in keys.values() for span in (_HOUR, _DAY)]
    if wait:
        for count in counts:  # noqa: UP028 (each is sent an answer, which a list cannot take)
            yield count
    elif counts:
        yield CountLater(counts)
