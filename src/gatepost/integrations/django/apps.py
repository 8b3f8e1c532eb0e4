"""The application, and its system checks."""

from typing import Any

from django.apps import AppConfig
from django.conf import settings
from django.core import checks
from django.urls import NoReverseMatch

from ...backends.django_cache import CacheCounters
from . import conf

_SHARED_AND_ATOMIC = ("redis", "memcached", "valkey")


class GatepostConfig(AppConfig):
    name = "gatepost.integrations.django"
    label = "gatepost"

    def ready(self) -> None:
        checks.register(check_setup, "gatepost")
        checks.register(check_counters, "gatepost", deploy=True)


def check_setup(**kwargs: Any) -> list[checks.CheckMessage]:
    faults: list[checks.CheckMessage] = []
    try:
        conf.registry()
        counters = conf.options().get("counters")
        if isinstance(counters, CacheCounters) and counters.alias not in settings.CACHES:
            raise ValueError(f"counters: there is no cache {counters.alias!r}")
    except (ValueError, TypeError, ImportError) as error:
        faults.append(checks.Error(f"The setting GATEPOST is wrong: {error}", id="gatepost.E001"))
    try:
        conf.base()
    except NoReverseMatch:
        hint = 'Add path("gatepost/", include("gatepost.integrations.django.urls")) to urlpatterns.'
        faults.append(checks.Error("Gatepost's script is not served.", hint, id="gatepost.E002"))
    return faults


def check_counters(**kwargs: Any) -> list[checks.CheckMessage]:
    if check_setup():
        return []
    counters = conf.options().get("counters")
    if isinstance(counters, CacheCounters):
        backend = str(settings.CACHES[counters.alias]["BACKEND"]).lower()
        counters = any(kind in backend for kind in _SHARED_AND_ATOMIC)
    if counters:
        return []
    hint = 'Set GATEPOST["counters"] to a redis:// address, or to "cache" with Redis or Memcached behind it.'
    message = "Gatepost's rate limits and single-use tokens do not hold across processes."
    return [checks.Warning(message, hint, id="gatepost.W001")]
