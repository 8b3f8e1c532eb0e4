"""Whether each submission is unread, read or done, and the owner's note on it.

A new post writes nothing here: a submission gets a row in `triage` only when someone acts on it. Each form
has a read mark, which is an id. A submission with no row is read if its id is at most the mark, else unread.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from ...models.ids import first_id_at
from ...models.records import Progress
from ...models.states import Status, Triage
from ..database import upsert
from ..query_tools import without_index
from ..schema import submissions
from ..schema.inbox_tables import read_marks, triage

_s, _t = submissions.c, triage.c
_ITS_ROW = _t.submission_id == _s.id
_READ_TO = sa.select(read_marks.c.read_to).where(read_marks.c.form_id == _s.form_id).correlate(submissions)

STATE = sa.func.coalesce(
    sa.select(_t.state).where(_ITS_ROW).correlate(submissions).scalar_subquery(),
    sa.case((_s.id <= _READ_TO.scalar_subquery(), Triage.READ.value), else_=Triage.UNREAD.value),
)
"""The state of a row of `submissions`. No index serves it, so lists use `ids_in`."""
NOT_DONE = ~sa.exists().where(_ITS_ROW, _t.state == Triage.DONE).correlate(submissions)

_FORM = sa.bindparam("form", type_=sa.Integer())
_UNTOUCHED = sa.select(_s.id).where(
    _s.form_id == _FORM,
    _s.status == Status.INBOX,
    _s.id > sa.bindparam("read_to"),
    ~sa.exists().where(_ITS_ROW),
)
_MARKED = sa.select(_t.submission_id).where(
    _t.form_id == _FORM,
    _t.state == sa.bindparam("wanted"),
    _ITS_ROW,
    _s.status == Status.INBOX,
)
_COUNT_UNREAD = sa.select(
    *(
        sa.select(sa.func.count())
        .select_from(ids.order_by(ids.selected_columns[0].desc()).limit(sa.bindparam("most")).subquery())
        .scalar_subquery()
        for ids in (_UNTOUCHED, _MARKED)
    )
)


def progress_by_id(connection: sa.Connection, ids: Sequence[str]) -> dict[str, Progress]:
    note = sa.select(_t.note).where(_ITS_ROW).scalar_subquery()
    rows = connection.execute(sa.select(_s.id, STATE, note).where(_s.id.in_(ids)))
    return {id: Progress(Triage(state), note or "") for id, state, note in rows}


def count_unread(connection: sa.Connection, form_id: int, most: int) -> int:
    """How many submissions in the inbox are unread, up to `most`."""
    values = _values(connection, form_id, Triage.UNREAD) | {"most": most}
    return min(most, sum(connection.execute(_COUNT_UNREAD, values).one()))


def ids_in(
    connection: sa.Connection,
    form_id: int,
    state: Triage,
    where: Sequence[sa.ColumnElement[bool]],
    cursor: str | None,
    limit: int,
    *,
    oldest_first: bool,
) -> list[str]:
    """The inbox's next ids past `cursor` that are unread, or done."""
    values, found = _values(connection, form_id, state), list[str]()
    for ids in (_UNTOUCHED, _MARKED) if state == Triage.UNREAD else (_MARKED,):
        id = ids.selected_columns[0]
        past = [id > cursor if oldest_first else id < cursor] if cursor else []
        query = ids.where(*where, *past).order_by(id.asc() if oldest_first else id.desc())
        found += connection.scalars(query.limit(limit), values)
    return sorted(found, reverse=not oldest_first)[:limit]


def put(connection: sa.Connection, form_id: int, states: Mapping[str, Triage]) -> None:
    """Set the state of each submission. Ids that are not the form's are skipped."""
    for state in set(states.values()):
        ids = [id for id in states if states[id] == state]
        # Find the rows by id. By the form's index, SQLite takes 160 times the steps.
        insert = _insert(connection, state, _s.id.in_(ids), without_index(_s.form_id) == form_id)
        connection.execute(insert.on_conflict_do_update(["submission_id"], set_={"state": state}))


def set_note(connection: sa.Connection, form_id: int, id: str, note: str) -> None:
    its = (_s.id == id, _s.form_id == form_id)
    connection.execute(_insert(connection, Triage.READ, *its).on_conflict_do_nothing())
    update = triage.update().where(_t.submission_id == id, _t.form_id == form_id)
    connection.execute(update.values(note=note or None))


def arrive_late(connection: sa.Connection, form_id: int, id: str) -> None:
    """Mark a submission that was released from spam as unread, unless someone has opened it."""
    if id <= _read_to(connection, form_id):
        connection.execute(_insert(connection, Triage.UNREAD, _s.id == id).on_conflict_do_nothing())


def read_all(connection: sa.Connection, form_id: int, up_to: str) -> None:
    unread = (_t.form_id == form_id, _t.state == Triage.UNREAD, _t.submission_id <= up_to)
    connection.execute(triage.update().where(*unread).values(state=Triage.READ))
    _advance(connection, form_id, up_to)


def catch_up(connection: sa.Connection, form_id: int, before: str) -> None:
    """Advance the read mark to just before the oldest unread submission, so that counting is quick."""
    values = _values(connection, form_id, Triage.UNREAD)
    oldest_unread = connection.scalar(_UNTOUCHED.order_by(_s.id).limit(1), values)
    passed = sa.select(_s.id).where(
        _s.form_id == form_id, _s.status == Status.INBOX, _s.id < min(oldest_unread or before, before)
    )
    if last := connection.scalar(passed.order_by(_s.id.desc()).limit(1)):
        _advance(connection, form_id, last)


def add_as_read(connection: sa.Connection, form_id: int, ids: Sequence[str], now: int) -> None:
    """Mark imported rows as read by advancing the read mark. Unread rows that it passes stay unread."""
    present = first_id_at(now + 1)
    if last := max((id for id in ids if id < present), default=None):
        passed = (_s.form_id == form_id, _s.status == Status.INBOX, _s.id > _read_to(connection, form_id))
        insert = _insert(connection, Triage.UNREAD, *passed, _s.id <= last, _s.id.not_in(ids))
        connection.execute(insert.on_conflict_do_nothing())
        _advance(connection, form_id, last)
    put(connection, form_id, {id: Triage.READ for id in ids if id >= present})


def _insert(connection: sa.Connection, state: Triage, *where: sa.ColumnElement[bool]) -> Any:
    rows = (
        sa.select(_s.id, _s.form_id, sa.literal(state.value))
        .where(*where)
        .with_for_update(read=True, key_share=True)
    )
    return upsert(connection, triage).from_select(["submission_id", "form_id", "state"], rows)


def _values(connection: sa.Connection, form_id: int, state: Triage) -> dict[str, Any]:
    return {"form": form_id, "wanted": state.value, "read_to": _read_to(connection, form_id)}


def _read_to(connection: sa.Connection, form_id: int) -> str:
    return connection.scalar(sa.select(read_marks.c.read_to).where(read_marks.c.form_id == form_id)) or ""


def _advance(connection: sa.Connection, form_id: int, to: str) -> None:
    insert = upsert(connection, read_marks).values(form_id=form_id, read_to=to)
    connection.execute(
        insert.on_conflict_do_update(["form_id"], set_={"read_to": to}, where=read_marks.c.read_to < to)
    )
