"""Decides who may do what, for the console and the API alike.

The web layer calls `authorize` before every handler, and runs the handler inside `acting_as`. Code below it
asks `current` who is acting, so no handler can forget to pass that on.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from ..errors import NotFound, OwnerError
from ..models.access import OPERATOR, Actor, Permission, Place
from ..models.form import Form
from ..models.ids import ID_PATTERN
from ..models.records import CHECKED_BY
from ..services import Services
from ..store.accounts import ownership, workspaces

_acting = ContextVar("actor", default=OPERATOR)
_FIRST_PATH_PARAMETER = re.compile(r"/([\w-]+)/\{(\w+)\}")
_NOUNS = {"submissions": "submission", "files": "file", "deliveries": "delivery", "keys": "key"}


class Forbidden(OwnerError):
    status = 403
    slug = "forbidden"


class Subject(NamedTuple):
    """The form or workspace that a request's path leads to. Neither, if it names nothing."""

    form: Form | None = None
    workspace: str | None = None


def current() -> Actor:
    """Who is making this request. Outside a request it is the operator."""
    return _acting.get()


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    token = _acting.set(actor)
    try:
        yield
    finally:
        _acting.reset(token)


def authorize(
    services: Services, permission: Permission | None, route: str, params: Mapping[str, str]
) -> Subject:
    """Find what the path names, and check the permission on it. A route that declares none is closed.

    `route` is a pattern such as `/forms/{slug}/export`. Its first parameter decides, so a handler must look
    up any later one within that subject.
    """
    if permission is None:
        raise Forbidden("This route does not say who may use it, so nobody may.")
    services.forms.refresh()
    named = _FIRST_PATH_PARAMETER.search(route)
    if named is None:
        require(permission)
        return Subject()
    kind, value = named[1], params[named[2]]
    if kind == "forms":
        form = form_named(services, value, permission)
        return Subject(form, form.spec.workspace)
    if kind == "workspaces":
        return Subject(workspace=workspace_named(services, value, permission))
    if kind in _NOUNS:
        return _authorize_by_id(services, kind, value, permission)
    if permission in (Permission.PUBLIC, Permission.ACCOUNT):
        return Subject()
    raise Forbidden("Nothing says whose this is, so nobody may use it.")


def require(permission: Permission, place: Place | None = None) -> None:
    if not current().can(permission, place):
        only = "Only an administrator may" if permission is Permission.ADMINISTER else "Your role may not"
        raise Forbidden(f"{only} do this.")


def form_named(services: Services, name: str, permission: Permission) -> Form:
    form = services.forms.named(name)
    if form is None or not current().role_in(form):
        raise NotFound(f"There is no form {name!r}.")
    require(permission, form)
    return form


def workspace_named(services: Services, slug: str, permission: Permission) -> str:
    with services.db.read() as connection:
        if not (current().role_in(slug) and workspaces.exists(connection, slug)):
            raise NotFound(f"There is no workspace {slug!r}.")
    require(permission, slug)
    return slug


def forms_with(services: Services, permission: Permission, workspace: str | None = None) -> list[Form]:
    """The forms on which the actor holds a permission, by slug."""
    actor, forms = current(), services.forms.all()
    if workspace:
        forms = [form for form in forms if form.spec.workspace == workspace]
    if actor.admin:
        return forms
    allowed = set(workspaces_with(permission) or ())
    return [form for form in forms if form.spec.workspace in allowed]


def workspaces_with(permission: Permission) -> list[str] | None:
    """The slugs of the workspaces in which the actor holds a permission. None means all of them."""
    actor = current()
    return None if actor.admin else sorted(slug for slug in actor.roles if actor.can(permission, slug))


def _authorize_by_id(services: Services, kind: str, id: str, permission: Permission) -> Subject:
    actor, missing = current(), NotFound(f"There is no such {_NOUNS[kind]}.")
    if not (id.isalnum() if kind == "keys" else ID_PATTERN.fullmatch(id)):
        raise missing
    with services.db.read() as connection:
        owner = ownership.find_owner(connection, kind, id)
        if owner is None:
            raise missing
        form = services.forms.by_id(owner.form_id or 0)
        place = form or owner.workspace
        # What belongs to no workspace, such as a digest or an administrator's key, is the server's.
        if not (actor.role_in(place) if place else actor.admin):
            raise missing
        labels_own_check = (
            (kind, permission) == ("submissions", Permission.LABEL)
            and actor.checks_form is not None
            and ownership.meta(connection, id).get(CHECKED_BY) == actor.key_id
        )
    if not labels_own_check:
        require(permission, place)
    return Subject(form, form.spec.workspace if form else owner.workspace)
