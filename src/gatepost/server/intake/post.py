"""A parsed post, the hashes that detect a repeat of it, and the row that it becomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

from ...engine import names
from ...engine.hosts import host_of, posting_page
from ...engine.submission import Client, Submission
from ...engine.verdict import Action, Verdict
from ...replies.reply import is_navigation
from ..models import reviews
from ..models.form import Form
from ..models.records import CHECKED_BY, DAY, StoredFile, millis, to_json
from ..models.states import Asked, SpamReason, Status
from ..store.retention.life_cycle import CHALLENGE_OPEN
from ..store.submissions.new_submissions import NewSubmission

_SAME_BODY = 10_000
_FLOOD_RECEIPTS = 600_000
"""A silent flood has no limit, so its idempotency keys are kept only this long."""


@dataclass(slots=True)
class Upload:
    """A posted file, waiting in a temporary file."""

    field: str
    name: str
    content_type: str
    size: int
    digest: str
    data: IO[bytes]


@dataclass(frozen=True, slots=True)
class Check:
    """Marks a post that another backend sent for a verdict. It is judged and stored, but never delivered."""

    key_id: str
    unread: Sequence[str] = ()
    """The names of fields that were filled in and are left out, such as passwords."""
    comment_hash: str | None = None
    """Lets an Akismet client's `submit-spam` or `submit-ham` find this submission."""


class Post:
    """One POST to a form, not yet stored. `can_answer` says whether its sender can answer a challenge.

    With `check`, another backend received it and wants only the verdict.
    """

    def __init__(
        self,
        form: Form,
        client: Client,
        posted: Mapping[str, Any],
        uploads: Sequence[Upload],
        can_answer: bool,
        check: Check | None = None,
    ) -> None:
        self.form = form
        self.check = check
        unread = check.unread if check else [one.field for one in uploads]
        self.submission = submission = Submission(form.compiled, client, posted, unread)
        self.uploads = uploads
        self.can_answer = can_answer
        self.fields_json = to_json(submission.fields)
        self.subject = submission.control(names.SUBJECT)

        hash, scope = form.compiled.keys.hash, form.compiled.scope
        attached = [(upload.field, upload.name, upload.digest) for upload in uploads]
        # The API key's id is hashed in, so that a check never counts as a repeat of a post or another key's.
        self.digest = hash(f"{self.fields_json}{self.subject!r}{attached}{check.key_id if check else ''}")
        self._controls = [item for item in posted.items() if item[0] not in submission.fields]
        self.body_key = hash(f"body {scope} {submission.ip} {self.digest} {self._controls}")
        key = client.headers.get("idempotency-key")
        self.idempotency_key = hash(f"key {scope} {key}") if key else None

    def new_submission(
        self, id: str, verdict: Verdict, files: Sequence[StoredFile], now: int
    ) -> NewSubmission:
        form, client, hash = self.form, self.submission.client, self.form.compiled.keys.hash
        key_lasts = DAY if verdict.keep else _FLOOD_RECEIPTS
        receipts = {self.idempotency_key: now + key_lasts} if self.idempotency_key else {}
        receipts[self.body_key] = now + _SAME_BODY
        # The answer to a challenge is the same message with another token, so this key leaves tokens out.
        challenge_key, challenged = None, bool(verdict.challenge) or verdict.action is Action.CHALLENGE
        if challenged or self.can_answer or self._controls:
            challenge_key = hash(f"challenge {client.key} {self.digest}")
            if challenged:
                receipts[challenge_key] = now + CHALLENGE_OPEN
        meta: dict[str, Any] = {}
        if matched := {finding.id: finding._matched for finding in verdict.findings if finding._matched}:
            meta["matched"] = matched
        if self.subject:
            meta["subject"] = self.subject
        if page := posting_page(client.headers):
            meta["origin"] = host_of(page) or ""
        if self.submission.known:
            meta["known"] = self.submission.known
        if client.address:
            meta["network"] = client.address.coarse
        if self.check:
            meta[CHECKED_BY] = self.check.key_id
            if self.check.comment_hash:
                meta["comment"] = self.check.comment_hash
        if verdict.reason == SpamReason.CHALLENGE and _is_browser(client.headers):
            meta["asked"] = self._asked(verdict)
        findings = to_json([finding.as_dict() for finding in verdict.findings]) if verdict.findings else "[]"
        held = verdict.action is not Action.ACCEPT
        row = {
            "id": id,
            "form_id": form.id,
            "created_at": millis(client.now),
            "status": Status.SPAM if held else Status.INBOX,
            "spam_reason": verdict.reason if held else None,
            "doubtful": verdict.doubtful,
            "score": verdict.score,
            "content_score": verdict.content_score,
            "size": len(self.fields_json) + len(findings) + len(self.subject),
            "findings": findings,
            "meta": to_json(meta),
            "fields": self.fields_json,
            "sender": hash(f"sender {client.key}")[:16] if held and client.key else None,
        }
        targets = () if held or self.check else form.targets(self.submission.mailbox, self.submission.fields)
        quota, keep = None if self.check else form.spec.monthly_quota, self.is_stored(verdict)
        new = NewSubmission(
            row, self.digest, receipts, challenge_key, files, targets, quota, challenged, keep
        )
        # The caller of a check has been told the verdict, and no second opinion could reach it.
        if (policy := form.compiled.policy).review and not self.check:
            reason = verdict.reason if held else None
            new.review = reviews.is_wanted(policy, reason, verdict.findings, verdict.content_score)
            new.waits = reviews.may_hold(policy)
        return new

    def is_stored(self, verdict: Verdict) -> bool:
        """False for a silent flood past its cap, and for spam on a form that keeps none."""
        answerable = verdict.action is Action.CHALLENGE and self.can_answer
        wanted = verdict.action is Action.ACCEPT or answerable or self.form.compiled.policy.keep_spam_days > 0
        return verdict.keep and wanted

    def _asked(self, verdict: Verdict) -> Asked:
        if not (verdict.challenge and self.can_answer):
            return Asked.NOT
        return Asked.PAGE if is_navigation(self.submission.headers) and not self.check else Asked.SCRIPT


def _is_browser(headers: Mapping[str, str]) -> bool:
    return "origin" in headers or "referer" in headers or headers.get("user-agent", "").startswith("Mozilla/")
