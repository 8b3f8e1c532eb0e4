"""Deletes expired rows and files, in small transactions so that posts never wait long."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from ..manage.inbox.submissions import delete_orphan_files
from ..runtime.gate_log import NO_FORM
from ..services import Services
from ..store import checkpoints
from ..store.database import Database, give_way
from ..store.forms import training_examples
from ..store.retention import eviction, life_cycle, pruning
from ..store.retention.pruning import Expired
from ..store.submissions import files

EVERY_SECONDS = 30
_ROUND_SECONDS = 20
"""The time limit of one round of pruning, since a stopping server has to wait for it."""
_BATCH_SECONDS = 0.008
_FEWEST, _MOST = 10, 1000
_spam_sizes: WeakKeyDictionary[Database, eviction.SpamSizes] = WeakKeyDictionary()
"""Kept from one round to the next."""


def prune_if_due(services: Services) -> None:
    """Prune, unless another process already has in this period of `EVERY_SECONDS`."""
    with services.db.write(durable=False) as connection:
        ours = checkpoints.change(connection, "pruned", int(services.clock() // EVERY_SECONDS))
    if ours:
        prune(services)


def prune(services: Services) -> None:
    deadline = time.monotonic() + _ROUND_SECONDS
    # Another process may just have lengthened a form's retention.
    services.forms.refresh()
    for expired in _expired(services):
        _delete(services.db, expired, deadline)
    _fit_caps(services, deadline)
    with services.db.write(durable=False) as connection:
        files.abandon(connection, services.now())
    delete_orphan_files(services)


def _expired(services: Services) -> list[Expired]:
    """Find what has expired. Forms with the same retention share a query, so many forms cost no more."""
    now, forms = services.now(), services.forms.all()
    ids = [form.id for form in forms]
    by_spam_days, by_inbox_days = defaultdict(list), defaultdict(list)
    for form in forms:
        by_spam_days[form.compiled.policy.keep_spam_days].append(form.id)
        if days := form.compiled.policy.keep_inbox_days:
            by_inbox_days[days].append(form.id)
    with services.db.read() as connection:
        found = [*pruning.expired_server_rows(connection, now)]
        found += pruning.submissions_by_form(connection, ids, life_cycle.past_undo(now))
        for days, some in by_spam_days.items():
            found += pruning.submissions_by_form(connection, some, life_cycle.old_spam(days, now))
        for days, some in by_inbox_days.items():
            found += pruning.submissions_by_form(connection, some, life_cycle.old_inbox(days, now))
        found += pruning.old_events(connection, [NO_FORM, *ids], services.settings.keep_log_days, now)
        found += pruning.old_training_examples(connection, ids, training_examples.KEPT)
    return found


def _fit_caps(services: Services, deadline: float) -> None:
    db, settings, now = services.db, services.settings, services.now()
    with db.read() as connection:
        sizes = _spam_sizes.setdefault(db, eviction.SpamSizes())
        too_full = sizes.forms_over(connection, settings.max_spam_bytes)
    for form_id in too_full:
        for rows, room in life_cycle.under_cap(settings.max_spam_bytes, now):
            with db.read() as connection:
                ids = eviction.excess_spam(connection, form_id, rows, room)
            evict = partial(eviction.evict_spam, form_id=form_id, now=now)
            _in_batches(db, partial(_take, iter(ids)), evict, deadline)
    for rows, room in life_cycle.under_cap(settings.max_spam_file_bytes, now):
        with db.read() as connection:
            ids = eviction.excess_files(connection, rows, room)
        _in_batches(db, partial(_take, iter(ids)), partial(eviction.evict_files, now=now), deadline)


def _take(ids: Iterator[str], after: str | None, size: int) -> list[str]:
    return list(islice(ids, size))


def _delete(db: Database, expired: Expired, deadline: float) -> None:
    def find(after: Any, size: int) -> list[Any]:
        with db.read() as connection:
            return expired.find(connection, after, size)

    _in_batches(db, find, expired.delete, deadline)


def _in_batches(
    db: Database,
    find: Callable[[Any, int], Sequence[Any]],
    delete: Callable[[sa.Connection, Sequence[Any]], None],
    deadline: float,
) -> None:
    """Delete in batches, each sized from the time that the last took, since rows vary greatly in size."""
    after, size = None, _FEWEST
    while time.monotonic() < deadline and (keys := find(after, size)):
        started = time.thread_time()
        with db.write(durable=False) as connection:
            give_way(connection)
            delete(connection, keys)
        cost = max(time.thread_time() - started, 0.001)
        if len(keys) < size:
            return
        after, size = keys[-1], max(_FEWEST, min(int(size * _BATCH_SECONDS / cost), 2 * size, _MOST))
        time.sleep(cost)  # The write lock is not fair: let a waiting commit have it.
