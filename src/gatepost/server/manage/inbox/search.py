"""Searching one or more forms' submissions, and keeping the index filled."""

import time
from collections.abc import Sequence
from typing import NamedTuple

from ...models.form import Form
from ...models.records import DAY, Filter, StoredSubmission
from ...services import Services
from ...store import checkpoints
from ...store.submissions import search, submissions
from ...store.submissions.submissions import conditions
from .. import paging
from .search_terms import Query, searchable, words

_FIRST_SPAN, _LATER_SPANS = 20_000, 250_000
"""How many rows a query covers. The first is small, since a common word fills a page from the newest rows."""
_FIND_SECONDS = 0.7
_FLOOD = 100
"""Indexing waits while more posts than this arrive each second."""
_TURN_SECONDS = 1
"""The time limit of one run of the indexer, since a stopping server has to wait for it."""


class SearchPage(NamedTuple):
    items: list[StoredSubmission]
    cursor: str | None
    out_of_time: bool


def find(
    services: Services,
    form: Form | Sequence[Form],
    typed: str,
    status: str,
    only: Filter,
    cursor: str | None,
    limit: int,
    seconds: float | None = None,
) -> SearchPage:
    """Search, newest first. After about `seconds`, return what was found, with a cursor for the rest."""
    paging.check_cursor(cursor, paging.NUMBER)
    query, deadline = Query(typed), time.monotonic() + (_FIND_SECONDS if seconds is None else seconds)
    if not query.terms:
        return SearchPage([], None, False)
    form_ids = [form.id] if isinstance(form, Form) else [one.id for one in form]
    ids: list[str] = []
    room, span = paging.PAGE_BYTES, _FIRST_SPAN
    with services.db.read() as connection:
        first, last = search.bounds(connection, conditions(Filter(since=only.since, before=only.before)))
        before = min(int(cursor or 10**17), last + 1)
        # The index reads every match of a prefix, so first scan the newest rows, which may fill the page.
        is_costly = last > _FIRST_SPAN and any(term.is_prefix for term in query.index_terms())
        terms = [] if is_costly else query.index_terms()
        while True:
            rows, before = search.candidates(
                connection, form_ids, status, conditions(only), terms, before, span
            )
            for row in rows:
                if query.matches(searchable(row.fields, row.meta)):
                    if len(ids) == limit or room < 0:
                        return SearchPage(submissions.by_ids(connection, ids), str(row.seq + 1), False)
                    ids.append(row.id)
                    room -= row.size
            more = before > first
            if not more or time.monotonic() > deadline:
                return SearchPage(submissions.by_ids(connection, ids), str(before) if more else None, more)
            terms, span = query.index_terms(), _LATER_SPANS


def index_batch(services: Services, last: int) -> bool:
    """Index the next submissions, up to `last`. False if there were none."""
    with services.db.read() as connection:
        after = search.indexed_to(connection)
        rows = search.next_batch(connection, after, last)
    terms = {
        row.seq: " ".join([search.term_of(row.form_id), *words(searchable(row.fields, row.meta))])
        for row in rows
    }
    if terms:
        with services.db.write(durable=False) as connection:
            search.add(connection, after, terms)
    return bool(terms)


def compact(services: Services) -> None:
    """Drop what deleted submissions have left in the index's pages, a short transaction at a time."""
    first = more = True
    while more:
        with services.db.write(durable=False) as connection:
            more, first = search.compact(connection, first=first), False
        time.sleep(0.002)  # The write lock is not fair: let a waiting commit have it.


class Indexer:
    """A job that fills the index while the server is quiet, and compacts it once a day."""

    def __init__(self, services: Services, tail: int = 200) -> None:
        """Up to `tail` new rows are left unindexed, since scanning so few is as quick as the index."""
        self._services = services
        self._tail = tail
        self._seen = (0, services.clock())

    def __call__(self) -> None:
        services = self._services
        if self._flooded():
            return
        with services.db.read() as connection:
            indexed = search.indexed_to(connection)
            compacted_on = checkpoints.get(connection, "search-compacted")
            last = search.settled(connection) if self._seen[0] - indexed > self._tail else 0
        deadline = services.clock() + _TURN_SECONDS
        while last and index_batch(services, last) and services.clock() < deadline and not self._flooded():
            time.sleep(0.002)
        if indexed and compacted_on < (today := services.now() // DAY):
            with services.db.write(durable=False) as connection:
                ours = checkpoints.advance(connection, "search-compacted", today)
            if ours:
                compact(services)

    def _flooded(self) -> bool:
        with self._services.db.read() as connection:
            newest, now = search.newest(connection), self._services.clock()
        (earlier, then), self._seen = self._seen, (newest, now)
        return newest - earlier > _FLOOD * max(now - then, 0.1)
