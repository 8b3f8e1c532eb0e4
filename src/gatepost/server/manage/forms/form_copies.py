"""Copying a form's settings into a new form."""

from collections.abc import Mapping
from typing import Any

from ....engine.presets import merge
from ...models.form import Form
from ...services import Services
from .. import audit
from . import forms

# A copy must not send a new client's messages to the old one, nor turn the new site's posts away.
_NEVER_COPIED = {"slug", "aliases", "notify", "notify_rules", "webhooks", "paused"}
_OF_THE_CLIENT = {"about", "redirect", "reply_to", "from_name", "auto_reply"}
_POLICY_OF_THE_CLIENT = {"allowed_origins", "allowlist", "blocklist", "review"}


def copy(services: Services, form: Form, changes: Mapping[str, Any]) -> forms.Saved:
    """`changes` needs a `slug`, and may hold any other form key. Submissions and labels stay behind."""
    workspace = changes.get("workspace") or form.spec.workspace
    same_client = workspace == form.spec.workspace
    values = form.spec.model_dump(exclude=_NEVER_COPIED if same_client else _NEVER_COPIED | _OF_THE_CLIENT)
    if not same_client:
        values["policy"] = {k: v for k, v in values["policy"].items() if k not in _POLICY_OF_THE_CLIENT}
    saved = forms.create(services, merge(values, {**changes, "workspace": workspace}))
    audit.record(services, "form.copy", form)
    return saved
