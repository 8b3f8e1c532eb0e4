"""Builds a process's services from its settings. Every command starts here."""

import time
from collections.abc import Callable

from ..backends.counters import Counters, MemoryCounters
from ..backends.gate_runner import GateRunner
from ..engine.tokens import Keys
from .errors import Invalid
from .runtime.file_storage import FolderStorage, S3Storage
from .runtime.form_cache import FormCache
from .runtime.gate_log import GateLog
from .services import Services
from .settings import Settings, load_secret, reveal
from .store.counters import DatabaseCounters
from .store.database import Database

DEFAULT_URL = "http://127.0.0.1:8080"


def open_services(
    settings: Settings,
    *,
    listening_at: str = DEFAULT_URL,
    processes: int = 1,
    migrate: bool = True,
    clock: Callable[[], float] = time.time,
) -> Services:
    try:
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        keys = Keys(load_secret(settings))
    except OSError as error:
        raise Invalid(f"GATEPOST_DATA_DIR: {settings.data_dir} cannot be used: {error.strerror}") from None
    db = Database(reveal(settings.database_url) or settings.sqlite_file)
    if migrate:
        db.migrate()
    counters = _counters(settings, db, processes, clock)
    gate_log = GateLog(db, clock)
    services = Services(
        settings=settings,
        base_url=settings.public_url or listening_at,
        clock=clock,
        keys=keys,
        db=db,
        file_storage=S3Storage(reveal(settings.files_url))
        if settings.files_url
        else FolderStorage(settings.data_dir / "uploads"),
        forms=FormCache(db, keys),
        gate_log=gate_log,
        counters=counters,
        gate_runner=GateRunner(
            keys,
            counters,
            verify_urls=settings.verify_urls,
            clock=clock,
            on_outage=gate_log.outage,
        ),
    )
    services.forms.refresh()
    return services


def _counters(settings: Settings, db: Database, processes: int, clock: Callable[[], float]) -> Counters:
    if settings.redis_url:
        from ..backends.redis import RedisCounters

        try:
            return RedisCounters(reveal(settings.redis_url))
        except ImportError as error:
            raise Invalid(str(error)) from None
        except (TypeError, ValueError) as error:
            raise Invalid(f"GATEPOST_REDIS_URL: {error}") from None
    alone = db.is_sqlite and processes == 1
    if settings.counters == "memory" or (settings.counters == "auto" and alone):
        return MemoryCounters(clock=clock)
    return DatabaseCounters(db, clock)
