"""The one transaction in which new submissions, their files and their deliveries are stored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from ....engine.scoring import found
from ...models.records import StoredFile, Target, to_json
from ...models.states import SpamReason, Status
from ..bulk import Bulk
from ..database import lock
from ..forms import daily_counts
from ..outbox import outbox, reviews
from ..schema import submissions as table
from . import files, receipts, submissions
from .receipts import Receipt

_QUOTA_FINDING = to_json(found("quota").as_dict())
_ADD_SUBMISSIONS = Bulk(lambda connection: table.insert())


@dataclass(slots=True)
class NewSubmission:
    """A judged post with all that its commit needs: the row, its files, its receipts and its targets."""

    row: dict[str, Any]
    """The row for `submissions`."""
    digest: str
    """A hash of what the visitor wrote and attached."""
    receipts: dict[str, int]
    """Keys under which a repeat of this post will find it, each with the time when it expires."""
    challenge_key: str | None
    """The receipt key that this message would have if an earlier copy is waiting at a challenge."""
    files: Sequence[StoredFile]
    targets: Sequence[Target]
    quota: int | None
    challenged: bool = False
    """Whether the sender is asked to pass a challenge. Spam can be too, so that the reply reveals nothing."""
    keep: bool = True
    """False for a post that is not stored. Its receipts still are."""
    review: bool = False
    """Whether it is to get a second opinion."""
    waits: bool = False
    """Whether its deliveries wait for that opinion."""


class Stored(NamedTuple):
    """What became of a post. For a repeat, `id` is the earlier submission's."""

    id: str
    spam_reason: str | None
    how: Literal["new", "repeat", "released", "dropped", "conflict"]
    challenged: bool = False
    """Whether a challenge is still to be answered."""


def store(connection: sa.Connection, batch: Sequence[NewSubmission], now: int) -> list[Stored]:
    """Store a batch of posts, with the same result as storing them one at a time."""
    for form_id in sorted({new.row["form_id"] for new in batch}):
        lock(connection, form_id)
    keys = [key for new in batch for key in (*new.receipts, new.challenge_key) if key]
    writer = _Writer(connection, receipts.find(connection, keys, now), now)
    results = [writer.take(new) for new in batch]
    writer.flush()
    return results


def settled(
    connection: sa.Connection, keys: Sequence[str], digest: str, now: int, *, silent: bool
) -> str | None:
    """The id of an earlier copy of this post, unless that copy has yet to pass a CAPTCHA.

    With `silent` refusals, a copy that failed its CAPTCHA has a receipt too, so its row is checked.
    """
    for receipt in receipts.find(connection, keys, now).values():
        if receipt.digest != digest or receipt.challenged_at:
            continue
        earlier = submissions.get(connection, receipt.submission_id) if silent else None
        if not silent or (earlier and earlier.spam_reason != SpamReason.CAPTCHA):
            return receipt.submission_id
    return None


class _Writer:
    """Gathers rows, to insert them with one statement for each table."""

    def __init__(self, connection: sa.Connection, known: dict[str, Receipt], now: int) -> None:
        self._connection = connection
        self._known = known
        self._now = now
        self._new: list[NewSubmission] = []
        self._receipts: dict[str, Receipt] = {}
        self._remaining: dict[int, int] = {}

    def take(self, new: NewSubmission) -> Stored:
        earlier = self._earlier(new)
        if earlier is None:
            stored, challenged = self._add(new), new.challenged
        elif earlier.digest != new.digest:
            files.attach(self._connection, None, new.files)
            return Stored(earlier.submission_id, None, "conflict")
        else:
            stored = self._repeat(new, earlier.submission_id)
            challenged = new.challenged and earlier.challenged_at is not None
            if earlier.challenged_at and not challenged:
                self._close_challenge(stored.id)
        for key, expires_at in new.receipts.items():
            # A repeat does not extend its receipt, or a message sent regularly would be stored only once.
            if earlier is None or key not in self._known:
                receipt = Receipt(stored.id, new.digest, expires_at, self._now if challenged else None)
                self._known[key] = self._receipts[key] = receipt
        return stored._replace(challenged=True) if challenged else stored

    def _earlier(self, new: NewSubmission) -> Receipt | None:
        for key in (*new.receipts, new.challenge_key):
            receipt = self._known.get(key or "")
            if receipt and (receipt.challenged_at or key != new.challenge_key):
                return receipt
        return None

    def _close_challenge(self, id: str) -> None:
        self.flush()
        receipts.close_challenge(self._connection, id)
        for key, receipt in self._known.items():
            if receipt.submission_id == id:
                self._known[key] = receipt._replace(challenged_at=None)

    def _add(self, new: NewSubmission) -> Stored:
        if not new.keep:
            return Stored(new.row["id"], new.row["spam_reason"], "dropped")
        self._charge_quota(new)
        self._new.append(new)
        return Stored(new.row["id"], new.row["spam_reason"], "new")

    def _repeat(self, new: NewSubmission, id: str) -> Stored:
        self.flush()
        earlier = submissions.get(self._connection, id, for_update=True)
        if earlier is None:
            # The first copy was dropped or has been deleted. Store this one, under the same id.
            if new.keep:
                submissions.purge(self._connection, [id])
            new.row = new.row | {"id": id}
            return self._add(new)
        passed_before = earlier.spam_reason in (None, SpamReason.QUOTA, SpamReason.REVIEW)
        if new.row["spam_reason"] or passed_before or earlier.label:
            files.attach(self._connection, None, new.files)
            return Stored(id, earlier.spam_reason, "repeat")
        # The same message, held before, has now passed: release it rather than store a copy.
        self._charge_quota(new)
        changes = {name: new.row[name] for name in ("score", "content_score", "findings", "doubtful")}
        reason = new.row["spam_reason"]
        submissions.move(self._connection, earlier, reason, new.targets, self._now, **changes)
        if new.review:
            reviews.add(self._connection, earlier.form_id, [id], self._now, hold=new.waits)
        files.detach(self._connection, id)
        files.attach(self._connection, id, new.files)
        return Stored(id, reason, "released")

    def _charge_quota(self, new: NewSubmission) -> None:
        row = new.row
        if new.quota is None or row["spam_reason"]:
            return
        form_id = row["form_id"]
        if form_id not in self._remaining:
            self._remaining[form_id] = daily_counts.quota_left(
                self._connection, form_id, new.quota, self._now
            )
        if self._remaining[form_id]:
            self._remaining[form_id] -= 1
        else:
            earlier = row["findings"][1:-1]
            findings = f"[{earlier},{_QUOTA_FINDING}]" if earlier else f"[{_QUOTA_FINDING}]"
            new.row = row | {
                "status": Status.SPAM,
                "spam_reason": SpamReason.QUOTA,
                "doubtful": True,
                "findings": findings,
            }

    def flush(self) -> None:
        connection = self._connection
        if self._new:
            _ADD_SUBMISSIONS.run(connection, [new.row for new in self._new])
            counts: Counter[daily_counts.CountKey] = Counter()
            deliveries = []
            to_review: dict[tuple[int, bool], list[str]] = {}
            for new in self._new:
                row = new.row
                counts[daily_counts.key(row["form_id"], row["created_at"], row["spam_reason"])] += 1
                if new.files:
                    files.attach(connection, row["id"], new.files)
                if new.targets and not row["spam_reason"]:
                    deliveries += outbox.rows_for(row["form_id"], row["id"], new.targets, self._now)
                if new.review:
                    to_review.setdefault((row["form_id"], new.waits), []).append(row["id"])
            outbox.add(connection, deliveries)
            for (form_id, waits), ids in to_review.items():
                reviews.add(connection, form_id, ids, self._now, hold=waits)
            daily_counts.add(connection, counts)
        receipts.put(connection, self._receipts)
        self._new, self._receipts = [], {}
