"""Creating, renaming and deleting workspaces. Each holds one client's forms, people and keys."""

from collections.abc import Iterator

import sqlalchemy as sa

from ...errors import Conflict, Invalid
from ...models.access import DEFAULT_WORKSPACE, WORKSPACE_SLUG, Permission
from ...models.form import FormSpec
from ...services import Services
from ...store.accounts import workspaces
from ...store.forms import forms
from .. import access, audit


def names(services: Services, permission: Permission = Permission.READ) -> dict[str, str]:
    """The name, by slug, of each workspace in which the actor holds a permission."""
    with services.db.read() as connection:
        return workspaces.names(connection, access.workspaces_with(permission))


def create(services: Services, slug: str, name: str = "") -> dict[str, str]:
    name = _checked(slug, name)
    try:
        with services.db.write() as connection:
            _check_free(connection, slug)
            workspaces.add(connection, slug, name)
            audit.record(services, "workspace.create", target=slug, within=connection)
    except sa.exc.IntegrityError:
        raise _taken(slug) from None
    return {"slug": slug, "name": name}


def update(services: Services, slug: str, new_slug: str | None, name: str | None) -> dict[str, str]:
    """None leaves a value as it is. Forms, roles and keys follow a new slug."""
    new_slug = slug if new_slug is None else new_slug
    with services.db.write() as connection:
        workspaces.hold(connection, slug, alone=True)
        name = _checked(new_slug, workspaces.names(connection, [slug])[slug] if name is None else name)
        if new_slug != slug:
            if slug == DEFAULT_WORKSPACE:
                raise Conflict("The default workspace keeps its slug. Its name can be changed.")
            _check_free(connection, new_slug)
            for id, spec in _forms_in(connection, slug):
                moved = spec.model_copy(update={"workspace": new_slug})
                forms.update(connection, id, moved.model_dump_json(), spec.names)
        workspaces.update(connection, slug, new_slug, name)
        audit.record(services, "workspace.change", target=slug, detail=name, within=connection)
    services.forms.refresh()
    return {"slug": new_slug, "name": name}


def delete(services: Services, slug: str) -> None:
    """Delete a workspace with its roles, invitations and keys. It must have no forms left."""
    if slug == DEFAULT_WORKSPACE:
        raise Conflict("The default workspace cannot be deleted.")
    with services.db.write() as connection:
        workspaces.hold(connection, slug, alone=True)
        if any(_forms_in(connection, slug)):
            raise Conflict("The workspace still has forms. Move or delete them first.")
        workspaces.delete(connection, slug)
        audit.record(services, "workspace.delete", target=slug, within=connection)


def _forms_in(connection: sa.Connection, slug: str) -> Iterator[tuple[int, FormSpec]]:
    for id, text in forms.specs(connection):
        if (spec := FormSpec.from_stored(text)).workspace == slug:
            yield id, spec


def _checked(slug: str, name: str) -> str:
    """The name to save, which is the slug if none is given."""
    if not WORKSPACE_SLUG.fullmatch(slug):
        raise Invalid("slug: use up to 64 lower-case letters, digits, - and _")
    name = " ".join(name.split())
    if len(name) > 200 or not name.replace("\u200c", "").replace("\u200d", "").isprintable():
        raise Invalid("name: use up to 200 printable characters")
    return name or slug


def _check_free(connection: sa.Connection, slug: str) -> None:
    if workspaces.exists(connection, slug):
        raise _taken(slug)


def _taken(slug: str) -> Conflict:
    return Conflict(f"There is a workspace {slug!r} already.")
