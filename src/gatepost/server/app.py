"""Builds the ASGI application, and runs the background jobs."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Callable

from starlette.applications import Starlette
from starlette.routing import Mount
from starlette.types import ASGIApp, Receive, Scope, Send

from ..engine import content
from .errors import DatabaseError
from .intake.receive import Intake
from .manage import access
from .manage.delivery import mail_check
from .manage.inbox import search
from .models.access import NOBODY
from .services import Services
from .store.restore_lock import RestoreLock
from .web import akismet, failures, health
from .web.api import app as api
from .web.console import routes as console
from .web.hosting_path import HostingPath
from .web.mail_links import routes as mail_links
from .web.public import routes as public
from .web.public.flood import RateLimitCache
from .web.public.submit import ROUTE, Submit
from .web.uvicorn_protocol import CACHED_429, IS_BUSY, track_requests
from .worker import digest, retention
from .worker.loop import Worker
from .worker.reviewing import Reviewer

log = logging.getLogger("gatepost")


def create_app(services: Services, *, deliver: bool = True) -> ASGIApp:
    content.warm()
    intake = Intake(services)
    rate_limit_cache = RateLimitCache(services)
    submit = Submit(services, intake, rate_limit_cache)

    @contextlib.asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[dict[str, object]]:
        async with background(services, deliver=deliver):
            yield {CACHED_429: rate_limit_cache.refusal, IS_BUSY: submit.is_busy}
            await intake.close()

    site = Starlette(
        routes=[
            Mount(api.PREFIX, api.create(services, intake)),
            *akismet.routes(services, intake),
            *health.routes(services),
            *public.routes(services),
            *mail_links.routes(services),
            *console.routes(services),
        ],
        exception_handlers=failures.HANDLERS,
        lifespan=lifespan,
    )

    site.state.check_mail = mail_check.check
    hosting_path = HostingPath(services.root_path, site.routes) if services.root_path else None

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        if hosting_path and scope["type"] == "http":
            scope["path"] = hosting_path.strip(scope["path"])
        if scope["type"] == "http" and (match := ROUTE.fullmatch(scope["path"])):
            await submit(scope, receive, send, match[1])
        elif scope["type"] == "lifespan":
            await site(scope, receive, send)
        else:
            with access.acting_as(NOBODY):
                await site(scope, receive, send)

    return track_requests(app)


@contextlib.asynccontextmanager
async def background(services: Services, *, deliver: bool) -> AsyncIterator[None]:
    """Refresh the form cache and flush the gate log. With `deliver`, also do the worker's jobs."""
    restore_lock = RestoreLock(services.db)
    with contextlib.suppress(DatabaseError):
        await asyncio.to_thread(restore_lock.hold)
    jobs: list[tuple[float, Callable[[], object]]] = [
        (2, restore_lock.hold),
        (0.5, services.forms.refresh),
        (1, services.forms.review_used),
        (0.25, services.gate_log.flush),
    ]
    if deliver:
        jobs += [
            (retention.EVERY_SECONDS, lambda: retention.prune_if_due(services)),
            (0.5, search.Indexer(services)),
            (60, lambda: digest.send_if_due(services)),
        ]
    tasks = [asyncio.create_task(_repeat(*job)) for job in jobs]
    if deliver:
        tasks.append(asyncio.create_task(Reviewer(services).run()))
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
            await asyncio.to_thread(services.gate_log.flush)
        await asyncio.to_thread(restore_lock.release)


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
