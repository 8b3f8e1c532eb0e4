"""Ends a review: records the opinion or the fault, moves the message if that is allowed, and lets it go."""

from typing import Any

import sqlalchemy as sa

from ....engine.fields.identity import find_mailbox
from ....engine.gates import BUILT_IN
from ....engine.mailboxes import canonical
from ....engine.scoring import found, rule
from ....engine.verdict import Action, Finding
from ...models.form import Form
from ...models.records import StoredSubmission, to_json
from ...models.reviews import LATE, RELEASED, Fault, Opinion, Review, may_hold
from ...models.states import Outcome, SpamReason, Triage
from ...services import Services
from ...store.database import lock
from ...store.forms import daily_counts, training_examples
from ...store.outbox import reviews
from ...store.submissions import submissions, triage

_OF_CONTENT = ("content", "content-borderline")
_VIEWS = {"real": "takes it for a real message", "spam": "takes it for spam", "unsure": "is unsure"}


def is_waiting(services: Services, submission_id: str) -> bool:
    with services.db.read() as connection:
        return reviews.is_waiting(connection, submission_id)


def finish(services: Services, review: Review, result: Opinion | Fault | None) -> None:
    """Does nothing if the review has ended already, as it does when the message is labelled or deleted."""
    services.forms.refresh()
    form, held = services.forms.by_id(review.form_id), False
    with services.db.write(durable=isinstance(result, Opinion)) as connection:
        lock(connection, review.form_id)
        submission, now = submissions.get(connection, review.submission_id, for_update=True), services.now()
        if not reviews.remove(connection, review):
            return
        if isinstance(result, Opinion) and now > review.deadline:
            result = LATE
        if submission and form and form.compiled.policy.review:
            if isinstance(result, Opinion):
                reviews.clear_warnings(connection, review)
                held = _Case(services, connection, form, submission, now).apply(result)
            elif result:
                reviews.warn(connection, form.id, result, now)
                failed = found("review-failed", f"There was no second opinion. {result.cause}")
                submissions.set_findings(connection, submission.id, _findings_with(submission, failed))
        reviews.end_hold(connection, review.submission_id, now)
    if held:
        services.gate_log.record(
            review.form_id, "review", Outcome.SPAM, "review", None, {}, review.submission_id
        )
    services.wake()


class _Case:
    """One submission as it stands now, within the transaction that has locked it."""

    def __init__(
        self, services: Services, connection: sa.Connection, form: Form, one: StoredSubmission, now: int
    ) -> None:
        self._keys, self._connection, self._now = services.keys, connection, now
        self._form, self._policy, self._submission = form, form.compiled.policy, one
        self._ids = {finding["id"] for finding in one.findings}
        self._mailbox = find_mailbox(one.fields, form.compiled.layout.settings)

    def apply(self, opinion: Opinion) -> bool:
        """Returns whether the message was moved to Doubtful. Its score stays as the gates left it."""
        submission, obstacle = self._submission, None
        held = submission.spam_reason not in (None, SpamReason.QUOTA)
        if opinion.verdict == "spam" and not submission.spam_reason:
            if not (obstacle := self._against_holding()):
                findings = _findings_with(submission, _finding(opinion, ", so it was held"))
                self._move(SpamReason.REVIEW, findings=findings)
                return True
        elif opinion.verdict == "real" and held and not (obstacle := self._against_releasing()):
            self._release(opinion)
            return False
        noted = _finding(opinion, f", but {obstacle}" if obstacle else "")
        submissions.set_findings(self._connection, submission.id, _findings_with(submission, noted))
        return False

    def _against_holding(self) -> str | None:
        id = self._submission.id
        if self._policy.monitor or "monitor" in self._ids:
            return "monitor mode delivers everything"
        if not may_hold(self._policy):
            return "this form keeps no spam, and it would be lost"
        if "marked-legit" in self._ids or self._sender_marked_as_spam() is False:
            return "you marked this sender or a message like it as legit"
        if triage.progress_by_id(self._connection, [id])[id].state != Triage.UNREAD:
            return "someone had already read it"
        if reviews.delivery_has_begun(self._connection, id, self._now):
            return "its delivery had begun"
        return None

    def _against_releasing(self) -> str | None:
        if "campaign" in self._ids or self._sender_marked_as_spam():
            return "you marked this sender or a message like it as spam"
        # Stored points are what was left under the caps beside the content's, so the usual ones are used.
        others = [found(id) for id in sorted(self._ids) if id in BUILT_IN.weights and id not in _OF_CONTENT]
        by_content = self._submission.spam_reason in (SpamReason.CONTENT, SpamReason.SCORE)
        by_content = by_content and not self._ids.isdisjoint(_OF_CONTENT)
        if not by_content or rule(others, self._policy).action is not Action.ACCEPT:
            return "it is held for more than the content filter's score"
        return None

    def _sender_marked_as_spam(self) -> bool | None:
        if not self._mailbox:
            return None
        mailbox = self._keys.hash(canonical(self._mailbox))
        return training_examples.newest_is_spam(self._connection, self._form.id, mailbox)

    def _release(self, opinion: Opinion) -> None:
        form, submission = self._form, self._submission
        if daily_counts.quota_is_used_up(self._connection, form.id, form.spec.monthly_quota, self._now):
            findings = _findings_with(submission, _finding(opinion, ""), found("quota"))
            self._move(SpamReason.QUOTA, findings=findings)
        else:
            findings = _findings_with(submission, _finding(opinion, ", so it was released"))
            self._move(None, findings=findings, meta=to_json(submission.meta | {RELEASED: True}))

    def _move(self, reason: SpamReason | None, **changes: Any) -> None:
        submission, doubtful = self._submission, reason is not None
        targets = self._form.targets(self._mailbox, submission.fields)
        submissions.move(
            self._connection, submission, reason, targets, self._now, doubtful=doubtful, **changes
        )


def _finding(opinion: Opinion, consequence: str) -> Finding:
    reason = f" The model wrote: “{opinion.reason}”" if opinion.reason else ""
    return found("review", f"The second opinion {_VIEWS[opinion.verdict]}{consequence}.{reason}")


def _findings_with(submission: StoredSubmission, *more: Finding) -> str:
    return to_json([*submission.findings, *(finding.as_dict() for finding in more)])
