"""Restoring a backup: it is checked whole, and then loaded in one transaction."""

import json
import re
import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import IO, Any

import sqlalchemy as sa

from ...engine.presets import resolve
from ...engine.tokens import Keys
from ..errors import Conflict, Invalid
from ..manage import server_secret
from ..manage.inbox.submissions import delete_orphan_files
from ..models.form import FormSpec
from ..parsing import archives
from ..runtime.file_storage import replacing
from ..services import Services
from ..settings import MB, Settings
from ..store import snapshot
from ..store.database import REVISIONS, Database
from ..store.forms import forms
from ..store.restore_lock import RestoreLock
from . import archive
from .archive import Manifest, Progress
from .write import write_tables

_UPLOAD = re.compile(rf"{archive.FILES}([0-9a-f]{{26}})")
_CHUNK = 1024 * 1024
# What a value of the wrong kind or size raises on its way into a column.
_BAD_ROW = (sa.exc.IntegrityError, sa.exc.DataError, OverflowError)


def restore_backup(
    services: Services, path: Path, progress: Progress, *, replace: bool
) -> tuple[Manifest, bool]:
    """Restore the backup at `path`. Returns its manifest, and whether it was made with the current secret."""
    settings, max_row = services.settings, archive.max_row(services.settings)
    with ExitStack() as stack:
        stack.enter_context(_reporting_damage(path))
        source = stack.enter_context(zipfile.ZipFile(path))
        archives.unpacked_size(source, path.stat().st_size)
        manifest = _manifest(source)
        with services.db.read() as connection:
            _check_target(connection, replace)
        stack.enter_context(RestoreLock(services.db, alone=True))
        _check_room(settings, services.db, source, manifest)
        _verify(source, manifest, progress)
        rows, counts = source, manifest.rows
        if manifest.revision != REVISIONS[-1]:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=settings.data_dir))
            counts = _upgrade(source, manifest, Path(scratch) / "rows.zip", progress, max_row)
            rows = stack.enter_context(zipfile.ZipFile(Path(scratch) / "rows.zip"))
        keys = services.keys
        if archive.SECRET in source.namelist() and not settings.secret_key:
            text = archive.read_small(source, archive.SECRET)
            keys = Keys(text.decode().strip())
            # Written now, and put in place once the transaction below has been committed.
            kept = settings.data_dir / "secret"
            stack.enter_context(replacing(kept, kept.with_suffix(".part"), 0o600)).write(text)
        with services.db.write(long=True) as connection:
            _check_target(connection, replace)
            snapshot.clear(connection)
            _load(connection, snapshot.tables(), rows, counts, progress, max_row)
            _check_forms(connection)
            server_secret.record(connection, keys)
            _copy_files(services, source, progress)
    delete_orphan_files(services)
    return manifest, server_secret.fingerprint(keys) == manifest.secret_fingerprint


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (*archives.DAMAGE, *_BAD_ROW) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0][:200]
        raise Invalid(f"{path} is damaged, or is not a backup ({cause}). Nothing was changed.") from None


def _manifest(source: zipfile.ZipFile) -> Manifest:
    stated = json.loads(archive.read_small(source, archive.MANIFEST))
    if stated["format"] != archive.FORMAT or stated["revision"] not in REVISIONS:
        raise Invalid("The backup was made by a newer Gatepost; upgrade this one. Nothing was changed.")
    manifest = Manifest.model_validate(stated)
    if not {"forms", "submissions"} <= manifest.rows.keys():
        raise ValueError("its manifest lacks some tables")
    return manifest


def _check_target(connection: sa.Connection, replace: bool) -> None:
    if not replace and snapshot.holds_data(connection):
        raise Conflict("The database already holds data. To delete that and restore, add --replace.")


def _check_room(settings: Settings, db: Database, source: zipfile.ZipFile, manifest: Manifest) -> None:
    """Check the data folder's free space. Migrating an older backup takes two more copies of its rows."""
    files = sum(info.file_size for info in source.infolist() if info.filename.startswith(archive.FILES))
    rows = sum(info.file_size for info in source.infolist()) - files
    copies = db.is_sqlite + 2 * (manifest.revision != REVISIONS[-1])
    needed = rows * copies + (0 if settings.files_url else files)
    if needed > (free := shutil.disk_usage(settings.data_dir).free):
        raise Invalid(
            f"The backup needs {needed // MB:,} MB in {settings.data_dir}, where {free // MB:,} MB are free. "
            "Nothing was changed."
        )


def _check_forms(connection: sa.Connection) -> None:
    """Refuse a backup with a form that cannot be loaded, since no server or command would then start."""
    for _, stored in forms.specs(connection):
        spec = FormSpec.model_validate_json(stored)
        resolve(spec.preset, spec.policy)


def _uploads(source: zipfile.ZipFile) -> list[str]:
    return [match[1] for name in source.namelist() if (match := _UPLOAD.fullmatch(name))]


def _verify(source: zipfile.ZipFile, manifest: Manifest, progress: Progress) -> None:
    """Check the count of uploads, and each member's checksum, by reading it to its end."""
    if len(_uploads(source)) != manifest.files:
        raise ValueError("some uploads are missing")
    done, total = 0, sum(info.file_size for info in source.infolist())
    for info in source.infolist():
        with source.open(info) as member:
            while chunk := member.read(_CHUNK):
                done += len(chunk)
                progress("Checking", done, total)


def _load(
    connection: sa.Connection,
    tables: list[sa.Table],
    source: zipfile.ZipFile,
    counts: dict[str, int],
    progress: Progress,
    max_row: int,
) -> None:
    done, total = 0, sum(counts.values())

    def reported(table: sa.Table, member: IO[bytes]) -> Iterator[list[dict[str, Any]]]:
        nonlocal done
        for batch in archive.batches(table, member, max_row):
            yield batch
            done += len(batch)
            progress("Rows", done, total)

    for table in tables:
        with source.open(archive.member(table)) as member:
            if snapshot.load(connection, table, reported(table, member)) != counts[table.name]:
                raise ValueError(f"rows of {table.name} are missing")


def _upgrade(
    source: zipfile.ZipFile, manifest: Manifest, path: Path, progress: Progress, max_row: int
) -> dict[str, int]:
    """Migrate an older backup's rows in a scratch database, and write them to `path`."""
    with closing(Database(path.with_suffix(".db"))) as scratch:
        scratch.migrate(manifest.revision)
        with scratch.write(durable=False) as connection:
            tables = snapshot.tables_as_they_are(connection, list(manifest.rows))
            _load(connection, tables, source, manifest.rows, progress, max_row)
        scratch.migrate()
        with zipfile.ZipFile(path, "w") as out, scratch.snapshot() as connection:
            return write_tables(connection, out, progress)


def _copy_files(services: Services, source: zipfile.ZipFile, progress: Progress) -> None:
    ids = _uploads(source)
    for done, id in enumerate(ids, 1):
        # The S3 client seeks, which in a compressed member means reading it all again.
        with source.open(archive.FILES + id) as member, tempfile.TemporaryFile() as copy:
            shutil.copyfileobj(member, copy)
            copy.seek(0)
            services.file_storage.put(id, copy)
        progress("Files", done, len(ids))
