"""Protection for a whole view."""

import asyncio
import time
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from asgiref.sync import iscoroutinefunction, sync_to_async
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.utils.functional import Promise

from ...backends.pacing import Pacer
from ...guard import DEFAULT_NAME, pairs_of
from ..registry import FORM_TYPES, MULTIPART, SAFE_METHODS
from . import conf

View = TypeVar("View", bound=Callable[..., Any])


def protect(
    *, success: str | Promise | Callable[[HttpRequest], HttpResponseBase], name: str = DEFAULT_NAME
) -> Callable[[View], View]:
    """Run the view only for posts that pass, with the verdict in `request.gatepost`.

    `success` is what a bot gets: the URL or URL name that the view redirects to, or a function
    for the reply.
    """

    pacer = Pacer()

    def stop(request: HttpRequest) -> tuple[HttpResponseBase | None, bool]:
        """Check the post. Returns the response that replaces the view's, if any, and whether to delay it."""
        protected_form = conf.registry().protected_form(name)
        result = conf.check_request(protected_form, request, _posted(request))
        request.gatepost = result.verdict  # type: ignore[attr-defined]
        if result.passes:
            return None, False
        if reply := protected_form.reply(result):
            return conf.response(reply), False
        return success(request) if callable(success) else redirect(str(success)), True

    def decorate(view: View) -> View:
        def protected(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if request.method in SAFE_METHODS:
                return view(request, *args, **kwargs)
            started = time.perf_counter()
            response, paced = stop(request)
            if response is None:
                response = view(request, *args, **kwargs)
                pacer.note(time.perf_counter() - started)
            elif paced:
                time.sleep(pacer.delay(time.perf_counter() - started))
            return response

        async def protected_async(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if request.method in SAFE_METHODS:
                return await view(request, *args, **kwargs)
            started = time.perf_counter()
            response, paced = await sync_to_async(stop)(request)
            if response is None:
                response = await view(request, *args, **kwargs)
                pacer.note(time.perf_counter() - started)
            elif paced:
                await asyncio.sleep(pacer.delay(time.perf_counter() - started))
            return response

        return cast("View", wraps(view)(protected_async if iscoroutinefunction(view) else protected))

    return decorate


def _posted(request: HttpRequest) -> list[tuple[str, Any]] | bytes:
    if request.method == "POST" and request.content_type in FORM_TYPES:
        return pairs_of(request.POST) + pairs_of(request.FILES)
    return b"" if request.content_type == MULTIPART else request.body
