"""`gatepost serve` and `gatepost worker`."""

import asyncio
import atexit
import contextlib
import ctypes
import gc
import logging
import multiprocessing
import os
import signal
import socket
import sys
import threading
from functools import partial
from typing import Annotated

import typer
import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from ...backends.outages import Repeats
from ..app import background, create_app
from ..manage.accounts import users
from ..manage.forms import forms
from ..manage.warnings import host_warnings
from ..manage.warnings.delivery_warnings import SET_UP_MAIL
from ..services import Services
from ..settings import load_settings
from ..startup import open_services
from ..web.uvicorn_protocol import BoundedProtocol
from .common import fail, opened

_ACCEPTS_A_TURN = 16
_SWITCH_SECONDS = 0.001
_YEAR_SECONDS = 365 * 86_400
_M_ARENA_MAX = -8


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, envvar="PORT", help="0 picks a free one.")] = 8080,
    workers: Annotated[int, typer.Option(min=1, help="How many processes serve.")] = 1,
    deliver: Annotated[bool, typer.Option(help="Also deliver and prune, as `gatepost worker` does.")] = True,
) -> None:
    """Migrate the database, take posts and deliver them."""
    _allow_many_connections()
    _migrate_in_a_child()
    listener = _listen(host, port)
    shown = "127.0.0.1" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    url = f"http://{shown}:{listener.getsockname()[1]}"
    with listener:
        with opened(create=True, listening_at=url) as services:
            _log_to_stderr()
            forms.create_first(services)
            host_warnings.announce(services)
            typer.echo(welcome(services, url))
        config = uvicorn.Config(
            partial(_application, url, workers, deliver),
            factory=True,
            workers=workers,
            http=BoundedProtocol,
            ws="none",
            lifespan="on",
            log_level="warning",
            # An access log would hold visitors' IP addresses. We check forwarding headers ourselves.
            access_log=False,
            proxy_headers=False,
            server_header=False,
            # `BoundedProtocol` closes idle connections, since uvicorn does not see every request on them.
            timeout_keep_alive=_YEAR_SECONDS,
            timeout_graceful_shutdown=15,
            # The default of 5 s would have a busy machine kill its workers while they load.
            timeout_worker_healthcheck=30,
        )
        # uvloop accepts one connection from a socket in each turn of the loop. Under load the turns are long,
        # and new visitors would wait for seconds. Each duplicate of the socket accepts one more in a turn.
        sockets = [listener, *(listener.dup() for _ in range(_ACCEPTS_A_TURN - 1))]
        if workers > 1:
            Multiprocess(config, sockets=sockets).run()
            if services.db.is_sqlite:
                with opened():
                    pass  # Open and close, to merge the write-ahead log. Workers end without `atexit`.
        else:
            # uvicorn raises the signal again once it has drained; a clean stop should exit with 0.
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, lambda number, frame: None)
            uvicorn.Server(config).run(sockets)


def worker() -> None:
    """Deliver and prune, without taking posts."""
    with opened(create=True) as services:
        _log_to_stderr()
        typer.echo("Gatepost is delivering.")
        asyncio.run(_work(services))


async def _work(services: Services) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with background(services, deliver=True):
        await stop.wait()


def _application(url: str, processes: int, deliver: bool) -> ASGIApp:
    _log_to_stderr()
    _share_one_heap()
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_stop_with, args=(parent,), daemon=True).start()
    services = open_services(load_settings(), listening_at=url, processes=processes, migrate=False)
    # Closing the last SQLite connection merges the write-ahead log, so that the one file is a full copy.
    atexit.register(services.close)
    app = create_app(services, deliver=deliver)
    # What is loaded by now lives as long as the process, and need not be walked by every full collection.
    gc.collect()
    gc.freeze()
    # Collect less often. By default, posts that are in flight are scanned many times for nothing.
    gc.set_threshold(50_000, 1, 1)
    # A commit needs the GIL back after each call to the database, and under a flood it would wait
    # the default 5 ms every time.
    sys.setswitchinterval(_SWITCH_SECONDS)
    return app


def _migrate_in_a_child() -> None:
    """Migrate in a fork, to keep Alembic out of our memory. If it fails, the parent retries and says why."""
    if sys.platform != "linux":
        return
    if child := os.fork():
        os.waitpid(child, 0)
        return
    try:
        open_services(load_settings()).close()
    finally:
        os._exit(0)


def _stop_with(parent: multiprocessing.process.BaseProcess) -> None:
    """Stop this worker when its supervisor dies, or it would keep the port from the next server."""
    parent.join()
    signal.raise_signal(signal.SIGTERM)


def _share_one_heap() -> None:
    """Make glibc use one malloc arena. With one for each thread, each keeps megabytes after a flood."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_ARENA_MAX, 1)


def _allow_many_connections() -> None:
    """Raise the limit on open files. The usual 1,024 would run out before our own limits gave a 503."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 65536 if hard == resource.RLIM_INFINITY else min(hard, 65536)
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server(
            (host, port), family=family, backlog=2048, dualstack_ipv6=host == "::"
        )
    except OSError as error:
        fail(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another with --host or --port.")
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.set_inheritable(True)
    return listener


def _log_to_stderr() -> None:
    handler = logging.StreamHandler()
    handler.addFilter(Repeats())
    logging.basicConfig(
        level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s", handlers=[handler]
    )
    # The parser logs every malformed body, which would let anyone fill the log.
    logging.getLogger("python_multipart").setLevel(logging.CRITICAL)


def welcome(services: Services, listening_at: str) -> str:
    settings, base = services.settings, services.base_url
    parts = [f"Gatepost is listening on {listening_at}, with its data in {settings.data_dir.resolve()}"]
    if services.forms.named("contact"):
        parts += [
            "Send a message:",
            f"  curl {base}/f/contact -d name=Ada -d email=ada@example.com -d message=Hello",
            "Or put this in a page:",
            f'  <form action="{base}/f/contact" method="post">\n'
            '    <label>E-mail <input name="email" type="email" required></label>\n'
            '    <label>Message <textarea name="message" required></textarea></label>\n'
            '    <div hidden><input name="_gotcha" tabindex="-1" autocomplete="off"></div>\n'
            "    <button>Send</button>\n"
            "  </form>",
        ]
    if not services.mail.is_set_up():
        parts.append(f"Mail is not set up, so it will wait. {SET_UP_MAIL}")
    if link := users.setup_link(services):
        parts += [
            f"Create your account. This link works once, for {users.SETUP_HOURS} hours:",
            f"  {link}",
        ]
    else:
        parts.append(f"The console is at {base}/console")
    return "\n\n".join(parts) + "\n"
