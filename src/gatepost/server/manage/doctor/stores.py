"""Checks the database, the counters, the file store and the stored secrets, by using each."""

import io
import os
import sqlite3
from contextlib import suppress

from ....backends.outages import cause_of
from ....backends.redis import RedisCounters
from ...errors import DatabaseError
from ...models.ids import new_id
from ...runtime import storage_checks
from ...services import Services
from ...settings import reveal
from ...store import checkpoints
from ...store.database import is_pooled
from .. import stored_secrets
from ..warnings.delivery_warnings import UNLOCK
from ..warnings.host_warnings import REMEDIES
from .report import Result, failed, ok, skipped, warning

_PROBE = b"Written by gatepost doctor."
_EVICTION = "Give Redis a maxmemory, and the maxmemory-policy volatile-lru."


def database(services: Services) -> Result:
    try:
        with services.db.write() as connection:
            checkpoints.change(connection, "health", services.now())
            if services.db.is_sqlite:
                kind = f"SQLite {sqlite3.sqlite_version}"
            else:
                kind = "PostgreSQL " + ".".join(map(str, connection.dialect.server_version_info or ()))
                kind += ", behind a pooler," if is_pooled(connection.connection.driver_connection) else ""
    except DatabaseError as error:
        return database_failure(error)
    if detail := storage_checks.ephemeral_database_warning(services.settings):
        return failed(detail, REMEDIES["passing-disk"])
    return ok(f"{kind} takes writes.")


def database_failure(error: Exception) -> Result:
    remedy = "Check GATEPOST_DATABASE_URL, and that the database is up, is not read-only and has room."
    return failed(cause_of(error), remedy)


def counters(services: Services) -> Result:
    if not isinstance(redis := services.counters, RedisCounters):
        chosen = services.settings.counters
        if chosen == "memory" and not services.db.is_sqlite:
            return warning("Each process counts by itself.", "Unset GATEPOST_COUNTERS to share the limits.")
        if chosen == "auto" and services.db.is_sqlite:
            return ok("They are in memory, or in the database with several workers.")
        return ok("They are in memory." if chosen == "memory" else "They are in the database.")
    try:
        redis.add("doctor", 1)
    except Exception as error:
        remedy = "Check GATEPOST_REDIS_URL and Redis. Until then, each process counts by itself."
        return failed(f"Redis failed: {cause_of(error)}", remedy)
    info = {}
    with suppress(Exception):  # Some hosted services do not allow INFO.
        info = redis.info()
    policy = info.get("maxmemory_policy")
    if info.get("maxmemory") == 0:
        return warning("Redis has no limit on its memory, so a flood can fill the machine.", _EVICTION)
    if policy == "volatile-ttl":
        return warning("When Redis is full, volatile-ttl drops the rate limits first.", _EVICTION)
    if policy == "noeviction":
        return warning("When Redis is full, noeviction makes it refuse to count.", _EVICTION)
    return ok(f"Redis {info['redis_version']} counts." if "redis_version" in info else "Redis counts.")


def file_store(services: Services) -> Result:
    settings, storage, key = services.settings, services.file_storage, new_id(services.clock())
    where = reveal(settings.files_url).rpartition("@")[2] or str(settings.data_dir.resolve() / "uploads")
    # If root created the uploads folder here, the server's user could not write to it afterwards.
    if not settings.files_url and os.name == "posix" and os.geteuid() == 0 != settings.data_dir.stat().st_uid:
        return skipped(
            "Root can write anywhere, so this would prove nothing.", "Run it as the server's user."
        )
    try:
        storage.put(key, io.BytesIO(_PROBE))
        try:
            content = b"".join(storage.read(key))
        finally:
            storage.delete(key)
    except OSError as error:
        remedy = "" if settings.files_url else "Give the server's user that folder, and room on its disk. "
        return failed(f"{where}: {cause_of(error)}", f"{remedy}Until then, posts with files are refused.")
    if content != _PROBE:
        return failed(f"{where} gave back other bytes than were written.", "Check what stands before it.")
    if detail := storage_checks.local_uploads_warning(settings):
        return warning(detail, REMEDIES["local-uploads"])
    return ok(f"A file was written to {where}, read and deleted.")


def secrets(services: Services) -> Result:
    if locked := stored_secrets.locked(services):
        more = f", and {len(locked) - 5} more" if len(locked) > 5 else ""
        named = "; ".join(locked[:5]) + more
        return failed(f"The secret key has changed, so these cannot be read: {named}.", UNLOCK)
    return ok("The secret key opens the stored mail, webhook and CAPTCHA secrets.")
