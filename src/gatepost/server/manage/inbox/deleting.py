"""The console's deletions, which can be undone for a short while. `submissions.delete` cannot."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import sqlalchemy as sa

from ...errors import Conflict
from ...models.form import Form
from ...models.ids import ID_PATTERN, first_id_at
from ...services import Services
from ...store.database import lock
from ...store.retention import life_cycle, undoable
from .submissions import checked_id

UNDO_MINUTES = life_cycle.UNDO // 60_000
_BATCH = 500


class Deletion(NamedTuple):
    deleted: int
    stamp: int
    """Identifies the deletion to `undo`. It is not secret, and works only on the same form."""


def delete(services: Services, form: Form, ids: Sequence[str]) -> Deletion:
    """Hide submissions at once, and cancel their deliveries. Ids that the form lacks are skipped."""
    with services.db.write() as connection:
        lock(connection, form.id)
        stamp = undoable.new_stamp(connection, services.now())
        known = [id for id in ids if ID_PATTERN.fullmatch(id)]
        return Deletion(undoable.delete(connection, form.id, known, stamp), stamp)


def empty_spam(services: Services, form: Form, up_to: str | None = None) -> Deletion:
    """Delete a form's spam, but for quota holds and open challenges.

    `up_to` is the newest id that the owner has seen, so that later arrivals stay.
    """
    now = services.now()
    last = checked_id(up_to) if up_to else first_id_at(now + 1)
    with services.db.write() as connection:
        stamp = undoable.new_stamp(connection, now)

    def some(connection: sa.Connection) -> int:
        ids = undoable.spam_to_empty(connection, form.id, last, now, _BATCH)
        return undoable.delete(connection, form.id, ids, stamp)

    return Deletion(_in_batches(services, form, some), stamp)


def undo(services: Services, form: Form, stamp: int) -> int:
    """Restore one deletion's submissions, with their files and unsent deliveries. Returns how many."""
    now = services.now()
    if not now - life_cycle.UNDO < stamp < now + life_cycle.UNDO:
        raise Conflict(f"A deletion can be undone for {UNDO_MINUTES} minutes, and that time has passed.")
    targets = partial(form.targets, None)
    some = partial(undoable.restore, form_id=form.id, stamp=stamp, targets_for=targets, now=now, limit=_BATCH)
    count = _in_batches(services, form, some)
    services.wake()
    return count


def _in_batches(services: Services, form: Form, batch: Callable[[sa.Connection], int]) -> int:
    """Run `batch` in short transactions until one is not full, so that posts never wait long."""
    total = 0
    while True:
        with services.db.write() as connection:
            lock(connection, form.id)
            count = batch(connection)
        total += count
        if count < _BATCH:
            return total
        time.sleep(0.002)  # The write lock is not fair: let a waiting commit have it.
