"""Checks a zip file's stated sizes before anything in it is unpacked. `zipfile` never reads past them."""

import zipfile
import zlib

from ..errors import Invalid
from ..settings import MB

MAX_RATIO = 300
"""Backups and our workbooks are packed at level 1, which makes nothing more than 230 times smaller."""
_ANY_RATIO_BYTES = 16 * MB

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError)
"""What reading a damaged zip file raises."""


def unpacked_size(archive: zipfile.ZipFile, packed: int) -> int:
    """Refuses a zip bomb. `packed` is the size of the file."""
    members = archive.infolist()
    if any(not 0 <= member.header_offset < packed for member in members):
        raise ValueError("its index is wrong")
    # With any other method, `zipfile` unpacks a whole block at once, however large it becomes.
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise ValueError("it is packed with another method than deflate")
    size = sum(member.file_size for member in members)
    if size > max(_ANY_RATIO_BYTES, MAX_RATIO * packed):
        raise Invalid(
            f"The file unpacks to {size // MB:,} MB, and the limit is {MAX_RATIO} times its own size. "
            "If you trust it, unzip it and pack it again with `zip -1`."
        )
    return size
