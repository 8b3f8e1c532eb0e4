"""Working through an inbox: what is unread or done, and private notes."""

import logging
from collections.abc import Mapping, Sequence

from ...errors import DatabaseError, Invalid
from ...models.form import Form
from ...models.ids import ID_PATTERN, first_id_at
from ...models.records import Filter, Progress, StoredSubmission
from ...models.states import Status, Triage
from ...services import Services
from ...store.database import lock
from ...store.submissions import triage
from ...store.submissions.submissions import conditions
from . import submissions

log = logging.getLogger("gatepost")

MAX_NOTE = 5000
_SETTLED = 3_600_000
"""A post gets its id before it is committed. After this many ms, all older ids are taken to be committed."""


def progress_by_id(services: Services, ids: Sequence[str]) -> dict[str, Progress]:
    """A submission that is gone counts as read."""
    with services.db.read() as connection:
        return dict.fromkeys(ids, Progress(Triage.READ, "")) | triage.progress_by_id(connection, ids)


def count_unread(services: Services, form: Form, most: int) -> int:
    with services.db.read() as connection:
        return triage.count_unread(connection, form.id, most)


def page(
    services: Services,
    form: Form,
    status: str,
    only: Filter,
    cursor: str | None,
    limit: int,
    *,
    oldest_first: bool = False,
) -> tuple[list[StoredSubmission], str | None]:
    """Like `submissions.page`, but quick at finding a few unread or done submissions among very many."""
    if only.state and (not cursor or ID_PATTERN.fullmatch(cursor)):
        where = conditions(only._replace(state=None))
        with services.db.read() as connection:
            ids = triage.ids_in(
                connection, form.id, only.state, where, cursor, limit + 1, oldest_first=oldest_first
            )
        status, only = Status.INBOX, Filter(ids=ids)
    return submissions.page(services, form, status, cursor, limit, oldest_first=oldest_first, only=only)


def neighbours(
    services: Services, form: Form, id: str, status: str, only: Filter
) -> tuple[str | None, str | None]:
    """The ids of the next newer and the next older submission in a list."""
    newer, older = (page(services, form, status, only, id, 1, oldest_first=up)[0] for up in (True, False))
    return newer[0].id if newer else None, older[0].id if older else None


def mark(services: Services, form: Form, states: Mapping[str, Triage]) -> None:
    with services.db.write(durable=False) as connection:
        lock(connection, form.id)
        triage.put(connection, form.id, states)
        triage.catch_up(connection, form.id, first_id_at(services.now() - _SETTLED))


def mark_opened(services: Services, form: Form, id: str) -> None:
    try:
        mark(services, form, {id: Triage.READ})
    except DatabaseError:
        # On a full disk, an owner must still be able to read.
        log.warning("A submission could not be marked as read.")


def mark_all_read(services: Services, form: Form, up_to: str) -> None:
    """`up_to` is the newest id that the owner has seen, so that later arrivals stay unread."""
    last = min(submissions.checked_id(up_to), first_id_at(services.now() + 1))
    with services.db.write() as connection:
        lock(connection, form.id)
        triage.read_all(connection, form.id, last)


def set_note(services: Services, form: Form, id: str, note: str) -> None:
    """An empty note removes it."""
    if len(note) > MAX_NOTE:
        raise Invalid(f"A note holds at most {MAX_NOTE:,} characters. Go back and shorten it.")
    with services.db.write() as connection:
        triage.set_note(connection, form.id, submissions.checked_id(id), note.replace("\0", "\ufffd"))
