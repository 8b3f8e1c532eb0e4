"""Finds and erases all data from one e-mail address, for a privacy request.

`find` and `erase` take the forms to search. The `_as_actor` versions use the forms on which the current actor
may delete.
"""

import json
from collections.abc import Collection
from typing import NamedTuple

from ....engine.mailboxes import address_in, canonical
from ...errors import Invalid
from ...models.access import Permission
from ...models.readable import plural
from ...models.records import StoredSubmission
from ...services import Services
from ...store.retention import erasure
from ...store.submissions import search, submissions
from .. import access, audit
from .search import compact
from .search_terms import values
from .submissions import delete_orphan_files

_BATCH = 500


class SenderData(NamedTuple):
    """What is stored from one mailbox: submissions, and training examples made from them."""

    submissions: list[str]
    """Ids, newest first."""
    training_examples: list[str]


def find(services: Services, mailbox: str, form_ids: Collection[int] | None = None) -> SenderData:
    """Find submissions in which any field is this e-mail address, or another spelling of the same mailbox."""
    if not (mailbox.strip().isprintable() and address_in(mailbox)):
        raise Invalid(f"{mailbox!r} is not an e-mail address.")
    box, ids = canonical(mailbox), []
    # Scan the rows, not the search index: dots, +tags and case all vary, and no match may be missed.
    local, _, domain = box.rpartition("@")
    parts = ["mail.com"] if domain == "gmail.com" else [local, domain]
    # Prefilter in SQL only on ASCII parts that JSON does not escape. It could miss any others.
    substrings = [part for part in parts if json.dumps(part) == f'"{part}"'] or ["@"]
    with services.db.read() as connection:
        for after in range(0, search.newest(connection), erasure.SPAN):
            for row in erasure.mentioning(connection, substrings, after, form_ids):
                if any(_is_mailbox(box, text) for text in values(json.loads(row.fields))):
                    ids.append(row.id)
        training_examples = erasure.training_examples_from(connection, services.keys.hash(box), form_ids)
    return SenderData(sorted(ids, reverse=True), list(training_examples))


def _is_mailbox(box: str, text: str) -> bool:
    return text.count("@") == 1 and len(text.split()) == 1 and canonical(text) == box


def newest(services: Services, found: SenderData, limit: int) -> list[StoredSubmission]:
    with services.db.read() as connection:
        return submissions.by_ids(connection, found.submissions[:limit])


def erase(services: Services, mailbox: str, form_ids: Collection[int] | None = None) -> SenderData:
    found = find(services, mailbox, form_ids)
    ids = sorted({*found.submissions, *found.training_examples})
    for start in range(0, len(ids), _BATCH):
        with services.db.write() as connection:
            erasure.erase(connection, ids[start : start + _BATCH])
    with services.db.write() as connection:
        erasure.erase_rest(connection, services.keys.hash(canonical(mailbox)), set(ids), form_ids)
    services.forms.refresh()
    delete_orphan_files(services)
    compact(services)
    with services.db.read() as connection:
        erasure.empty_journal(connection)
    return found


def find_as_actor(services: Services, mailbox: str, workspace: str | None = None) -> SenderData:
    return find(services, mailbox, _form_ids(services, workspace))


def erase_as_actor(services: Services, mailbox: str, workspace: str | None = None) -> SenderData:
    """Erase from the actor's forms. The audit log records the count, and never the e-mail address."""
    gone = erase(services, mailbox, _form_ids(services, workspace))
    own = [workspace] if workspace else access.workspaces_with(Permission.DELETE) or []
    # Omit a count that spans workspaces, since it would tell each about the others.
    detail = plural(len(gone.submissions), "submission") if len(own) < 2 else ""
    places: list[str | None] = [*own] or [None]
    for place in places:
        audit.record(services, "sender.erase", place, detail=detail)
    return gone


def _form_ids(services: Services, workspace: str | None) -> set[int] | None:
    if workspace:
        access.workspace_named(services, workspace, Permission.DELETE)
    elif access.current().admin:
        return None
    return {form.id for form in access.forms_with(services, Permission.DELETE, workspace)}
