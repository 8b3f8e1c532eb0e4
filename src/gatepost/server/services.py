"""The parts that the web layer, the commands and the worker share. `startup.py` builds them."""

from collections.abc import Callable
from dataclasses import dataclass

from ..backends.counters import Counters
from ..backends.gate_runner import GateRunner
from ..engine.tokens import Keys
from .models.records import millis
from .runtime.file_storage import FileStorage
from .runtime.form_cache import FormCache
from .runtime.gate_log import GateLog
from .runtime.mail_setup import MailSetup
from .settings import Settings
from .store.database import Database


@dataclass(slots=True)
class Services:
    """One process's settings, database, caches and clock. Most server functions take it first."""

    settings: Settings
    base_url: str
    """The start of links in mail: the public URL, else the URL that we listen on."""
    clock: Callable[[], float]
    keys: Keys
    db: Database
    file_storage: FileStorage
    forms: FormCache
    gate_log: GateLog
    counters: Counters
    gate_runner: GateRunner
    wake: Callable[[], None] = lambda: None
    """Tells this process's worker, if any, that the outbox has something new. It is thread-safe."""

    @property
    def root_path(self) -> str:
        """The path under which the server is hosted, such as `/forms`. Empty at the root of a host."""
        return self.settings.root_path

    @property
    def mail(self) -> MailSetup:
        return MailSetup(self.settings, self.db, self.keys)

    def now(self) -> int:
        return millis(self.clock())

    def close(self) -> None:
        self.gate_runner.close()
        if close := getattr(self.counters, "close", None):
            close()
        self.db.close()
