"""Builds the services and the ASGI application, and runs the background jobs."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable

from starlette.applications import Starlette
from starlette.routing import Mount
from starlette.types import ASGIApp, Receive, Scope, Send

from ..backends.counters import Counters, MemoryCounters
from ..backends.gate_runner import GateRunner
from ..backends.scorer import Scorer
from ..engine import content
from ..engine.tokens import Keys
from .errors import Invalid
from .intake.receive import Intake
from .manage import search
from .runtime.file_storage import FolderStorage, S3Storage
from .runtime.form_cache import FormCache
from .runtime.gate_log import GateLog
from .services import Services
from .settings import Settings, load_secret, reveal
from .store.counters import DatabaseCounters
from .store.database import Database, DatabaseError
from .web import failures, health
from .web.api import app as api
from .web.console import routes as console
from .web.public import routes as public
from .web.public.flood import RateLimitCache
from .web.public.submit import ROUTE, Submit
from .web.uvicorn_protocol import REFUSER
from .worker import digest, retention
from .worker.loop import Worker

log = logging.getLogger("gatepost")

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
        log=gate_log,
        counters=counters,
        gate_runner=GateRunner(
            keys,
            counters,
            verify_urls=settings.verify_urls,
            clock=clock,
            on_outage=gate_log.outage,
            scorer=Scorer(),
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
    alone = db.is_sqlite and processes == 1
    if settings.counters == "memory" or (settings.counters == "auto" and alone):
        return MemoryCounters(clock=clock)
    return DatabaseCounters(db, clock)


def create_app(services: Services, *, deliver: bool = True) -> ASGIApp:
    content.warm()
    intake = Intake(services)
    rate_limit_cache = RateLimitCache(services)
    submit = Submit(services, intake, rate_limit_cache)

    @contextlib.asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[dict[str, object]]:
        async with background(services, deliver=deliver):
            yield {REFUSER: rate_limit_cache.refusal}
            await intake.close()

    site = Starlette(
        routes=[
            Mount(api.PREFIX, api.create(services)),
            *health.routes(services),
            *public.routes(services),
            *console.routes(services),
        ],
        exception_handlers=failures.HANDLERS,
        lifespan=lifespan,
    )

    root = services.root_path

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        # A proxy may or may not strip the path that we are hosted under. Routes never see it.
        if root and scope["type"] == "http" and f"{scope['path']}/".startswith(f"{root}/"):
            scope["path"] = scope["path"].removeprefix(root) or "/"
        if scope["type"] == "http" and (match := ROUTE.fullmatch(scope["path"])):
            await submit(scope, receive, send, match[1])
        else:
            await site(scope, receive, send)

    return app


@contextlib.asynccontextmanager
async def background(services: Services, *, deliver: bool) -> AsyncIterator[None]:
    """Refresh the form cache and flush the gate log. With `deliver`, also send, prune, index and digest."""
    jobs: list[tuple[float, Callable[[], object]]] = [
        (0.5, services.forms.refresh),
        (0.25, services.log.flush),
    ]
    if deliver:
        jobs += [
            (retention.EVERY_SECONDS, lambda: retention.prune_in_turn(services)),
            (0.5, search.Indexer(services)),
            (60, lambda: digest.send_if_due(services)),
        ]
    tasks = [asyncio.create_task(_repeat(*job)) for job in jobs]
    worker = Worker(services)
    delivering = asyncio.create_task(worker.run()) if deliver else None
    try:
        yield
    finally:
        worker.stop()
        if delivering:
            await delivering
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        with contextlib.suppress(DatabaseError):
            await asyncio.to_thread(services.log.flush)


async def _repeat(seconds: float, job: Callable[[], object]) -> None:
    failing = False
    while True:
        try:
            await asyncio.to_thread(job)
            failing = False
        except Exception as error:
            if not failing:
                cause = str(error).partition("\n")[0]
                log.warning(
                    "A background job failed: %s", cause, exc_info=not isinstance(error, DatabaseError)
                )
            failing = True
        await asyncio.sleep(seconds)
