"""Creating, changing, deleting and describing forms, and making a slug from a name."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from itertools import count
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, ValidationError

from ....engine.content.keywords import check_keywords
from ....engine.policy import Captcha, Policy, Thresholds, explain
from ....engine.presets import merge, resolve
from ...errors import Conflict, Invalid, NotFound
from ...models.form import Form, FormSpec
from ...models.records import iso
from ...runtime import form_secrets
from ...services import Services
from ...store import checkpoints
from ...store.forms import daily_counts, forms, notices
from .. import audit
from ..delivery import deliveries, webhook_urls
from ..warnings import host_warnings
from . import form_changes, webhook_changes

# Keys that the API adds to a form. They are ignored on input, so a reply can be edited and sent back.
_READ_ONLY = ("url", "created_at", "overrides", "captcha_secret_set", "quota_used", "warnings")
_PARTS: dict[str, type[BaseModel]] = {"policy": Policy, "captcha": Captcha, "thresholds": Thresholds}
_LONGEST_SLUG = 56
# Letters that Unicode does not decompose into a base letter and an accent.
_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)


class Saved(NamedTuple):
    form: Form
    new_webhooks: frozenset[str]
    """The ids of the webhooks whose secrets may be shown, this once."""


def get(services: Services, name: str) -> Form:
    services.forms.refresh()
    if form := services.forms.named(name):
        return form
    raise NotFound(f"There is no form {name!r}.")


def listed(services: Services) -> list[Form]:
    services.forms.refresh()
    return services.forms.all()


def create(services: Services, values: Mapping[str, Any]) -> Saved:
    spec = revised(None, form_changes.with_workspace(values))
    try:
        with services.db.write() as connection:
            spec = form_changes.authorize(services, connection, None, spec)
            _check_names(connection, spec, None)
            forms.create(connection, form_secrets.dump(spec, services.keys), spec.names, services.now())
    except sa.exc.IntegrityError:
        raise Conflict(f"The name {spec.slug!r} is taken.") from None
    return Saved(get(services, spec.slug), frozenset(hook.id for hook in spec.webhooks))


def create_first(services: Services) -> None:
    """Create a new installation's `contact` form. It is done only once, so a deleted one stays deleted."""
    with services.db.write() as connection:
        if checkpoints.advance(connection, "first-start", 1) and not forms.versions(connection):
            spec = revised(None, {"slug": "contact", "name": "Contact"})
            forms.create(connection, spec.model_dump_json(), spec.names, services.now())
    services.forms.refresh()


def update(services: Services, name: str, changes: Mapping[str, Any]) -> Saved:
    """Change the given keys. `policy` is merged key by key, and a null there restores the preset's value."""
    return _revise(services, get(services, name), lambda old: changes)


def set_policy(services: Services, name: str, preset: str, overrides: Mapping[str, Any]) -> Saved:
    """Replace the preset and all its overrides, where `update` would merge them."""
    changes = {"preset": preset, "policy": overrides}
    return _revise(services, get(services, name), lambda old: changes, fresh_policy=True)


def disable_webhook(services: Services, form: Form, id: str) -> None:
    def changes(old: FormSpec) -> dict[str, Any]:
        return {"webhooks": [{"id": h.id, "disabled": h.disabled or h.id == id} for h in old.webhooks]}

    _revise(services, form, changes)


def delete(services: Services, name: str) -> None:
    form = get(services, name)
    with services.db.write() as connection:
        forms.delete(connection, form.id)
        audit.record(services, "form.delete", form, within=connection)
    services.forms.refresh()


def describe(
    services: Services, form: Form, base_url: str, reveal: frozenset[str] = frozenset()
) -> dict[str, Any]:
    """A form as the API shows it. Secrets are left out, except for the webhooks whose ids are in `reveal`."""
    with services.db.read() as connection:
        quota_used = daily_counts.inbox_this_month(connection, form.id, services.now())
    return with_request_details(form, describe_settings(form), base_url, quota_used, reveal)


def with_request_details(
    form: Form, settings: dict[str, Any], base_url: str, quota_used: int, reveal: frozenset[str] = frozenset()
) -> dict[str, Any]:
    """Add to the result of `describe_settings` what depends on the request, and on who makes it."""
    webhooks = [
        {"id": h.id, "url": webhook_urls.shown(form, h), "format": h.format, "disabled": h.disabled}
        | h.shown_settings
        | ({"secret": h.secret} if h.id in reveal else {})
        for h in form.spec.webhooks
    ]
    return settings | {
        "webhooks": webhooks,
        "url": f"{base_url}/f/{form.spec.slug}",
        "quota_used": quota_used,
    }


def describe_settings(form: Form) -> dict[str, Any]:
    """The part of `describe` that changes only with the form's version."""
    spec, policy = form.spec, form.compiled.policy
    overrides = dict(spec.policy)
    if "captcha" in overrides:
        overrides["captcha"] = {key: value for key, value in overrides["captcha"].items() if key != "secret"}
    return spec.model_dump(mode="json", exclude={"webhooks"}) | {
        "policy": policy.model_dump(mode="json", exclude={"captcha": {"secret"}}),
        "overrides": overrides,
        "captcha_secret_set": bool(policy.captcha.secret),
        "created_at": iso(form.created_at),
    }


def revised(old: FormSpec | None, changes: Mapping[str, Any], *, fresh_policy: bool = False) -> FormSpec:
    """The form as `changes` would leave it, checked but not saved."""
    changes = {key: value for key, value in changes.items() if key not in _READ_ONLY}
    if isinstance(hooks := changes.get("webhooks"), list):
        changes["webhooks"] = webhook_changes.completed(hooks, old.webhooks if old else ())
    try:
        kept = old.model_dump(exclude={"policy"} if fresh_policy else None) if old else {}
        spec = FormSpec.model_validate(_without_nulls(merge(kept, changes), FormSpec))
        saved = resolve(old.preset, old.policy).keywords if old else ()
        check_keywords(resolve(spec.preset, spec.policy).keywords, saved)
        spec.model_dump_json()  # Fails on text that is not Unicode.
    except ValidationError as error:
        raise Invalid(explain(error, FormSpec)) from None
    except ValueError as error:
        raise Invalid(str(error)) from None
    return spec


def _revise(
    services: Services,
    form: Form,
    changes: Callable[[FormSpec], Mapping[str, Any]],
    *,
    fresh_policy: bool = False,
) -> Saved:
    with services.db.write() as connection:
        row = forms.get(connection, form.id, for_update=True)
        if row is None:
            raise NotFound(f"There is no form {form.spec.slug!r}.")
        old = form_secrets.load(row.spec, services.keys)
        spec = revised(old, changes(old), fresh_policy=fresh_policy)
        spec = form_changes.authorize(services, connection, old, spec)
        _check_names(connection, spec, form.id)
        forms.update(connection, form.id, form_secrets.dump(spec, services.keys), spec.names)
        deliveries.update_queued(connection, form.id, old, spec, services.now())
        if spec.policy.get("captcha") != old.policy.get("captcha"):
            notices.clear(connection, form.id, "captcha-misconfigured")
            host_warnings.forget_captcha(connection, form.id)
    new = frozenset(hook.id for hook in spec.webhooks) - {hook.id for hook in old.webhooks}
    return Saved(get(services, spec.slug), new)


def _check_names(connection: sa.Connection, spec: FormSpec, form_id: int | None) -> None:
    if name := forms.taken(connection, spec.names, form_id):
        raise Conflict(f"The name {name!r} is taken by another form.")


def _without_nulls(values: Mapping[str, Any], model: type[BaseModel] | None) -> dict[str, Any]:
    """Drop nulls, so that defaults apply. A null on an unknown key is kept, so that the typo is reported."""
    kept = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            kept[key] = _without_nulls(value, _PARTS.get(key))
        # For `block` alone a null is a value: it turns off what `adaptive` turns on.
        elif value is not None or key == "block" or (model and key not in model.model_fields):
            kept[key] = value
    return kept


def slug_from_name(name: str, fallback: str, is_taken: Callable[[str], object]) -> str:
    """A free slug. A name with no Latin letters gets `fallback`, and one that is taken gets a number."""
    letters = unicodedata.normalize("NFKD", name).casefold().translate(_LETTERS)
    letters = "".join(c for c in letters if not unicodedata.combining(c) and c not in "'\u2019")
    stem = "-".join(re.findall("[a-z0-9]+", letters))[:_LONGEST_SLUG].strip("-") or fallback
    candidates = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(slug for slug in candidates if not is_taken(slug))
