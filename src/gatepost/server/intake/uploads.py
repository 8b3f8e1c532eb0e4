"""Moving a post's files into the file store, ahead of the commit that refers to them."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

from ...engine.verdict import Verdict
from ..models.ids import new_id
from ..models.records import StoredFile
from ..services import Services
from ..store.retention import life_cycle
from ..store.submissions import files
from .post import Post, Upload


def keep(services: Services, post: Post, verdict: Verdict) -> tuple[list[StoredFile], list[StoredFile]]:
    """Write a post's files. Returns them as its submission lists them, and those to `discard`."""
    written = _write(services, post.uploads)
    # Asked for every post, or the query's time would show the verdict.
    with services.db.read() as connection:
        room = services.settings.max_spam_file_bytes - files.spam_bytes(connection)
    listed = _choose(services, written, verdict, room) if post.is_stored(verdict) else []
    return listed, [file for file in written if file not in listed]


def _write(services: Services, uploads: Sequence[Upload]) -> list[StoredFile]:
    """Spam's files are written too, so that neither a slow store nor a failing one shows the verdict."""
    written = []
    try:
        for upload in uploads:
            id = new_id(services.clock())
            with services.db.write(durable=False) as connection:
                files.expect(connection, id)
            upload.data.seek(0)
            services.file_storage.put(id, upload.data)
            written.append(StoredFile(id, upload.field, upload.name, upload.content_type, upload.size, True))
    except OSError:
        # Pruning would get to them within the hour, but a full disk needs the room now.
        discard(services, written)
        raise
    return written


def _choose(
    services: Services, written: Sequence[StoredFile], verdict: Verdict, room: int
) -> list[StoredFile]:
    """A file that is not kept is listed by name, under an id that has no bytes. `room` is spam's."""
    listed = []
    for file in written:
        if life_cycle.keeps_files(verdict, fits=file.size <= room):
            room -= file.size
            listed.append(file)
        else:
            listed.append(replace(file, id=new_id(services.clock()), stored=False))
    return listed


def discard(services: Services, unwanted: Sequence[StoredFile]) -> None:
    """Their rows are still only expected, so pruning deletes whatever fails here."""
    with contextlib.suppress(OSError):
        for file in unwanted:
            services.file_storage.delete(file.id)
