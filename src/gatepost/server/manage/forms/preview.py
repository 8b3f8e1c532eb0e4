"""Shows how another policy would have judged a form's recent submissions.

The stored text, origin and network go through the real gates again. Times, signals, counters and
tokens are not stored, so their findings are carried over from the stored verdict.
"""

import math
import re
from typing import Any, NamedTuple

from ....engine import names
from ....engine.addresses import parse_address
from ....engine.policy import Policy
from ....engine.scoring import found
from ....engine.submission import Client, CompiledPolicy, Submission
from ....engine.verdict import Action, Finding
from ....engine.weights import WEIGHTS
from ...models.form import Form
from ...models.records import StoredSubmission
from ...services import Services
from ...store.retention import pruning
from ..inbox import submissions
from .tester import dry_run, gate_of

RECENT = 200
# Imported rows, and those stored under schema 0002, have no `matched`. Their wording can no longer change.
_OLD_DETAIL = re.compile(r"The trap (.+?)(?:, which people| held '| repeated)|The sender's (address) is on")
_STRICT_FAULTS = ("too-fast", "too-fast-unsigned", "stale-page", "token-forged", "timing")


class Judged(NamedTuple):
    submission: StoredSubmission
    before: Action
    after: Action
    reason: str | None


def compare(services: Services, form: Form, policy: Policy) -> list[Judged]:
    """Judge recent submissions under the saved policy and under `policy`, on the same evidence."""
    recent, _ = submissions.page(services, form, "all", None, RECENT)
    before, after = _Replay(form, form.compiled.policy), _Replay(form, policy)
    return [Judged(one, before.judge(one)[0], *after.judge(one)) for one in recent]


def count_would_prune(services: Services, form: Form, policy: Policy) -> dict[str, int]:
    """How many stored submissions a shorter retention would have pruned, by status."""
    was, now = form.compiled.policy, services.now()
    expired = {}
    if policy.keep_inbox_days and policy.keep_inbox_days < (was.keep_inbox_days or math.inf):
        expired["inbox"] = pruning.old_inbox(form.id, policy.keep_inbox_days, now)
    if policy.keep_spam_days < was.keep_spam_days:
        expired["spam"] = pruning.old_spam(form.id, policy.keep_spam_days, now)
    with services.db.read() as connection:
        return {status: count for status, rows in expired.items() if (count := rows.count(connection))}


def _matched(stored: StoredSubmission, finding: dict[str, Any]) -> str:
    """The trap's name, or the kind of list entry, that a stored finding matched."""
    if "matched" in stored.meta:
        return str(stored.meta["matched"].get(finding["id"], ""))
    old = _OLD_DETAIL.match(finding["detail"])
    return (old[1] or old[2]) if old else ""


class _Replay:
    def __init__(self, form: Form, policy: Policy) -> None:
        self._was, self._policy = form.compiled.policy, policy
        self._carried: list[Finding] = []
        captcha = policy.captcha
        if captcha.mode == "always":
            captcha = captcha.model_copy(update={"mode": "suspicious"})
        unknowable = {"timing": "off", "behaviour": False, "expect_script": False, "reputation": False}
        replayed = policy.model_copy(update={**unknowable, "rate_limit": "off", "captcha": captcha})
        compiled = form.compiled
        self._compiled = CompiledPolicy(
            replayed,
            compiled.keys,
            compiled.scope,
            compiled.learned,
            [lambda _: self._carried],
            compiled.layout,
        )

    def judge(self, stored: StoredSubmission) -> tuple[Action, str | None]:
        meta = stored.meta
        self._carried = [
            kept for one in stored.findings if (kept := self._carry(Finding(**one), _matched(stored, one)))
        ]
        address = parse_address(meta["network"].partition("/")[0]) if meta.get("network") else None
        headers = {"origin": f"https://{meta['origin']}"} if meta.get("origin") else {}
        client = Client(self._compiled, address, headers, stored.created_at / 1000)
        posted = {**stored.fields, names.SUBJECT: meta.get("subject", "")}
        verdict = dry_run(
            self._compiled, Submission(self._compiled, client, posted, [f.field for f in stored.files])
        )
        return verdict.action, verdict.reason

    def _carry(self, finding: Finding, matched: str) -> Finding | None:
        """The stored finding with its usual points, if this policy would have made it too."""
        policy, id, gate = self._policy, finding.id, gate_of(finding.id)
        if id in ("allowlist", "blocklist"):
            # The exact address is not stored, so a match on it stands for as long as no entry is taken out.
            holds = matched == "address" and set(getattr(self._was, id)) <= set(getattr(policy, id))
        elif gate == "honeypot":
            holds = matched in policy.honeypot_fields
        elif gate == "timing" and policy.timing == "strict":
            id, holds = "timing", id in _STRICT_FAULTS
        elif id in ("signals-missing", "token-missing"):
            holds = policy.expect_script and (gate != "timing" or policy.timing != "off")
        else:
            id = "too-fast-unsigned" if id == "timing" else id
            holds = {
                "rate-limit": policy.rate_limit.strip() not in ("", "off"),
                "timing": policy.timing != "off",
                "behaviour": policy.behaviour,
                "fingerprint": policy.behaviour,
                "reputation": policy.reputation,
                "captcha": policy.captcha.mode == "always" or id != "captcha-failed",
            }.get(gate, False)
        if not holds:
            return None
        # A history's points vary with its length, so the stored ones are the best that is known.
        partial = (
            id.endswith("-history") and id not in self._was.weights and finding.points < WEIGHTS[id].points
        )
        return finding if partial else found(id, finding.detail)
