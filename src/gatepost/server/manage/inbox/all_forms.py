"""Lists that span many forms: their submissions in one inbox, and the forms themselves."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ...models.access import Permission
from ...models.form import Form
from ...models.ids import ID_PATTERN
from ...models.records import Filter, StoredSubmission
from ...models.states import Status
from ...services import Services
from ...store.forms import daily_counts
from ...store.submissions import across_forms, submissions
from ...store.submissions.submissions import conditions
from .. import access, paging, warnings
from ..forms.forms import describe_settings, with_request_details
from .submissions import EVERYTHING


class Descriptions:
    """Describes many forms at once for the API, caching each form's settings until it changes."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._settings: dict[int, tuple[Form, dict[str, Any]]] = {}

    def all(self, forms: Sequence[Form], base_url: str) -> list[dict[str, Any]]:
        services = self._services
        with services.db.read() as connection:
            used = daily_counts.inboxes_this_month(connection, [form.id for form in forms], services.now())
        found = warnings.warnings_by_form(services, forms)
        return [
            with_request_details(form, self._cached_settings(form), base_url, used.get(form.id, 0))
            | {"warnings": [warning._asdict() for warning in found[form.id]]}
            for form in forms
        ]

    def _cached_settings(self, form: Form) -> dict[str, Any]:
        known = self._settings.get(form.id)
        if known is None or known[0] is not form:
            known = self._settings[form.id] = (form, describe_settings(form))
        return known[1]


def readable(services: Services, workspace: str | None) -> list[Form]:
    """The actor's forms, or those of one workspace."""
    if workspace:
        access.workspace_named(services, workspace, Permission.READ)
    return access.forms_with(services, Permission.READ, workspace)


def page(
    services: Services,
    forms: Sequence[Form],
    status: str,
    cursor: str | None,
    limit: int,
    only: Filter = EVERYTHING,
) -> tuple[list[StoredSubmission], str | None]:
    """Newest first, with the next cursor. A page of large submissions ends early."""
    paging.check_cursor(cursor, ID_PATTERN)
    statuses = list(Status) if status == "all" else [Status(status)]
    with services.db.read() as connection:
        newest = across_forms.newest(
            connection, [form.id for form in forms], statuses, conditions(only), cursor, limit + 1
        )
        ids = across_forms.within_bytes(connection, newest[:limit], paging.PAGE_BYTES)
        return submissions.by_ids(connection, ids), ids[-1] if len(newest) > len(ids) else None


def count_doubtful(services: Services, forms: Sequence[Form], most: int) -> dict[int, int]:
    with services.db.read() as connection:
        return across_forms.count_spam(connection, [form.id for form in forms], Filter(doubtful=True), most)


def by_form(services: Services, ids: Sequence[str], permission: Permission) -> list[tuple[Form, list[str]]]:
    """Group submission ids by form. Raises unless the actor holds the permission on each of those forms.

    Ids that no longer exist, or whose form the actor cannot read, are left out.
    """
    grouped = defaultdict(list)
    with services.db.read() as connection:
        for id, form_id in across_forms.form_ids_of(connection, list(filter(ID_PATTERN.fullmatch, ids))):
            grouped[form_id].append(id)
    forms = [form for form in access.forms_with(services, Permission.READ) if form.id in grouped]
    for form in forms:
        access.require(permission, form)
    return [(form, grouped[form.id]) for form in forms]
