"""Moving a post's files into the file store, ahead of the commit that refers to them."""

import contextlib
from collections.abc import Sequence

from ...engine.verdict import Action, Verdict
from ..models.ids import new_id
from ..models.records import StoredFile
from ..services import Services
from ..store import files
from .post import Upload


def keep(services: Services, uploads: Sequence[Upload], verdict: Verdict) -> list[StoredFile]:
    """After a honeypot hit, or past the cap on spam's files, only the names are kept."""
    room = sum(upload.size for upload in uploads)
    if verdict.reason == "honeypot":
        room = -1
    elif verdict.action is not Action.ACCEPT:
        with services.db.read() as connection:
            room = services.settings.max_spam_file_bytes - files.spam_bytes(connection)
    kept = []
    try:
        for upload in uploads:
            id, fits = new_id(services.clock()), upload.size <= room
            if fits:
                with services.db.write(durable=False) as connection:
                    files.expect(connection, id)
                upload.data.seek(0)
                services.file_storage.put(id, upload.data)
                room -= upload.size
            kept.append(StoredFile(id, upload.field, upload.name, upload.content_type, upload.size, fits))
    except OSError:
        # Pruning would get to them within the hour, but a full disk needs the room now.
        with contextlib.suppress(OSError):
            for file in kept:
                services.file_storage.delete(file.id)
        raise
    return kept
