"""Erasure within the forms that the actor may delete from."""

from ..models.access import Permission
from ..models.readable import plural
from ..services import Services
from . import access, audit, erasure
from .erasure import SenderData


def find(services: Services, mailbox: str, workspace: str | None = None) -> SenderData:
    return erasure.find(services, mailbox, _form_ids(services, workspace))


def erase(services: Services, mailbox: str, workspace: str | None = None) -> SenderData:
    """The audit log gets the count, and not the mailbox."""
    gone = erasure.erase(services, mailbox, _form_ids(services, workspace))
    own = [workspace] if workspace else access.workspaces_with(Permission.DELETE) or []
    # A count that spans workspaces is not for any one of them to read.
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
