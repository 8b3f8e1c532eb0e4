"""Shows how another policy would have judged a form's recent submissions.

Gates that read only the stored text, origin and network run again. Times, signals, counters and tokens
are not stored, so the other gates' findings are carried over. Each gate says which, by `rerun` and `carry`.
"""

import math
import re
from typing import Any, NamedTuple

from ....engine import names
from ....engine.addresses import parse_address
from ....engine.gates import BUILT_IN, GATES
from ....engine.policy import Policy
from ....engine.scoring import found
from ....engine.submission import Client, CompiledPolicy, Submission
from ....engine.verdict import Action, Finding
from ...models.form import Form
from ...models.records import StoredSubmission
from ...services import Services
from ...store.retention import pruning
from ..inbox import submissions
from .tester import dry_run

RECENT = 200
# Imported rows, and those stored under schema 0002, have no `matched`. Their wording can no longer change.
_OLD_DETAIL = re.compile(r"The trap (.+?)(?:, which people| held '| repeated)|The sender's (address) is on")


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
        if policy.captcha.mode == "always":
            # No token is stored, so asking for one would refuse every submission.
            captcha = policy.captcha.model_copy(update={"mode": "suspicious"})
            policy = policy.model_copy(update={"captcha": captcha})
        saved, gates = form.compiled, BUILT_IN.for_preview().with_own([lambda _: self._carried])
        self._compiled = CompiledPolicy(policy, saved.keys, saved.scope, saved.learned, gates, saved.layout)

    def judge(self, stored: StoredSubmission) -> tuple[Action, str | None]:
        meta = stored.meta
        findings = (Finding(**one, _matched=_matched(stored, one)) for one in stored.findings)
        self._carried = [kept for finding in findings if (kept := self._carry(finding))]
        address = parse_address(meta["network"].partition("/")[0]) if meta.get("network") else None
        headers = {"origin": f"https://{meta['origin']}"} if meta.get("origin") else {}
        client = Client(self._compiled, address, headers, stored.created_at / 1000)
        posted = {**stored.fields, names.SUBJECT: meta.get("subject", "")}
        verdict = dry_run(
            self._compiled, Submission(self._compiled, client, posted, [f.field for f in stored.files])
        )
        return verdict.action, verdict.reason

    def _carry(self, finding: Finding) -> Finding | None:
        """The stored finding with its usual points, if this policy would have made it too."""
        gate = BUILT_IN.gate_of.get(finding.id)
        if gate is None or gate not in GATES:
            return None
        if gate.carry:
            id = gate.carry(finding, self._was, self._policy)
        else:
            id = finding.id if gate.is_on(self._policy) and not gate.rerun else None
        if id is None:
            return None
        # A history's points vary with its length, so the stored ones are the best that is known.
        weight = gate.findings[id]
        partial = weight.from_history and id not in self._was.weights and finding.points < weight.points
        return finding if partial else found(id, finding.detail)
