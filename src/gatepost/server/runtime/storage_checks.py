"""Detects a database or uploads that are kept where a redeploy would lose them."""

import os
from pathlib import Path

import sqlalchemy as sa

from ..settings import Settings, reveal
from ..store.database import parse_url

# Set by Fly.io, Railway, Render, Heroku and Cloud Run; the last by Podman and by our own image.
_CONTAINER_VARIABLES = ("FLY_APP_NAME", "RAILWAY_SERVICE_ID", "RENDER", "DYNO", "K_SERVICE", "container")


def database_url(settings: Settings) -> sa.URL:
    return parse_url(reveal(settings.database_url) or settings.sqlite_file)


def sqlite_folder(settings: Settings) -> Path | None:
    url = database_url(settings)
    return Path(url.database or "").parent if url.get_backend_name() == "sqlite" else None


def ephemeral_database_warning(settings: Settings) -> str | None:
    """A warning if SQLite is in a container's own file system, and so is lost with the container."""
    folder = sqlite_folder(settings)
    if folder is None or _on_a_volume(folder) or not any(map(os.environ.get, _CONTAINER_VARIABLES)):
        return None
    return f"The database is in {folder.resolve()}, which is no volume, and goes with this container."


def local_uploads_warning(settings: Settings) -> str | None:
    """A warning if uploads are kept on this machine while the database is on another."""
    if settings.files_url or not settings.max_files or sqlite_folder(settings):
        return None
    url = database_url(settings)
    host = str(url.query.get("host") or url.host or os.environ.get("PGHOST", ""))
    if host in ("", "localhost", "::1") or host.startswith(("127.", "/")) or _on_a_volume(settings.data_dir):
        return None
    return (
        f"The database is on {host}, but uploads are on this machine's disk. Other nodes cannot read them, "
        "and they are lost if the machine is replaced."
    )


def _on_a_volume(folder: Path) -> bool:
    folder = folder.resolve()
    return any(os.path.ismount(place) for place in (folder, *folder.parents)[:-1])
