"""Editing a policy value by value. A value is named by its path, such as `captcha.mode`."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ....engine.gate import Gate
from ....engine.gates import BUILT_IN, GATES
from ....engine.policy import Policy
from ....engine.presets import PRESETS, resolve
from ...errors import Invalid
from ...models.form import Form

SECRET = "captcha.secret"
RESTORE = object()
"""As an edit: go back to the preset's value."""
_CAPTCHA_KEYS = (SECRET, "captcha.site_key", "captcha.provider")


class Draft(NamedTuple):
    preset: str
    policy: Policy
    overrides: dict[str, Any]
    """Only what differs from the preset."""


def flat(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    paths: dict[str, Any] = {}
    for key, value in values.items():
        paths |= flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return paths


def nested(paths: Mapping[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for path, value in paths.items():
        group, _, key = path.rpartition(".")
        (values.setdefault(group, {}) if group else values)[key] = value
    return values


def values_of(policy: Policy) -> dict[str, Any]:
    return flat(policy.model_dump(mode="json"))


def preset_values(preset: str, secret: str) -> dict[str, Any]:
    """A preset's values, by path. Some presets turn the CAPTCHA on if there is a `secret`."""
    if not secret:
        return values_of(Policy.model_validate(PRESETS[preset]))
    return values_of(resolve(preset, nested({SECRET: secret}))) | {SECRET: ""}


def gates_under(preset: str) -> tuple[list[Gate], list[Gate]]:
    """For a preset's card: the gates that it uses, and those of `balanced` that it turns off."""
    policy, balanced = Policy.model_validate(PRESETS[preset]), Policy()
    listed = [gate for gate in GATES if gate.findings and not gate.shown_with]
    on = [gate for gate in listed if gate.is_on(policy)]
    return on, [gate for gate in listed if gate.is_on(balanced) and gate not in on]


def draft(form: Form, preset: str, edits: Mapping[str, Any], *, afresh: bool = False) -> Draft:
    """Apply `edits` to the form's overrides, unsaved. `afresh` first drops all but the CAPTCHA's keys."""
    kept = {
        path: value for path, value in flat(form.spec.policy).items() if not afresh or path in _CAPTCHA_KEYS
    }
    wanted = {path: value for path, value in (kept | dict(edits)).items() if value is not RESTORE}
    try:
        policy = resolve(preset, nested(wanted))
    except ValueError as error:
        raise Invalid(str(error)) from None
    usual = {f"weights.{id}": weight.points for id, weight in BUILT_IN.weights.items() if weight.points}
    usual |= preset_values(preset, policy.captcha.secret)
    overrides = nested({path: value for path, value in values_of(policy).items() if value != usual.get(path)})
    return Draft(preset, resolve(preset, overrides), overrides)
