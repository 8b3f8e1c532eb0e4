"""Authorises and audits each change to a form, whether it comes from the API, the CLI or the console."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from ....engine.addresses import parse_address
from ....engine.hosts import host_of
from ...errors import NotFound
from ...models.access import Permission
from ...models.form import FormSpec
from ...models.webhook import Webhook
from ...services import Services
from ...store.accounts import workspaces
from .. import access, audit


def with_workspace(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """If a new form names no workspace and the actor manages exactly one, put it there."""
    own = access.workspaces_with(Permission.MANAGE) or []
    return {**values, "workspace": own[0]} if len(own) == 1 and values.get("workspace") is None else values


def authorize(services: Services, connection: sa.Connection, old: FormSpec | None, new: FormSpec) -> FormSpec:
    """Check that the actor may make this change, and audit it. Returns the settings to save."""
    for slug in (old.workspace, new.workspace) if old else (new.workspace,):
        if not access.current().role_in(slug):
            raise NotFound(f"There is no workspace {slug!r}.")
        access.require(Permission.MANAGE, slug)
    workspaces.hold(connection, new.workspace)
    known = {hook.url: hook for hook in old.webhooks} if old else {}
    new = new.model_copy(update={"webhooks": tuple(_with_public_only(hook, known) for hook in new.webhooks)})

    def record(action: str, workspace: str, detail: str = "") -> None:
        audit.record(services, action, workspace, target=new.slug, detail=detail, within=connection)

    if old is None:
        record("form.create", new.workspace)
        return new
    if old.workspace != new.workspace:
        # Neither entry names the other workspace, whose existence its readers may not know of.
        record("form.move-out", old.workspace)
        record("form.move-in", new.workspace)
    if changed := _changed_keys(old, new):
        record("form.change", new.workspace, ", ".join(changed))
    return new


def _with_public_only(hook: Webhook, known: Mapping[str, Webhook]) -> Webhook:
    """Mark a new webhook as `public_only`, unless an administrator added it.

    A private IP address in its URL is refused here. A host name is resolved and checked at each delivery.
    """
    if hook.url in known:
        return hook.model_copy(update={"public_only": known[hook.url].public_only})
    public_only = not access.current().admin
    if public_only and parse_address(host_of(hook.url) or "").is_private:
        raise access.Forbidden("Only an administrator may add a webhook on a private network.")
    return hook.model_copy(update={"public_only": public_only})


def _changed_keys(old: FormSpec, new: FormSpec) -> list[str]:
    """The names of the changed keys, for the audit log. Their values may be secrets or personal data."""
    keys = [key for key in FormSpec.model_fields if getattr(old, key) != getattr(new, key)]
    policy = [key for key in {*old.policy, *new.policy} if old.policy.get(key) != new.policy.get(key)]
    return [key for key in keys if key not in ("workspace", "policy")] + [
        f"policy.{k}" for k in sorted(policy)
    ]
