"""Warnings that a form's messages got no second opinion. Each is a (kind, detail, remedy)."""

from collections.abc import Sequence
from typing import Any

from ...models.form import Form
from ...models.reviews import NOT_SET_UP, FaultKind
from ...settings import Settings

KINDS = frozenset(FaultKind)


def form_faults(settings: Settings, form: Form, notices: Sequence[Any]) -> list[tuple[str, str, str]]:
    """`notices` are the recent ones, of any form and kind. Turning the policy off ends these warnings."""
    if not form.compiled.policy.review:
        return []
    faults = {
        notice.kind: tuple(notice.detail.split("\n", 1))
        for notice in notices
        if notice.form_id == form.id and notice.kind in KINDS
    }
    if not settings.review_url:
        faults[NOT_SET_UP.kind] = NOT_SET_UP.cause, NOT_SET_UP.remedy
    return [
        (kind, f"{cause} Without a second opinion, a message keeps its first verdict.", remedy)
        for kind, (cause, remedy) in faults.items()
    ]
