"""Reads a page of the table and its counts, with a bound on the work.

Fields are JSON text with no index of their own, so that a post has none to update. They are filtered and
counted here, newest first, until a `Budget` is spent. In a large form the search index finds the candidates.
"""

import json
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from ...errors import Invalid
from ...models.form import Form
from ...models.ids import ID_PATTERN
from ...models.records import StoredSubmission
from ...models.states import Status
from ...services import Services
from ...settings import MB
from ...store.submissions import across_forms, search, submissions, table_rows
from ..inbox.search_terms import searchable, words
from ..paging import NUMBER
from .columns import cells_of
from .counts import Counts
from .filters import Selection

PAGE_SIZE = 50
_SAMPLE = 200
_BATCH, _BATCH_BYTES, _PAGE_BYTES = 500, MB, 4 * MB
_FIRST_SPAN, _LONGEST_SPAN, _SPARSE = 4000, 250_000, 100
_PROBED, _COMMON = 100, 5


class Budget(NamedTuple):
    """Reading stops at whichever of these comes first."""

    rows: int
    bytes: int
    seconds: float


QUICK = Budget(2000, 4 * MB, 0.06)
THOROUGH = Budget(2_000_000, 2000 * MB, 10)
"""For when the reader has asked to count everything, or to keep searching."""


class Table(NamedTuple):
    items: list[StoredSubmission]
    cursor: str | None
    cut_short: bool
    """The page is not full, and older rows have not been looked at."""
    counts: Counts
    counted_all: bool


class _Batch(NamedTuple):
    rows: Sequence[Any]
    rest: str | None
    """The cursor for what follows."""


def sample(services: Services, form: Form, limit: int = _SAMPLE) -> list[dict[str, Any]]:
    """The fields of the newest real messages."""
    with services.db.read() as connection:
        rows, _ = table_rows.batch(connection, form.id, None, limit, _BATCH_BYTES // 2)
    return [json.loads(row.fields) for row in rows]


def read(
    services: Services,
    form: Form,
    selection: Selection,
    counted: Sequence[str],
    cursor: str | None = None,
    *,
    count_all: bool = False,
    keep_searching: bool = False,
) -> Table:
    """The page past `cursor`. Counts of the fields in `counted` always start from the newest row."""
    if cursor and not (
        ID_PATTERN.fullmatch(cursor) or (NUMBER.fullmatch(cursor) and selection.index_terms())
    ):
        raise Invalid("cursor: use the link on the page before")
    counts = Counts(counted)
    with services.db.read() as connection:
        scan = _Scan(connection, form, selection)
        # The first page is read along with the counts.
        thorough = count_all or (keep_searching and not cursor)
        ids, rest, counted_all = scan.run(None, THOROUGH if thorough else QUICK, counts)
        if cursor:
            ids, rest, _ = scan.run(cursor, THOROUGH if keep_searching else QUICK)
        fitting = across_forms.within_bytes(connection, list(ids), _PAGE_BYTES)
        cut_short = rest is not None and len(ids) < PAGE_SIZE
        if len(fitting) < len(ids):
            rest, cut_short = ids[fitting[-1]], False
        return Table(submissions.by_ids(connection, fitting), rest, cut_short, counts, counted_all)


class _Scan:
    def __init__(self, connection: sa.Connection, form: Form, selection: Selection) -> None:
        self._connection, self._form, self._selection = connection, form, selection
        self._index_terms = selection.index_terms()
        self._is_large = table_rows.more_than(connection, form.id, QUICK.rows)

    def run(
        self, cursor: str | None, budget: Budget, counts: Counts | None = None
    ) -> tuple[dict[str, str], str | None, bool]:
        """A page's ids, each with the cursor past it; the next page's cursor; and whether all was read."""
        selection, page = self._selection, dict[str, str]()
        rows, room, deadline = budget.rows, budget.bytes, time.monotonic() + budget.seconds
        by_index = bool(NUMBER.fullmatch(cursor)) if cursor else self._wants_index()
        rest = next_page = None
        for batch in self._by_index(cursor) if by_index else self._by_id(cursor):
            rest = batch.rest
            for row in batch.rows:
                rows, room = rows - 1, room - row.size
                if not (
                    selection.is_found(row) and selection.passes(cells := cells_of(json.loads(row.fields)))
                ):
                    continue
                if len(page) < PAGE_SIZE:
                    page[row.id] = str(row.seq) if by_index else row.id
                elif next_page is None:
                    next_page = next(reversed(page.values()))
                if counts:
                    counts.add(cells)
                elif next_page:
                    return page, next_page, False
            # A small form is read whole however busy the machine is, so that its counts are always exact.
            if rows <= 0 or room <= 0 or (self._is_large and time.monotonic() > deadline):
                break
        return page, next_page or rest, rest is None

    def _wants_index(self) -> bool:
        """Whether to use the search index. It is slow for a common term, where a scan soon fills the page."""
        if not (self._is_large and self._index_terms):
            return False
        rows, _ = table_rows.batch(self._connection, self._form.id, None, _PROBED, _BATCH_BYTES // 8)
        texts = (f" {' '.join(words(searchable(row.fields, row.meta)))} " for row in rows)
        sought = [f" {text}" if is_prefix else f" {text} " for text, is_prefix in self._index_terms]
        return sum(all(term in text for term in sought) for text in texts) < _COMMON

    def _by_id(self, cursor: str | None) -> Iterator[_Batch]:
        while True:
            rows, more = table_rows.batch(self._connection, self._form.id, cursor, _BATCH, _BATCH_BYTES)
            cursor = rows[-1].id if rows and more else None
            yield _Batch(rows, cursor)
            if cursor is None:
                return

    def _by_index(self, cursor: str | None) -> Iterator[_Batch]:
        """Read candidates from the search index, widening the range of rows while matches are rare."""
        span = _FIRST_SPAN
        before = min(int(cursor or 10**17), search.newest(self._connection) + 1)
        while before > 1:
            rows, before = search.candidates(
                self._connection, [self._form.id], Status.INBOX, (), self._index_terms, before, span
            )
            yield _Batch(rows, str(before) if before > 1 else None)
            span = min(span * 8, _LONGEST_SPAN) if len(rows) < _SPARSE else span
