"""Checks an installation, for `gatepost doctor` and the console's Doctor page."""

import threading
import time
from collections.abc import Callable, Mapping
from functools import partial

from ....backends.outages import cause_of
from ...errors import OwnerError
from ...runtime.proxies import Arrival
from ...services import Services
from ...settings import Settings
from . import address, machine, mail, review, stores
from .report import WAIT_SECONDS, Health, Result, failed, skipped

__all__ = ["Health", "Result", "examine", "examine_without_database"]

_DEADLINE_SECONDS = WAIT_SECONDS + 2


def examine(
    services: Services, check_mail: mail.MailCheck, own_request: Arrival | None = None
) -> dict[str, Result]:
    """Run every check. The proxy is judged from `own_request`, else from a request to the public URL."""
    round_trip = address.RoundTrip(services)
    second_opinion = {review.NAME: partial(review.model, services.settings)}
    return _run(
        {
            "Public address": partial(address.public_address, services, round_trip),
            "Proxy headers": lambda: address.proxy_headers(services, own_request or round_trip.arrival()),
            "Mail": partial(mail.account, services, check_mail),
            "SPF": partial(mail.spf, services),
            "DMARC": partial(mail.dmarc, services),
            **(second_opinion if review.is_in_use(services) else {}),
            "Database": partial(stores.database, services),
            "Counters": partial(stores.counters, services),
            "File store": partial(stores.file_store, services),
            "Disk space": partial(machine.disk_space, services.settings),
            "Secrets": partial(stores.secrets, services),
            "Versions": machine.versions,
        }
    )


def examine_without_database(settings: Settings, error: Exception) -> dict[str, Result]:
    rest = _run({"Disk space": partial(machine.disk_space, settings), "Versions": machine.versions})
    others = skipped("They need the database.", "Run this again once it answers.")
    return {"Database": stores.database_failure(error), **rest, "Other checks": others}


def _run(checks: Mapping[str, Callable[[], Result]]) -> dict[str, Result]:
    """All at once, on threads that are left behind if they hang, as a name's look-up can."""
    late = failed(
        f"There was no answer within {_DEADLINE_SECONDS} seconds.",
        "Check that the service is up, and this machine's network and DNS.",
    )
    results = dict.fromkeys(checks, late)

    def run(name: str) -> None:
        try:
            results[name] = checks[name]()
        except OwnerError as error:
            results[name] = failed(str(error), "")
        except Exception as error:  # One broken part must not hide the state of the others.
            results[name] = failed(f"The check failed: {cause_of(error)}", "Mend that, and check again.")

    threads = [threading.Thread(target=run, args=(name,), daemon=True) for name in checks]
    for thread in threads:
        thread.start()
    started = time.monotonic()
    for name, thread in zip(checks, threads, strict=True):
        seconds = review.WAIT_SECONDS + 2 if name == review.NAME else _DEADLINE_SECONDS
        thread.join(max(0, started + seconds - time.monotonic()))
    return dict(results)
