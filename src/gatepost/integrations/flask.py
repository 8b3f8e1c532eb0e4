"""A Flask extension."""

import time
from collections.abc import Callable
from functools import wraps
from typing import Any, Unpack

from flask import Flask, Response, current_app, g, redirect, request
from flask.typing import ResponseReturnValue
from markupsafe import Markup

from ..backends.pacing import Pacer
from ..engine import names
from ..guard import DEFAULT_NAME, pairs_of
from ..replies.reply import Reply
from .protected_form import RequestData
from .registry import FORM_TYPES, MULTIPART, PREFIX, SAFE_METHODS, FormRegistry, Options, with_nonce

__all__ = ["Gatepost"]

View = Callable[..., Any]


class Gatepost:
    """Options come from the arguments and from `app.config["GATEPOST"]`. The secret is `SECRET_KEY`."""

    def __init__(self, app: Flask | None = None, **options: Unpack[Options]) -> None:
        self._options = options
        if app is not None:
            self.init_app(app)

    def init_app(self, app: Flask) -> None:
        options = {**self._options, **app.config.get("GATEPOST", {})}
        secret = options.pop("secret", None) or app.secret_key
        if not isinstance(secret, str | bytes):
            raise RuntimeError("Gatepost needs the application's SECRET_KEY to be set first.")
        app.extensions["gatepost"] = FormRegistry(secret, options)
        app.add_url_rule(f"{PREFIX}/<name>", "gatepost", _resource)
        app.add_template_global(_fields, "gatepost")

    def protect(
        self, *, success: str | Callable[[], ResponseReturnValue], name: str = DEFAULT_NAME
    ) -> Callable[[View], View]:
        """Run the view only for posts that pass, with the verdict in `g.gatepost`.

        `success` is what a bot gets: the URL that the view redirects to, or a function for the reply.
        """

        def decorate(view: View) -> View:
            pacer = Pacer()

            @wraps(view)
            def protected(*args: Any, **kwargs: Any) -> Any:
                if request.method in SAFE_METHODS:
                    return current_app.ensure_sync(view)(*args, **kwargs)
                protected_form = _registry().protected_form(name)
                result = protected_form.run(protected_form.check_request(_request_data(_posted())))
                g.gatepost, started = result.verdict, time.perf_counter()
                if result.passes:
                    response = current_app.ensure_sync(view)(*args, **kwargs)
                    pacer.note(time.perf_counter() - started)
                    return response
                if result.newly_held:
                    current_app.ensure_sync(_registry().on_held)(request, result.verdict)
                if reply := protected_form.reply(result):
                    return _response(reply)
                response = current_app.ensure_sync(success)() if callable(success) else redirect(success)
                time.sleep(pacer.delay(time.perf_counter() - started))
                return response

            return protected

        return decorate


def _registry() -> FormRegistry:
    registry: FormRegistry = current_app.extensions["gatepost"]
    return registry


def _posted() -> list[tuple[str, Any]] | bytes:
    # Reading the body first keeps it for the view. Uploads are left to spool to disk.
    body = b"" if request.mimetype == MULTIPART else request.get_data()
    return pairs_of(request.form) + pairs_of(request.files) if request.mimetype in FORM_TYPES else body


def _request_data(posted: list[tuple[str, Any]] | bytes = b"") -> RequestData:
    return _registry().request_data(
        request.remote_addr, request.headers, request.script_root + PREFIX, posted
    )


def _response(reply: Reply) -> Response:
    return Response(reply.body, reply.status, reply.headers)


def _resource(name: str) -> Response:
    return _response(
        _registry()
        .protected_form(DEFAULT_NAME)
        .run(_registry().resource(name, request.args, _request_data()))
    )


def _fields(name: str = DEFAULT_NAME, *, nonce: str = "") -> Markup:
    html = (
        _registry()
        .protected_form(name)
        .fields(request.script_root + PREFIX, request.form.get(names.TIME_TOKEN, ""))
    )
    return Markup(with_nonce(html, nonce))
