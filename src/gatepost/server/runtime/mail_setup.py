"""Answers whether mail is set up and whether it works. Reached as `services.mail`."""

from dataclasses import astuple, dataclass, replace

from ...engine.hosts import host_of
from ...engine.tokens import Keys
from ..models.encryption import decrypt, is_encrypted
from ..models.mail_account import MailAccount, Pause, from_url
from ..settings import Settings, reveal
from ..store.database import Database
from ..store.outbox import mail_settings, pauses

PURPOSE = "mail"
"""The `purpose` under which the mail account's secret is encrypted."""


@dataclass(frozen=True, slots=True)
class MailSetup:
    """Finds the mail account. Each call reads the database, so a change applies at once on every node."""

    settings: Settings
    db: Database
    keys: Keys

    def account(self) -> MailAccount | None:
        """The environment's account, else the console's. A secret under another key stays encrypted."""
        settings = self.settings
        if settings.smtp_url:
            sender = settings.mail_from or f"gatepost@{host_of(settings.public_url or '') or 'localhost'}"
            return from_url(reveal(settings.smtp_url), sender)
        with self.db.read() as connection:
            stored = mail_settings.get(connection)
        if stored is None:
            return None
        secret = decrypt(self.keys, PURPOSE, stored.secret)
        return replace(stored, secret=secret, sender=settings.mail_from or stored.sender)

    def is_set_up(self) -> bool:
        return self.account() is not None

    def is_working(self) -> bool:
        """Whether mail is set up, with a secret that can be read, and is not paused."""
        account = self.account()
        return account is not None and not is_encrypted(account.secret) and self.pause() is None

    def pause(self) -> Pause | None:
        """The fault of the account that holds up all mail, if there is one."""
        if (account := self.account()) is None:
            return None
        with self.db.read() as connection:
            return pauses.listed(connection).get(self.pause_name(account))

    def pause_name(self, account: MailAccount) -> str:
        """The key of the account's pause. It hashes every setting, so a corrected account starts unpaused."""
        return "mail:" + self.keys.hash("\0".join(map(str, astuple(account))))
