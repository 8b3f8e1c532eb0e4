"""When a submission, its files and its deliveries may be deleted or cancelled. See docs/retention.md.

A submission goes only by one of these rules, and its files and deliveries go with it:

1. Its owner deletes or erases it, or its form. A deletion in the console waits for `UNDO`.
2. Its folder's retention has run out, counted from when it entered the folder: `old_spam`, `old_inbox`.
3. It is spam, and spam has passed a disk cap: `under_cap`, `eviction_order`. This is counted.

Rules 2 and 3 spare what the quota or the second opinion holds, until an owner has dealt with it.

A file also goes alone by rule 3, or is not kept at all: `keeps_files`. This is counted too.

An unsent delivery is cancelled when its submission leaves the inbox, and revived when it returns:
`deliveries_follow`. The only other cause is that the form no longer has its destination.
A submission that was only checked, for another backend, never has a delivery.
"""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ....engine.scoring import is_plain_trap_hit
from ....engine.verdict import Action, Verdict
from ...models.ids import first_id_at
from ...models.records import CHECKED_BY, DAY, Target
from ...models.states import DELETED, DeliveryKind, DeliveryState, SpamReason, Status
from ..accounts import ownership
from ..outbox import outbox, reviews
from ..query_tools import without_index
from ..schema import deliveries, submissions

UNDO = 600_000
"""How long a deletion in the console can be undone."""
CHALLENGE_OPEN = 3_600_000
"""How long a challenged sender has to answer. No retention is shorter."""
MIN_CHALLENGE_BYTES = 64 * 2**20
"""Posts that wait for a challenge have a cap of their own: the size of the spam cap, and at least this."""
_FLOOD_SHARE = 10
"""An IP address whose spam takes more than a tenth of a cap counts as flooding."""

Condition = sa.ColumnElement[bool]

_s = submissions.c
# Messages held by the quota are real, and stay until the owner deals with them.
PRUNABLE_SPAM = (_s.status == Status.SPAM) & (_s.spam_reason != SpamReason.QUOTA)
# The gates passed these, and only a model's word holds them. Its daily cap bounds their number.
_EXPIRING_SPAM = PRUNABLE_SPAM & (_s.spam_reason != SpamReason.REVIEW)
_ENTERED = sa.func.coalesce(_s.moved_at, _s.created_at)


def _there_since(time: int) -> Condition:
    """Rows that entered their folder before `time`. The test of the id is implied, but an index serves it."""
    return (_s.id < first_id_at(time)) & (time > _ENTERED)


def open_challenge(now: int) -> Condition:
    return (_s.spam_reason == SpamReason.CHALLENGE) & (_s.id >= first_id_at(now - CHALLENGE_OPEN))


def old_spam(days: int, now: int) -> Condition:
    return _EXPIRING_SPAM & _there_since(now - max(days * DAY, CHALLENGE_OPEN))


def old_inbox(days: int, now: int) -> Condition:
    return _overdue(days, now) & ~_has_delivery(DeliveryState.PENDING) & ~_has_failed()


def kept_for_failure(days: int, now: int) -> Condition:
    """Past its retention, and kept because a delivery is dead: its owner may never have seen it."""
    return _overdue(days, now) & _has_failed()


def _overdue(days: int, now: int) -> Condition:
    return (_s.status == Status.INBOX) & _there_since(now - days * DAY)


def _has_failed() -> Condition:
    """Has a dead delivery. A failed auto-reply does not count: the visitor may have mistyped their e-mail."""
    return _has_delivery(DeliveryState.DEAD, deliveries.c.kind != DeliveryKind.AUTO_REPLY)


def _has_delivery(state: DeliveryState, *where: Condition) -> Condition:
    # Find them by submission. Just after a backlog builds up, PostgreSQL takes 200 times as long by state.
    stored = without_index(deliveries.c.state)
    return sa.exists().where(deliveries.c.submission_id == _s.id, stored == state, *where)


def past_undo(now: int) -> Condition:
    return (_s.status == DELETED) & (_s.moved_at <= now - UNDO)


def under_cap(max_bytes: int, now: int) -> list[tuple[Condition, int]]:
    """Spam and open challenges, each with its own limit in bytes, so that spam never evicts a challenge."""
    waiting = open_challenge(now)
    return [
        (_EXPIRING_SPAM & ~waiting, max_bytes),
        (PRUNABLE_SPAM & waiting, max(max_bytes, MIN_CHALLENGE_BYTES)),
    ]


def eviction_order(size: sa.ColumnElement[int], max_bytes: int) -> list[sa.ColumnElement[Any]]:
    """Sort keys for what goes first past a cap: a flooder's rows, then certain spam, then the doubtful.

    Among doubtful rows, the IP address with the most bytes goes first. Otherwise the oldest row does.
    """
    of_sender = sa.func.sum(size).over(partition_by=sa.func.coalesce(_s.sender, _s.id))
    flooding = of_sender > max_bytes // _FLOOD_SHARE
    return [
        sa.case((flooding, -of_sender), else_=0),
        _s.doubtful,
        sa.case((flooding, -size), (_s.doubtful, -of_sender), else_=0),
        _ENTERED,
        _s.id,
    ]


def keeps_files(verdict: Verdict, *, fits: bool) -> bool:
    """Whether to store a post's files. `fits` says whether they fit under the cap on spam's files.

    A post that may be from a person keeps them even past the cap, and pruning makes room. Keyword spam and
    certain spam keep theirs only if they fit. A plain trap hit never does.
    """
    unwanted = any(finding.id == "keyword" for finding in verdict.findings)
    if verdict.action is not Action.SPAM or (verdict.doubtful and not unwanted):
        return True
    return fits and not is_plain_trap_hit(verdict)


def deliveries_follow(
    connection: sa.Connection,
    form_id: int,
    id: str,
    was: str,
    status: str,
    targets: Sequence[Target],
    now: int,
) -> None:
    """Cancel or revive a submission's deliveries after its status has changed from `was`.

    `targets` are its current destinations. If one has replaced an unsent one meanwhile, it gets a delivery.
    Any wait for a second opinion ends, since someone has decided about the submission.
    """
    reviews.cancel(connection, id, now)
    if status != Status.INBOX:
        outbox.cancel(connection, id)
    elif was != Status.INBOX and CHECKED_BY not in ownership.meta(connection, id):
        earlier = {
            Target(one.kind, one.destination): one.state
            for one in outbox.submission_deliveries(connection, id)
        }
        outbox.revive(connection, id, now)
        if earlier or was == DELETED:
            unsent = [target for target, state in earlier.items() if state != DeliveryState.SENT]
            replaced = {target.kind for target in unsent if target not in targets}
            targets = [target for target in targets if target.kind in replaced and target not in earlier]
        outbox.add(connection, outbox.rows_for(form_id, id, targets, now))
