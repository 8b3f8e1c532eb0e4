"""The format of a backup. Later releases must go on reading it.

It is a zip file:

    manifest.json       see `Manifest`
    secret              the generated secret; absent if GATEPOST_SECRET_KEY was set
    tables/NAME.jsonl   a line of column names, then a line for each row; bytes are in base64
    files/ID            an upload
"""

import base64
import json
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import IO, Any, TypeAlias

import sqlalchemy as sa
from pydantic import BaseModel

from ..errors import Invalid
from ..settings import MB, Settings

FORMAT = 1
MANIFEST, SECRET, FILES = "manifest.json", "secret", "files/"
_BATCH_ROWS, _BATCH_BYTES = 1000, 1_000_000
_MAX_SMALL_MEMBER = MB
_VALUES = frozenset({str, int, float, bool, type(None)})

Progress: TypeAlias = Callable[[str, int, int], None]
"""A progress callback. It takes the stage's name, the amount done and the total."""

_encode = json.JSONEncoder(separators=(",", ":"), default=lambda raw: base64.b64encode(raw).decode()).encode


class Manifest(BaseModel):
    format: int
    revision: str
    """The last migration that the rows had been through."""
    created_at: str
    secret_fingerprint: int
    rows: dict[str, int]
    files: int


def read_small(source: zipfile.ZipFile, name: str) -> bytes:
    """Read the manifest or the secret, refusing one that is too large to be genuine."""
    if source.getinfo(name).file_size > _MAX_SMALL_MEMBER:
        raise ValueError(f"{name} is larger than {_MAX_SMALL_MEMBER // MB} MB")
    with source.open(name) as member:
        return member.read(_MAX_SMALL_MEMBER)


def max_row(settings: Settings) -> int:
    """The most bytes in a row: enough for the largest that can be imported, with every character escaped."""
    return 128 * max(settings.max_fields_bytes, MB)


def member(table: sa.Table) -> str:
    return f"tables/{table.name}.jsonl"


def lines(table: sa.Table, rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    yield _encode(table.c.keys()).encode() + b"\n"
    for row in rows:
        yield _encode(tuple(row)).encode() + b"\n"


def batches(table: sa.Table, source: IO[bytes], max_row: int) -> Iterator[list[dict[str, Any]]]:
    """Read back what `lines` wrote, in batches of bounded size."""
    names = json.loads(source.readline(_MAX_SMALL_MEMBER))
    binary = [name for name in names if isinstance(table.c[name].type, sa.LargeBinary)]
    batch: list[dict[str, Any]] = []
    size = 0
    for line in iter(partial(source.readline, max_row + 1), b""):
        if len(line) > max_row:
            raise Invalid(
                f"A row of {table.name} is larger than {max_row // MB:,} MB, which is 128 times "
                "GATEPOST_MAX_FIELDS_BYTES. Nothing was changed."
            )
        row = dict(zip(names, json.loads(line), strict=True))
        if not _VALUES.issuperset(map(type, row.values())):
            raise ValueError(f"a row of {table.name} holds a list or an object")
        row |= {name: base64.b64decode(row[name]) for name in binary if row[name] is not None}
        batch.append(row)
        size += len(line)
        if len(batch) >= _BATCH_ROWS or size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
