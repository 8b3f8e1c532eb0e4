"""Warnings about where the server runs, and about the CAPTCHA account, each with its remedy."""

import logging
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from ...runtime import captcha_notices, storage_checks
from ...runtime.gate_log import NO_FORM
from ...services import Services
from ...store.forms import notices

log = logging.getLogger("gatepost")

REMEDIES = {
    "untrusted-proxy": "If that is your proxy, add it to GATEPOST_TRUSTED_PROXIES. Until then, all "
    "visitors behind it share one rate limit.",
    "shared-address": "They share one rate limit. Have your proxy send each visitor's address, list the "
    "proxy in GATEPOST_TRUSTED_PROXIES, and name its header in GATEPOST_CLIENT_IP_HEADER.",
    "passing-disk": "Mount a volume there, or set GATEPOST_DATABASE_URL and GATEPOST_FILES_URL.",
    "local-uploads": "Set GATEPOST_FILES_URL to a bucket, or keep GATEPOST_DATA_DIR on a volume. With one "
    "node whose disk lasts, backups are enough.",
    captcha_notices.NEVER_PASSED: "Send the form yourself. If you are refused too, copy the secret from "
    "Google into the form's settings again.",
    captcha_notices.QUOTA: "Turn on billing for the key's Google Cloud project, or use the built-in CAPTCHA.",
}
PROXY_KINDS = ("untrusted-proxy", "shared-address")


def announce(services: Services) -> None:
    """As a server starts, log what is unsafe about its disk, and have the console show it too."""
    settings = services.settings
    found = {
        "passing-disk": storage_checks.ephemeral_database_warning(settings),
        "local-uploads": storage_checks.local_uploads_warning(settings),
    }
    for kind, detail in found.items():
        if detail:
            log.warning("%s %s", detail, REMEDIES[kind])
            services.gate_log.notice(NO_FORM, kind, detail)
    with services.db.read() as connection:
        standing = {notice.kind for notice in notices.since(connection, [NO_FORM], 0)}
    # The proxy's settings may have changed with this start. If not, the next posts bring the notice back.
    if outdated := standing & {*PROXY_KINDS, *(kind for kind in found if not found[kind])}:
        with services.db.write(durable=False) as connection:
            for kind in outdated:
                notices.clear(connection, NO_FORM, kind)


def shown(connection: sa.Connection, listed: Sequence[Any]) -> list[Any]:
    """Keep the notices that deserve a warning. Refused CAPTCHA tokens do not, once any token has passed."""
    doubted = [notice.form_id for notice in listed if notice.kind == captcha_notices.NEVER_PASSED]
    ever = notices.since(connection, doubted, 0) if doubted else ()
    proven = {notice.form_id for notice in ever if notice.kind == captcha_notices.PASSED}
    return [
        notice
        for notice in listed
        if notice.kind != captcha_notices.PASSED
        and not (notice.kind == captcha_notices.NEVER_PASSED and notice.form_id in proven)
    ]


def forget_captcha(connection: sa.Connection, form_id: int) -> None:
    """Clear a form's CAPTCHA notices when its keys change, since they were about the old keys."""
    for kind in (captcha_notices.PASSED, captcha_notices.NEVER_PASSED, captcha_notices.QUOTA):
        notices.clear(connection, form_id, kind)
