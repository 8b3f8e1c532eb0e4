"""Making a backup, while posts go on arriving."""

import json
import secrets
import zipfile
from pathlib import Path

import sqlalchemy as sa

from ..errors import Conflict
from ..manage.server_secret import fingerprint
from ..models.records import iso
from ..parsing.archives import DAMAGE
from ..runtime.file_storage import replacing
from ..services import Services
from ..settings import load_secret
from ..store import snapshot
from ..store.database import REVISIONS
from . import archive
from .archive import Manifest, Progress


def back_up(services: Services, path: Path, progress: Progress) -> tuple[Manifest, int]:
    """Write a backup to `path`. Returns its manifest, and how many uploads were missing from storage."""
    if path.exists() and not (path.is_file() and (not path.stat().st_size or _is_backup(path))):
        raise Conflict(f"{path} exists and is not a backup, so it is left alone.")
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    with (
        replacing(path, draft, 0o600) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as out,
    ):
        with services.db.snapshot() as connection:
            rows, ids = write_tables(connection, out, progress), snapshot.stored_files(connection)
        copied = 0
        for done, id in enumerate(ids, 1):
            copied += _write_file(services, out, id)
            progress("Files", done, len(ids))
        if not services.settings.secret_key:
            out.writestr(archive.SECRET, load_secret(services.settings))
        manifest = Manifest(
            format=archive.FORMAT,
            revision=REVISIONS[-1],
            created_at=iso(services.now()),
            secret_fingerprint=fingerprint(services.keys),
            rows=rows,
            files=copied,
        )
        out.writestr(archive.MANIFEST, manifest.model_dump_json(indent=2))
    return manifest, len(ids) - copied


def _is_backup(path: Path) -> bool:
    """Whether the file is a backup from any release. It checks the keys, as many zips have a manifest."""
    try:
        with zipfile.ZipFile(path) as source:
            stated = json.loads(archive.read_small(source, archive.MANIFEST))
    except DAMAGE:
        return False
    return isinstance(stated, dict) and {"format", "revision", "secret_fingerprint"} <= stated.keys()


def write_tables(connection: sa.Connection, out: zipfile.ZipFile, progress: Progress) -> dict[str, int]:
    """Write every table into the zip. Returns each one's count of rows."""
    counts = {table.name: snapshot.count(connection, table) for table in snapshot.tables()}
    done, total = 0, sum(counts.values())
    for table in snapshot.tables():
        with out.open(archive.member(table), "w", force_zip64=True) as member:
            for number, line in enumerate(archive.lines(table, snapshot.rows(connection, table))):
                member.write(line)
                if number % 1000 == 0:
                    progress("Rows", done + number, total)
        done += counts[table.name]
    progress("Rows", total, total)
    return counts


def _write_file(services: Services, out: zipfile.ZipFile, id: str) -> bool:
    try:
        chunks = services.file_storage.read(id)
    except FileNotFoundError:
        return False
    with out.open(archive.FILES + id, "w", force_zip64=True) as member:
        for chunk in chunks:
            member.write(chunk)
    return True
