"""Stores uploads in a folder or in S3. Keys are our own ids, never a visitor's file name."""

import html
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path
from typing import IO, Any, Protocol

from ...backends import outages
from ..errors import Invalid

_CHUNK = 256 * 1024
_KEYS = "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
_REGION = "Set AWS_REGION to the bucket's region."
_S3_REMEDIES = {
    "InvalidAccessKeyId": _KEYS,
    "SignatureDoesNotMatch": _KEYS,
    "AccessDenied": "Allow this key s3:PutObject, s3:GetObject, s3:DeleteObject and s3:ListBucket.",
    "NoSuchBucket": "Create the bucket, or correct GATEPOST_FILES_URL.",
    "AuthorizationHeaderMalformed": _REGION,
    "redirect without LOCATION": _REGION,
    "error sending request": "Check AWS_ENDPOINT_URL, AWS_REGION and the network.",
}


class FileStorage(Protocol):
    """Every method raises OSError when the storage fails."""

    def put(self, key: str, source: IO[bytes]) -> None:
        """Store durably before returning."""

    def read(self, key: str) -> Iterator[bytes]:
        """Raises FileNotFoundError at the call, not at the first chunk."""

    def delete(self, key: str) -> None:
        """Delete a file. A missing one is not an error."""


@contextmanager
def replacing(path: Path, draft: Path, mode: int = 0o666) -> Iterator[IO[bytes]]:
    """Write to `draft`, sync it, and rename it to `path`, so that `path` is never half written."""
    try:
        with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def _logging_failures() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Without the file's name, so that a full disk is one line in the log.
        outages.report("The uploads folder", OSError(error.strerror or error))
        raise


class FolderStorage:
    def __init__(self, root: Path) -> None:
        self._root = root

    def _path(self, key: str) -> Path:
        if not key.isalnum():
            raise FileNotFoundError(f"{key!r} is not the id of a file")
        return self._root / key[-2:] / key

    def put(self, key: str, source: IO[bytes]) -> None:
        path = self._path(key)
        with _logging_failures():
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path, path.with_suffix(".part")) as file:
                shutil.copyfileobj(source, file, _CHUNK)
            _sync_folder(self._root)

    def read(self, key: str) -> Iterator[bytes]:
        path = self._path(key)
        path.stat()

        def chunks() -> Iterator[bytes]:
            with _logging_failures(), path.open("rb") as file:
                while chunk := file.read(_CHUNK):
                    yield chunk

        return chunks()

    def delete(self, key: str) -> None:
        with _logging_failures(), suppress(FileNotFoundError):
            path = self._path(key)
            path.with_suffix(".part").unlink(missing_ok=True)
            path.unlink()


class S3Storage:
    """`s3://bucket/prefix`, with credentials, region and endpoint from the usual `AWS_*` variables."""

    def __init__(self, url: str) -> None:
        try:
            from obstore.exceptions import BaseError
            from obstore.store import S3Store
        except ImportError:
            raise Invalid("GATEPOST_FILES_URL needs the s3 extra: install gatepost[s3]") from None
        self._error = BaseError
        # The default limit of 30 s covers a whole download, however slowly the owner's browser takes it.
        client: Any = {"allow_http": True, "connect_timeout": "3s", "read_timeout": "15s", "timeout": "1h"}
        retry: Any = {"max_retries": 2, "retry_timeout": timedelta(seconds=5)}
        try:
            self._store = S3Store.from_url(url, client_options=client, retry_config=retry)
        except (BaseError, ValueError) as error:
            raise Invalid(f"GATEPOST_FILES_URL: {outages.cause_of(error)}") from None

    @contextmanager
    def _translating_errors(self, what: str) -> Iterator[None]:
        try:
            yield
        except (self._error, FileNotFoundError) as error:
            if what != "upload" and self._means_missing(error, what):
                raise FileNotFoundError("S3 has no such file.") from None
            cause = _s3_cause(str(error))
            outages.report(f"An S3 {what}", OSError(cause))
            # Not chained: S3's reply can quote the signed request, with its session token.
            raise OSError(f"The {what} failed at S3: {cause}") from None

    def _means_missing(self, error: Exception, what: str) -> bool:
        """A missing bucket is a 404 too. A missing file is a 403 to a key that may not list the bucket."""
        text = str(error)
        if isinstance(error, FileNotFoundError):
            return "NoSuchBucket" not in text
        if what != "download" or "<Code>AccessDenied<" not in text or "kms:" in text:
            return False
        return "s3:ListBucket" in text or self._may_read()

    def _may_read(self) -> bool:
        try:
            self._store.put("probe", b"")
            self._store.get("probe")
        except (self._error, OSError):
            return False
        with suppress(self._error, OSError):
            self._store.delete("probe")
        return True

    def put(self, key: str, source: IO[bytes]) -> None:
        with self._translating_errors("upload"):
            self._store.put(key, source, max_concurrency=1)

    def read(self, key: str) -> Iterator[bytes]:
        with self._translating_errors("download"):
            stream = self._store.get(key).stream(_CHUNK)

        def chunks() -> Iterator[bytes]:
            with self._translating_errors("download"):
                yield from map(bytes, stream)

        return chunks()

    def delete(self, key: str) -> None:
        with suppress(FileNotFoundError), self._translating_errors("deletion"):
            self._store.delete(key)


def _s3_cause(text: str) -> str:
    """S3's error code and message, else the client's, with a remedy. It names no file, so repeats merge."""
    if said := re.findall(r"<(?:Code|Message)>([^<]{1,300})<", text)[:2]:
        cause = html.unescape(": ".join(said))
    else:
        cause = text.partition("\n")[0].rpartition(" - ")[2]
        if reason := re.search(r'message: "([^"]+)"|(TimedOut|dns error|InvalidCertificate)', text):
            cause += f" ({reason[1] or reason[2]})"
    remedy = next((remedy for sign, remedy in _S3_REMEDIES.items() if sign in cause), "")
    return f"{cause.rstrip('.')}. {remedy}".strip()
