"""The one transaction in which new submissions, their files and their deliveries are stored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from ...engine.scoring import found
from ..models.records import StoredFile, Target, to_json
from ..models.states import SpamReason, Status
from . import daily_counts, files, outbox, quota, submissions
from .bulk import Bulk
from .database import lock, upsert
from .schema import receipts
from .schema import submissions as table

_QUOTA_FINDING = to_json(found("quota").as_dict())
_FIND = "SELECT key, submission_id, digest, expires_at FROM receipts WHERE key "


def _put_receipts(connection: sa.Connection) -> sa.Insert:
    insert = upsert(connection, receipts)
    newer = {name: insert.excluded[name] for name in ("submission_id", "digest", "expires_at")}
    return insert.on_conflict_do_update(["key"], set_=newer)


_PUT_RECEIPTS = Bulk(_put_receipts)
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
    """The key under which a challenge may be holding this same message."""
    files: Sequence[StoredFile]
    targets: Sequence[Target]
    quota: int | None


class Stored(NamedTuple):
    """The row that a post ended up as, which for a repeat is the earlier one."""

    id: str
    spam_reason: str | None
    how: Literal["new", "repeat", "released", "conflict"]


class Receipt(NamedTuple):
    """A record that a post was stored, by which a double click or a retry is recognised."""

    submission_id: str
    digest: str


def store(connection: sa.Connection, batch: Sequence[NewSubmission], now: int) -> list[Stored]:
    """Store a batch, as if one after the other."""
    for form_id in sorted({new.row["form_id"] for new in batch}):
        lock(connection, form_id)
    keys = [key for new in batch for key in (*new.receipts, new.challenge_key) if key]
    writer = _Writer(connection, _find_receipts(connection, keys, now), now)
    results = [writer.take(new) for new in batch]
    writer.flush()
    return results


def settled(connection: sa.Connection, keys: Sequence[str], digest: str, now: int) -> str | None:
    """The id of the submission that this same post already made, unless it is waiting for a CAPTCHA."""
    for receipt in _find_receipts(connection, keys, now).values():
        earlier = submissions.get(connection, receipt.submission_id)
        if (
            earlier
            and receipt.digest == digest
            and earlier.spam_reason not in (SpamReason.CHALLENGE, SpamReason.CAPTCHA)
        ):
            return earlier.id
    return None


def _find_receipts(connection: sa.Connection, keys: Sequence[str], now: int) -> dict[str, Receipt]:
    if connection.dialect.name == "sqlite":
        rows = connection.exec_driver_sql(_FIND + "IN (SELECT value FROM json_each(?))", (to_json(keys),))
    else:
        rows = connection.exec_driver_sql(_FIND + "= ANY(%s)", (list(keys),))
    return {key: Receipt(id, digest) for key, id, digest, expires_at in rows if expires_at > now}


class _Writer:
    """Gathers rows, to insert them with one statement for each table."""

    def __init__(self, connection: sa.Connection, known: dict[str, Receipt], now: int) -> None:
        self._connection = connection
        self._known = known
        self._now = now
        self._new: list[NewSubmission] = []
        self._receipts: dict[str, dict[str, Any]] = {}
        self._remaining: dict[int, int] = {}

    def take(self, new: NewSubmission) -> Stored:
        stored = self._as_repeat(new)
        if stored is None:
            self._charge_quota(new)
            self._new.append(new)
            stored = Stored(new.row["id"], new.row["spam_reason"], "new")
        elif stored.how != "released":
            files.attach(self._connection, None, new.files)
        if stored.how != "conflict":
            for key, expires_at in new.receipts.items():
                # A repeat does not prolong the window, or a steady sender would be one submission for ever.
                if stored.how == "new" or key not in self._known:
                    self._known[key] = Receipt(stored.id, new.digest)
                    row = {"submission_id": stored.id, "digest": new.digest, "expires_at": expires_at}
                    self._receipts[key] = {"key": key, **row}
        return stored

    def _as_repeat(self, new: NewSubmission) -> Stored | None:
        for key in (*new.receipts, new.challenge_key):
            if key not in self._known:
                continue
            receipt = self._known[key]
            self.flush()
            earlier = submissions.get(self._connection, receipt.submission_id, for_update=True)
            if earlier is None or (key == new.challenge_key and earlier.spam_reason != SpamReason.CHALLENGE):
                continue
            if receipt.digest != new.digest:
                return Stored(earlier.id, earlier.spam_reason, "conflict")
            if new.row["spam_reason"] or earlier.spam_reason in (None, SpamReason.QUOTA) or earlier.label:
                return Stored(earlier.id, earlier.spam_reason, "repeat")
            # The same message, held before, has now passed: release it rather than store a copy.
            self._charge_quota(new)
            changes = {name: new.row[name] for name in ("score", "content_score", "findings", "doubtful")}
            reason = new.row["spam_reason"]
            submissions.move(self._connection, earlier, reason, new.targets, self._now, **changes)
            files.detach(self._connection, earlier.id)
            files.attach(self._connection, earlier.id, new.files)
            return Stored(earlier.id, reason, "released")
        return None

    def _charge_quota(self, new: NewSubmission) -> None:
        row = new.row
        if new.quota is None or row["spam_reason"]:
            return
        form_id = row["form_id"]
        if form_id not in self._remaining:
            self._remaining[form_id] = quota.remaining(self._connection, form_id, new.quota, self._now)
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
            for new in self._new:
                row = new.row
                counts[daily_counts.key(row["form_id"], row["created_at"], row["spam_reason"])] += 1
                if new.files:
                    files.attach(connection, row["id"], new.files)
                if new.targets and not row["spam_reason"]:
                    deliveries += outbox.rows_for(row["form_id"], row["id"], new.targets, self._now)
            outbox.add(connection, deliveries)
            daily_counts.add(connection, counts)
        _PUT_RECEIPTS.run(connection, list(self._receipts.values()))
        self._new, self._receipts = [], {}
