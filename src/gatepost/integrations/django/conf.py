"""Builds the form registry from the setting GATEPOST, and converts Django's requests and responses."""

from functools import cache
from typing import Any

from django.conf import settings
from django.core.signals import setting_changed
from django.dispatch import receiver
from django.http import HttpRequest, HttpResponse
from django.urls import reverse
from django.utils.module_loading import import_string

from ...backends.django_cache import CacheCounters
from ...replies.reply import Reply
from ..protected_form import CheckResult, ProtectedForm, RequestData
from ..registry import FormRegistry


def options() -> dict[str, Any]:
    """The setting, with its dotted paths imported and its cache name resolved."""
    given = dict(getattr(settings, "GATEPOST", {}))
    if isinstance(counters := given.get("counters"), str) and counters.partition(":")[0] == "cache":
        given["counters"] = CacheCounters(counters.partition(":")[2] or "default")
    if "on_held" in given:
        given["on_held"] = _imported(given["on_held"])
    forms = {name: _with_gates(own) for name, own in given.get("forms", {}).items()}
    return _with_gates(given) | {"forms": forms}


def _with_gates(given: dict[str, Any]) -> dict[str, Any]:
    return given | {"gates": list(map(_imported, given["gates"]))} if "gates" in given else given


def _imported(value: Any) -> Any:
    return import_string(value) if isinstance(value, str) else value


@cache
def registry() -> FormRegistry:
    given = options()
    return FormRegistry(given.pop("secret", None) or settings.SECRET_KEY, given)


@receiver(setting_changed)
def _forget(setting: str, **kwargs: Any) -> None:
    if setting in ("GATEPOST", "SECRET_KEY"):
        registry.cache_clear()


def base() -> str:
    return reverse("gatepost:resource", args=["token"]).removesuffix("/token")


def request_data(request: HttpRequest, posted: list[tuple[str, Any]] | bytes = b"") -> RequestData:
    return registry().request_data(request.META.get("REMOTE_ADDR"), request.headers, base(), posted)


def check_request(
    protected_form: ProtectedForm, request: HttpRequest, posted: list[tuple[str, Any]] | bytes
) -> CheckResult:
    result = protected_form.run(protected_form.check_request(request_data(request, posted)))
    if result.newly_held:
        registry().on_held(request, result.verdict)
    return result


def response(reply: Reply) -> HttpResponse:
    return HttpResponse(reply.body, status=reply.status, headers=reply.headers)
