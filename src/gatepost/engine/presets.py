"""Named sets of policy values, and how an owner's overrides are laid over one."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from .gate_table import GateTable
from .gates import BUILT_IN
from .policy import NESTED, Policy, explain

_BARE = {"timing": "off", "behaviour": False, "reputation": False, "content": False}

PRESETS: dict[str, dict[str, Any]] = {
    "balanced": {},
    "verified": {
        **_BARE,
        "honeypot_fields": ["_gotcha"],
        "rate_limit": "60/10 minutes",
        "captcha": {"provider": "turnstile", "mode": "always"},
    },
    "layered": {
        **_BARE,
        "honeypot_fields": ["_gotcha", "_hp", "botcheck", "website_url"],
        "rate_limit": "10/minute",
        "content": True,
        "captcha": {"mode": "off"},
    },
    "personal": {
        **_BARE,
        "honeypot_fields": ["website"],
        "rate_limit": "1/hour",
        "refusals": "silent",
        "captcha": {"mode": "off"},
    },
    "silent": {
        **_BARE,
        "honeypot_fields": ["_gotcha", "botcheck"],
        "rate_limit": "10/minute",
        "refusals": "silent",
        "timing": "strict",
        "captcha": {"mode": "off"},
    },
    "adaptive": {"content": False, "expect_script": True, "thresholds": {"block": 100}},
}

_ALWAYS_IF_KEYED = ("layered", "silent")


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Lay `changes` over `base`, key by key at every depth."""
    merged = dict(base)
    for key, value in changes.items():
        below = merged.get(key)
        both_nest = isinstance(value, Mapping) and isinstance(below, Mapping)
        merged[key] = merge(merged[key], value) if both_nest else value
    return merged


def stated(policy: Mapping[str, Any] | Policy | None) -> dict[str, Any]:
    """Only the values that were given, as plain mappings."""
    values = policy.model_dump(exclude_unset=True) if isinstance(policy, Policy) else dict(policy or {})
    for key in NESTED:
        if isinstance(part := values.get(key), BaseModel):
            values[key] = part.model_dump(exclude_unset=True)
    return values


def resolve(
    preset: str = "balanced", overrides: Mapping[str, Any] | Policy | None = None, gates: GateTable = BUILT_IN
) -> Policy:
    """The policy in force. Raises ValueError with a message that names the key at fault."""
    if preset not in PRESETS:
        raise ValueError(f"preset: there is no {preset!r}; choose from {', '.join(PRESETS)}")
    overrides = stated(overrides)
    values = PRESETS[preset]
    own = overrides.get("captcha")
    if preset in _ALWAYS_IF_KEYED and isinstance(own, Mapping) and own.get("secret"):
        values = merge(values, {"captcha": {"mode": "always"}})
    try:
        policy = Policy.model_validate(merge(values, overrides))
    except ValidationError as error:
        raise ValueError(explain(error, Policy, "policy.")) from None
    if unknown := sorted(policy.weights.keys() - gates.weights.keys()):
        close = get_close_matches(unknown[0], gates.weights, 1)
        hint = f"; did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"policy.weights: there is no finding {unknown[0]!r}{hint}")
    captcha = policy.captcha
    if captcha.mode == "always" and captcha.provider not in ("auto", "altcha") and not captcha.secret:
        raise ValueError(
            f"policy.captcha.secret: every post is to be checked with {captcha.provider}, "
            "which needs your secret key"
        )
    return policy
