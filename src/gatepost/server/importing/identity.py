"""Ids for imported rows: they sort by time as any other, and come out the same on every run.

The hash is a stored format. Were it to change, a file imported before would be imported again.
"""

import hashlib
import json
from collections import Counter

from ..models.form import Form
from ..models.ids import time_prefix
from ..models.records import text_of
from .entries import Entry

_UNDATED_ROOM = 60_000_000
"""Undated rows keep the file's order, a microsecond apart, in the minute before the form was made."""


class Ids:
    def __init__(self, form: Form) -> None:
        self._form = form
        self._copies: Counter[int] = Counter()
        self._start = self._next_undated = form.created_at * 1000 - _UNDATED_ROOM

    @property
    def undated_range(self) -> tuple[str, str]:
        return time_prefix(self._start), time_prefix(self._start + _UNDATED_ROOM)

    def id_for(self, entry: Entry, time: int | None) -> str:
        """A row's id. It ignores column order, empty cells and types, so CSV and JSON give the same id."""
        texts = sorted(
            (name, text_of(value).replace("\r\n", "\n").strip()) for name, value in entry.fields.items()
        )
        content = json.dumps([time, entry.verdict.subject or "", [pair for pair in texts if pair[1]]])
        digest = _hash(content)
        self._copies[key := int(digest, 16)] += 1
        if time is None:
            self._next_undated += 1
        microseconds = self._next_undated if time is None else time * 1000
        return time_prefix(microseconds) + _hash(f"{digest} {self._copies[key]}")[:13]

    def spare(self, id: str) -> str:
        """Ids are unique across forms, so a second form's copy of a row needs another."""
        return id[:13] + _hash(f"{id[13:]} in {self._form.id}")[:13]


def _hash(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()
