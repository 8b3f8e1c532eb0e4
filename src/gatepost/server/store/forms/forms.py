"""Forms, and the slugs and aliases that resolve to them."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ..database import lock
from ..schema import daily_counts, events, form_names, forms, notices

_STAMP = sa.select(
    sa.func.count(),
    sa.func.max(forms.c.id),
    sa.func.sum(forms.c.version),
    sa.func.sum(forms.c.lessons_version),
)


def versions(connection: sa.Connection) -> Sequence[Any]:
    return connection.execute(sa.select(forms.c.id, forms.c.version, forms.c.lessons_version)).all()


def stamp(connection: sa.Connection) -> tuple[Any, ...]:
    """A value that changes whenever any form does, since versions only grow and ids are never reused."""
    return tuple(connection.execute(_STAMP).one())


def specs(connection: sa.Connection) -> Sequence[Any]:
    return connection.execute(sa.select(forms.c.id, forms.c.spec)).all()


def get(connection: sa.Connection, id: int, *, for_update: bool = False) -> Any:
    query = forms.select().where(forms.c.id == id)
    return connection.execute(query.with_for_update(key_share=True) if for_update else query).first()


def taken(connection: sa.Connection, names: set[str], by_other_than: int | None) -> str | None:
    """One of `names` that another form has."""
    query = sa.select(form_names.c.name).where(form_names.c.name.in_(names))
    name: str | None = connection.scalar(query.where(form_names.c.form_id != (by_other_than or 0)).limit(1))
    return name


def create(connection: sa.Connection, spec: str, names: set[str], now: int) -> int:
    values = {"created_at": now, "version": 1, "lessons_version": 0, "spec": spec}
    id: int = connection.execute(forms.insert().values(values).returning(forms.c.id)).scalar_one()
    _name(connection, id, names)
    return id


def update(connection: sa.Connection, id: int, spec: str, names: set[str]) -> None:
    connection.execute(forms.update().where(forms.c.id == id).values(spec=spec, version=forms.c.version + 1))
    connection.execute(form_names.delete().where(form_names.c.form_id == id))
    _name(connection, id, names)


def delete(connection: sa.Connection, id: int) -> None:
    lock(connection, id)
    connection.execute(forms.delete().where(forms.c.id == id))
    for table in (events, daily_counts, notices):
        connection.execute(table.delete().where(table.c.form_id == id))


def _name(connection: sa.Connection, id: int, names: set[str]) -> None:
    connection.execute(form_names.insert(), [{"name": name, "form_id": id} for name in sorted(names)])
