"""Roles, the permissions that each holds, and `Actor`: whoever is making a request."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from .form import Form

DEFAULT_WORKSPACE = "default"
WORKSPACE_SLUG = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")


class Permission(StrEnum):
    """What a route needs."""

    PUBLIC = "public"
    """Open to anyone, signed in or not."""
    ACCOUNT = "account"
    """Any user, with or without a role."""
    READ = "read"
    CHECK = "check"
    LABEL = "label"
    DELETE = "delete"
    RESEND = "resend"
    MANAGE = "manage"
    """Change a workspace's forms, people and keys."""
    ADMINISTER = "administer"
    """Anything that concerns the whole server."""


class Role(StrEnum):
    VIEWER = "viewer"
    MEMBER = "member"
    MANAGER = "manager"
    ADMINISTRATOR = "administrator"
    """Held on the whole server, not in a workspace."""
    CHECKER = "checker"
    """Held by a key, on one form."""


WORKSPACE_ROLES = (Role.VIEWER, Role.MEMBER, Role.MANAGER)
_MEMBER = {Permission.READ, Permission.CHECK, Permission.LABEL, Permission.DELETE, Permission.RESEND}
GRANTS: Mapping[Role, set[Permission]] = {
    Role.VIEWER: {Permission.READ},
    Role.MEMBER: _MEMBER,
    Role.MANAGER: {*_MEMBER, Permission.MANAGE},
    Role.ADMINISTRATOR: set(Permission),
    Role.CHECKER: {Permission.CHECK},
}

Place = Form | str
"""Where a permission is needed: on a form, or in the workspace with this slug."""


@dataclass(frozen=True, slots=True)
class Actor:
    """A user, an API key or the operator at the command line, with the roles that they hold."""

    name: str
    """As the audit log shows it."""
    admin: bool = False
    roles: Mapping[str, Role] = field(default_factory=dict)
    """By the workspace's slug."""
    user_id: str | None = None
    key_id: str | None = None
    checks_form: int | None = None
    """The id of a checker key's form."""
    network: str = ""

    def role_in(self, place: Place) -> Role | None:
        """The actor's role on a form or workspace. With none, callers must answer as if it did not exist."""
        if self.admin:
            return Role.ADMINISTRATOR
        if isinstance(place, str):
            return self.roles.get(place)
        return Role.CHECKER if place.id == self.checks_form else self.roles.get(place.spec.workspace)

    def can(self, permission: Permission, place: Place | None = None) -> bool:
        """With no `place`, whether they hold the permission in any workspace."""
        if self.admin or permission in (Permission.PUBLIC, Permission.ACCOUNT):
            return True
        held = self.roles.values() if place is None else [self.role_in(place)]
        return any(role and permission in GRANTS[role] for role in held)


OPERATOR = Actor("the server", admin=True)
"""Commands and background jobs."""
NOBODY = Actor("nobody")
