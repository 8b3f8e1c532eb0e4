"""The console's user accounts, and the helpers that invitations and password resets share.

It creates and finds users, saves their own settings, issues set-up and invitation links, and queues mail
about accounts. `people` changes roles on behalf of a manager.
"""

import re
import secrets
from typing import NamedTuple

import sqlalchemy as sa

from ....engine.mailboxes import valid_mailbox
from ...errors import Conflict, Invalid, NotFound
from ...models.access import WORKSPACE_ROLES, Actor, Role
from ...models.records import DAY, Target, to_json
from ...models.states import DeliveryKind
from ...services import Services
from ...store.accounts import invitations, users, workspaces
from ...store.outbox import outbox
from .. import audit
from . import passwords
from .keys import hash_token

SETUP_HOURS = 2


class User(NamedTuple):
    id: str
    email: str
    password_hash: str
    digest: bool
    created_at: int
    admin: bool
    totp_seed: str | None
    """Encrypted. It is set while two-factor log-in is on."""
    totp_step: int | None


class Grant(NamedTuple):
    """A role, and the workspace in which it is held. An administrator's has none."""

    role: Role = Role.ADMINISTRATOR
    workspace: str | None = None

    @classmethod
    def checked(cls, role: str | None, workspace: str | None) -> "Grant":
        if not workspace and role in (None, "", Role.ADMINISTRATOR):
            return cls()
        if workspace and role and role in WORKSPACE_ROLES:
            return cls(Role(role), workspace)
        raise Invalid(
            "Give a workspace and the role viewer, member or manager; or neither, for an administrator."
        )


ADMINISTRATOR = Grant()


def listed(services: Services) -> list[User]:
    with services.db.read() as connection:
        return [User(*row) for row in users.listed(connection)]


def find(services: Services, email: str) -> User | None:
    with services.db.read() as connection:
        row = users.by_email(connection, email.strip().lower()) if email.strip().isprintable() else None
    return User(*row) if row else None


def get(services: Services, email: str) -> User:
    if user := find(services, email):
        return user
    raise NotFound(f"There is no user {email!r}.")


def actor_of(services: Services, user: User, network: str = "") -> Actor:
    with services.db.read() as connection:
        roles = {} if user.admin else workspaces.roles_of(connection, user.id)
    return Actor(user.email, user.admin, roles, user_id=user.id, network=network)


def create(
    services: Services, email: str, password: str, token: str | None = None, grant: Grant = ADMINISTRATOR
) -> User:
    """Create an account. With an invitation's `token`, the invitation decides the role and is used up."""
    email, password_hash, id = checked_email(email), passwords.hashed(password), secrets.token_hex(8)
    with services.db.write() as connection:
        users.hold(connection)
        if token is not None:
            invited, grant = find_invitation(connection, token, services.now())
            if invited not in (None, email):
                raise Invalid("This invitation is for another address.")
        if users.by_email(connection, email):
            raise Conflict(f"{email} has an account already.")
        users.add(connection, id, email, password_hash, services.now())
        grant_role(connection, id, email, grant)
        audit.record(
            services, "user.add", grant.workspace, target=email, detail=grant.role, within=connection
        )
    return get(services, email)


def grant_role(connection: sa.Connection, user_id: str, email: str, grant: Grant) -> None:
    """Store a role, and delete the invitations that offer it. An administrator's other roles are dropped."""
    invitations.withdraw(connection, email, grant.workspace)
    if grant.workspace:
        workspaces.set_role(connection, user_id, grant.workspace, grant.role)
    else:
        users.update(connection, user_id, admin=True)
        workspaces.remove_roles(connection, user_id)
        invitations.withdraw(connection, None, None)


def set_password(services: Services, user: User, password: str, keep_session: str = "") -> None:
    """Change the password, and end every session except the one with the id `keep_session`."""
    password_hash = passwords.hashed(password)
    with services.db.write() as connection:
        users.hold(connection)
        store_password(connection, user, password_hash, keep_session)
        audit.record(services, "password.change", target=user.email, within=connection)


def store_password(connection: sa.Connection, user: User, password_hash: str, keep_session: str = "") -> None:
    users.update(connection, user.id, password_hash=password_hash)
    users.end_sessions(connection, user.id, keep_session)
    users.end_resets(connection, user.id)


def set_digest(services: Services, user: User, wanted: bool) -> None:
    with services.db.write() as connection:
        users.update(connection, user.id, digest=wanted)


def is_unclaimed(services: Services) -> bool:
    """Whether the server has no administrator yet."""
    with services.db.read() as connection:
        return not users.administrators(connection)


def setup_link(services: Services) -> str | None:
    """A link that creates the first administrator, or None once there is one."""
    with services.db.write() as connection:
        users.hold(connection)
        if users.administrators(connection):
            return None
        return services.base_url + add_invitation(
            connection, services.now(), SETUP_HOURS * DAY // 24, ADMINISTRATOR
        )


def add_invitation(
    connection: sa.Connection, now: int, lasts: int, grant: Grant, **values: str | None
) -> str:
    """Store a single-use invitation to a role, valid for `lasts` ms. Returns its link's path."""
    token = secrets.token_urlsafe(32)
    invitations.add(
        connection, now, hash=hash_token(token), expires_at=now + lasts, **grant._asdict(), **values
    )
    return f"/console/setup?token={token}"


def find_invitation(connection: sa.Connection, token: str, now: int) -> tuple[str | None, Grant]:
    """A token's e-mail address (None for the set-up link) and role. Raises NotFound if used or expired."""
    if found := invitations.find(connection, hash_token(token), now):
        return found.email, Grant(Role(found.role), found.workspace)
    raise NotFound(
        "This link has expired or has been used. Sign in, or ask for a new invitation. "
        "If nobody has an account yet, restarting Gatepost prints a new link."
    )


def checked_email(email: str) -> str:
    """Normalise and validate an e-mail address. A host without a dot, as in `ann@intranet`, is allowed."""
    email = email.strip().lower()
    if re.search(r"\s", email) or not valid_mailbox(f"{email}.example.com"):
        raise Invalid(f"{email!r} is not an e-mail address.")
    return email


def queue_mail(
    services: Services, connection: sa.Connection, to: str, subject: str, *paragraphs: str
) -> None:
    """Add a plain-text mail to the outbox. Call `services.wake` once the transaction has ended."""
    payload = to_json({"subject": subject, "text": "\n\n".join(paragraphs) + "\n"})
    target = Target(DeliveryKind.MAIL, to)
    outbox.add(connection, outbox.rows_for(None, None, [target], services.now(), payload))
