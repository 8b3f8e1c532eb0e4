"""Middleware that makes a held post's reply as slow as a real one's, for forms that use the mixin."""

import time
from collections import defaultdict

from django.http import HttpRequest, HttpResponseBase
from django.utils.deprecation import MiddlewareMixin

from ...backends.pacing import Pacer

_CHECK = "_gatepost_check"
_pacers: defaultdict[str, Pacer] = defaultdict(Pacer)


def note_check(request: HttpRequest, started: float, *, held: bool) -> None:
    """Tell the middleware that the view is about to answer this post with its success."""
    setattr(request, _CHECK, (started, held))


class PacingMiddleware(MiddlewareMixin):
    """Delays the reply to a held form to a time that its view recently took for a real post."""

    def process_response(self, request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
        if check := getattr(request, _CHECK, None):
            started, held = check
            pacer = _pacers[request.resolver_match.route if request.resolver_match else ""]
            spent = time.perf_counter() - started
            if held:
                time.sleep(pacer.delay(spent))
            else:
                pacer.note(spent)
        return response
