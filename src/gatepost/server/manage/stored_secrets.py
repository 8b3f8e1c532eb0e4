"""Keeps every stored secret encrypted under the server's current key, through upgrades and changes of key."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import sqlalchemy as sa

from ...engine.tokens import Keys
from ..errors import Invalid
from ..models.encryption import decrypt, encrypt, is_encrypted
from ..models.form import FormSpec
from ..runtime import form_secrets
from ..runtime.mail_setup import PURPOSE
from ..services import Services
from ..settings import reveal
from ..store import schema
from ..store.outbox import mail_settings


def locked(services: Services) -> list[str]:
    """Names the secrets that were encrypted under another key. They are kept until that key is given."""
    services.forms.refresh()
    account = services.mail.account()
    found = ["the mail password"] if account and is_encrypted(account.secret) else []
    for form in services.forms.all():
        found += [f"{name}, in {form.spec.title}" for name in form_secrets.locked(form.spec)]
    return found


def reencrypt(services: Services) -> None:
    """Encrypt under the current key any secret that is in plain text or under a known previous key."""
    previous = [reveal(services.settings.previous_secret_key)]
    if services.settings.secret_key:
        # The usual change of key is from the generated one to one that is set.
        with contextlib.suppress(OSError):
            previous.append((services.settings.data_dir / "secret").read_text().strip())
    current = reveal(services.settings.secret_key)
    _encrypt_if_needed(services, [Keys(secret) for secret in previous if secret and secret != current])


def unlock(services: Services, previous_secret: str) -> None:
    if not (previous_secret and _encrypt_if_needed(services, [Keys(previous_secret)])):
        raise Invalid("That key opens none of the stored secrets.")
    services.wake()


def encrypt_all(connection: sa.Connection, keys: Keys, previous: Sequence[Keys] = ()) -> None:
    for change in _changes(connection, keys, previous):
        connection.execute(change)


def _encrypt_if_needed(services: Services, previous: Sequence[Keys]) -> bool:
    with services.db.read() as connection:
        if not _changes(connection, services.keys, previous):
            return False
    with services.db.write(long=True) as connection:
        encrypt_all(connection, services.keys, previous)
    services.forms.refresh()
    return True


def _changes(connection: sa.Connection, keys: Keys, previous: Sequence[Keys]) -> list[sa.Update]:
    """The UPDATEs that re-encrypt secrets. Each matches the row as read, so it cannot undo a later edit."""
    forms, changes = schema.forms, []
    for id, stored in connection.execute(sa.select(forms.c.id, forms.c.spec)).all():
        spec = FormSpec.from_stored(stored)
        for old in previous:
            spec = form_secrets.opened(spec, old)
        if form_secrets.has_plain(spec):
            update = forms.update().where(forms.c.id == id, forms.c.spec == stored)
            changes.append(update.values(spec=form_secrets.dump(spec, keys), version=forms.c.version + 1))
    account = mail_settings.get(connection)
    if account and (secret := _reencrypted(account.secret, PURPOSE, keys, previous)) != account.secret:
        changes.append(mail_settings.swap(account, replace(account, secret=secret)))
    seed = schema.users.c.totp_seed
    for stored in connection.scalars(sa.select(seed).where(seed.is_not(None))).all():
        if (renewed := _reencrypted(stored, "totp", keys, previous)) != stored:
            changes.append(schema.users.update().where(seed == stored).values(totp_seed=renewed))
    return changes


def _reencrypted(stored: str, purpose: str, keys: Keys, previous: Sequence[Keys]) -> str:
    for old in previous:
        stored = decrypt(old, purpose, stored)
    return encrypt(keys, purpose, stored)
