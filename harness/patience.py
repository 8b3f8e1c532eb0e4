"""Lengthens the product's time limits, so that a busy machine does not run into one in an unrelated test.

A test of a limit sets that limit itself, with `monkeypatch`, or starts the real command.
"""

from importlib import import_module

SECONDS = 50
"""Less than the tests' own clients wait, so that a limit which does run out still shows as itself."""
LIMITS = (
    "backends.gate_runner._TIMEOUT_SECONDS",
    "backends.http.requests.CONNECT_SECONDS",
    "backends.vendors._TIMEOUT",
    "server.delivery.webhooks._BODY_SECONDS",
    "server.intake.group_commit._STALL_SECONDS",
    "server.manage.doctor._DEADLINE_SECONDS",
    "server.manage.doctor.address.WAIT_SECONDS",
    "server.manage.doctor.mail.WAIT_SECONDS",
    "server.manage.inbox.search._FIND_SECONDS",
    "server.manage.monitoring._PROBE_SECONDS",
    "server.store.database._WAIT_SECONDS",
    "server.web.console.forms.settings._TEST_SECONDS",
    "server.web.public.stream._LINGER_SECONDS",
    "server.web.public.submit._LANGUAGE_SECONDS",
    "server.worker.retention._ROUND_SECONDS",
)


def lengthen_limits():
    """Returns the names that the product no longer has. One test fails on those, and the rest can run."""
    missing = []
    for limit in LIMITS:
        place, _, name = f"gatepost.{limit}".rpartition(".")
        try:
            getattr(module := import_module(place), name)
        except (ImportError, AttributeError):
            missing.append(limit)
        else:
            setattr(module, name, SECONDS)
    return missing
